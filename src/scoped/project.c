#include "scoped/project.h"

#include "base/text.h"
#include "control/lookup.h"
#include "core/status.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_LISTED = 20, WIDEST_PATH = 24 };

static void introduce(const struct project *project, const struct member *member)
{
    if (member->spec->kind != SPEC_SCOPE && !member_is_transient(member))
        output_introduce(project->output, member->spec->path);
}

static void add_addresses(struct buffer *out, const struct member *member)
{
    const struct spec_node *node = member->spec;
    const struct spec_probe *ready = &node->checks->ready;
    for (size_t i = 0; i < node->triggers->listen_count; i++)
        buffer_printf(out, "  %s", node->triggers->listen[i].text);
    struct spec_leases ports = node->process->ports;
    for (size_t i = 0; i < ports.count; i++)
        buffer_printf(out, "  %s=%s", ports.items[i].name, ports.items[i].value);
    if (ports.count > 0)
        return;
    if (ready->port && node->triggers->listen_count == 0)
        buffer_printf(out, "  port %s", ready->port);
    for (spec_words each = node->process->env; each && *each; each++) {
        const char *port = text_after(*each, "PORT=");
        if (port && *port && !port[strspn(port, "0123456789")])
            buffer_printf(out, "  %s", *each);
    }
}

static bool is_listed(const struct member *member)
{
    if (member_is_transient(member))
        return false;
    if (member->spec->kind == SPEC_SCOPE)
        return member->spec->process->ports.count > 0 && status_is_running(member);
    return member->spec->kind == SPEC_SERVICE &&
           (member_state(member) != STATE_STOPPED || status_is_open(member));
}

static void sum_up(const struct project *project, struct member *root)
{
    size_t listed = 0, services = 0, ready = 0, width = 0;
    MEMBER_EACH_WITHIN (member, root) {
        size_t length = strlen(member->spec->path);
        if (!is_listed(member))
            continue;
        if (member->spec->kind == SPEC_SERVICE) {
            services++;
            ready += status_is_running(member);
        }
        if (listed++ < MOST_LISTED && length > width && length <= WIDEST_PATH)
            width = length;
    }
    output_say(project->output, LEVEL_INFO, NULL, "the project is up: %zu of %zu service%s ready",
               ready, services, services == 1 ? "" : "s");
    struct buffer addresses = {0};
    size_t shown = 0;
    MEMBER_EACH_WITHIN (member, root) {
        if (!is_listed(member) || shown++ >= MOST_LISTED)
            continue;
        buffer_clear(&addresses);
        add_addresses(&addresses, member);
        output_say(project->output, LEVEL_INFO, NULL, "  %-*s  %s%s", (int)width,
                   member->spec->path,
                   status_is_running(member) ? "ready" : member_state_name(member_state(member)),
                   buffer_text(&addresses));
    }
    buffer_free(&addresses);
    if (listed > MOST_LISTED)
        output_say(project->output, LEVEL_INFO, NULL, "  and %zu more; see scopectl status",
                   listed - MOST_LISTED);
}

static void on_event(struct observer *observer, const struct event *event)
{
    struct project *project = CONTAINER_OF(observer, struct project, observer);
    if (event->kind == EVENT_ADDED)
        introduce(project, event->member);
    if (event->kind != EVENT_STATE || event->member->parent)
        return;
    if (event->state == STATE_ACTIVE) {
        sum_up(project, event->member);
    } else if (event->state == STATE_DISPOSING) {
        enum stop_cause cause = status_stop_cause(event->member);
        project->was_stopped = cause == CAUSE_SIGNAL || cause == CAUSE_MANUAL;
    }
}

void project_observe(struct project *project, struct core *core, struct output *output)
{
    *project = (struct project){.observer.notify = on_event, .output = output};
    MEMBER_EACH_WITHIN (member, core_root(core))
        introduce(project, member);
    core_observe(core, &project->observer);
}

bool project_boot(struct core *core, const char *const *paths, size_t count, struct error *error)
{
    if (count == 0) {
        core_boot(core);
        return true;
    }
    struct member **members = calloc(count, sizeof(struct member *));
    if (!members)
        return error_set(error, "out of memory");
    const char *code;
    size_t found = 0;
    while (found < count && (members[found] = lookup_in_tree(core, paths[found], &code, error)))
        found++;
    if (found == count)
        core_boot_only(core, members, count);
    free(members);
    return found == count;
}
