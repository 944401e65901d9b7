#include "scoped/daemon.h"

#include "base/text.h"
#include "core/request.h"
#include "loop/offload.h"

static void warn_of_fixed_settings(const struct daemon *daemon, const struct spec_daemon *wanted,
                                   struct config_report *report)
{
    const struct spec_daemon *running = &daemon_spec(daemon)->daemon;
    const struct {
        const char *key;
        bool is_same;
    } settings[] = {
        {"socket",
         text_equal(running->socket, wanted->socket) && running->no_socket == wanted->no_socket},
        {"socket_group", text_equal(running->socket_group, wanted->socket_group)},
        {"pid_file", text_equal(running->pid_file, wanted->pid_file)},
        {"containment", running->containment == wanted->containment},
        {"daemon_user", text_equal(running->user, wanted->user)},
    };
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        if (settings[i].is_same)
            continue;
        buffer_printf(&report->text, "warning: the new %s waits for the daemon's next start\n",
                      settings[i].key);
        report->warnings++;
    }
}

struct spec *reload_read(struct daemon *daemon, bool dry_run, struct buffer *findings)
{
    if (!dry_run)
        systemd_begin_reload(&daemon->systemd);
    struct config_report report = {0};
    struct config_previous previous = {.spec = core_wanted_spec(daemon->core)};
    struct spec *spec = arguments_load_again(daemon->arguments, previous, &report);
    struct error error;
    if (spec && !runtime_can_limit(daemon->runtime, spec, &error)) {
        buffer_printf(&report.text, "%s\n", error.message);
        spec_release(spec);
        spec = NULL;
    }
    if (spec)
        warn_of_fixed_settings(daemon, &spec->daemon, &report);
    if (!dry_run)
        event_log_findings(daemon->output, config_report_text(&report));
    if (!dry_run && !spec)
        core_report(core_root(daemon->core), FAULT_BAD_CONFIG,
                    "was not reloaded: the configuration has errors");
    *findings = report.text;
    return spec;
}

#define COMPARISON_WAIT (500 * MILLISECOND)

/* Only one such thread runs at a time, so a hung mount costs one thread and one wait. */
static struct {
    struct offload call;
    struct spec *spec;
    uint64_t last_match;
    bool found, differs;
} comparison;

static void compare(struct offload *call UNUSED)
{
    comparison.found = config_differs_from_disk(comparison.spec, &comparison.last_match);
}

static void on_compared(struct offload *call UNUSED)
{
    comparison.differs = comparison.found;
    spec_release(comparison.spec);
}

bool reload_is_due(const struct daemon *daemon)
{
    struct offload *call = &comparison.call;
    if (offload_is_pending(call))
        return comparison.differs;
    comparison.spec = spec_retain((struct spec *)daemon_spec(daemon));
    *call = (struct offload){.run = compare, .done = on_compared};
    if (!offload_start(daemon->loop, call) || offload_wait(call, COMPARISON_WAIT))
        on_compared(call);
    return comparison.differs;
}

static void on_reloaded(void *context, const struct outcome *outcome)
{
    const struct daemon *daemon = context;
    if (outcome->cause)
        output_say(daemon->output, LEVEL_ERROR, NULL, "the reload was not applied: %s %s",
                   outcome->cause->path, outcome->cause->message);
    else
        output_say(daemon->output, LEVEL_INFO, NULL, "reloaded");
}

void reload_apply(struct daemon *daemon, struct spec *spec)
{
    if (!core_reload(daemon->core, spec, (struct reply){on_reloaded, daemon}))
        core_report(core_root(daemon->core), FAULT_OUT_OF_MEMORY,
                    "was not reloaded: out of memory");
}

void reload_unattended(struct daemon *daemon)
{
    struct buffer findings;
    struct spec *spec = reload_read(daemon, false, &findings);
    buffer_free(&findings);
    if (spec)
        reload_apply(daemon, spec);
    spec_release(spec);
}
