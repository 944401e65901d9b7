#include "runtime/leases.h"

#include "base/port.h"
#include "core/status.h"
#include "process/port_holder.h"

#include <stdlib.h>
#include <unistd.h>

struct leases {
    struct scratch *scratch;
    struct spec *spec; /* holds `node`, which a reload may have replaced in the member */
    const struct spec_node *node;
};

static const struct spec_process *process_of(const struct leases *leases)
{
    return leases ? leases->node->process : &spec_default_process;
}

static bool has_value(struct spec_leases leases, const char *value)
{
    for (size_t i = 0; i < leases.count; i++)
        if (text_equal(leases.items[i].value, value))
            return true;
    return false;
}

static bool listens_on(const struct spec_node *node, const char *port)
{
    for (size_t i = 0; i < node->triggers->listen_count; i++)
        if (text_equal(node->triggers->listen[i].port, port))
            return true;
    for (size_t i = 0; i < node->children.count; i++)
        if (listens_on(node->children.items[i], port))
            return true;
    return false;
}

static bool check_port(struct runtime *runtime, const struct member *member,
                       const struct spec_lease *port, struct error *error)
{
    unsigned number = spec_lease_port(port);
    if (!port_is_in_use(number))
        return true;
    struct port_holder holder = port_holder_find(number);
    const struct task *task = holder.pid ? runtime_task_of(runtime, holder.pid) : NULL;
    if (task ? member_is_within(task->member, member)
             : holder.pid == getpid() && listens_on(member->spec, port->value))
        return true;
    struct error who;
    if (holder.pid)
        error_set(&who, "%s (pid %d)%s%s", holder.name, holder.pid, task ? " of " : "",
                  task ? task->member->spec->path : "");
    else if (holder.uid != (uid_t)-1)
        error_set(&who, "a process of user %u", (unsigned)holder.uid);
    else
        error_set(&who, "another process");
    error_set(error, "cannot have port %u for %s: it is in use by %s", number, port->name,
              who.message);
    error->is_port_in_use = true;
    return false;
}

static bool leases_new(struct leases **leases, struct runtime *runtime, const struct member *member,
                       struct error *error)
{
    const struct spec_process *process = member->spec->process;
    *leases = NULL;
    if (process->ports.count == 0 && process->scratch.count == 0)
        return true;
    if (!(*leases = malloc(sizeof **leases)))
        return error_set_errno(error, "cannot be prepared");
    **leases =
        (struct leases){&runtime->scratch, spec_retain(member_spec_owner(member)), member->spec};
    return true;
}

static bool make_directories(const struct leases *leases, const struct spec_process *had,
                             struct error *error)
{
    const struct spec_process *process = process_of(leases);
    bool is_same_owner =
        text_equal(had->user, process->user) && text_equal(had->group, process->group);
    for (size_t i = 0; i < process->scratch.count; i++) {
        const char *path = process->scratch.items[i].value;
        bool exists = has_value(had->scratch, path);
        if (!(exists && is_same_owner) &&
            !scratch_make(leases->scratch, leases->node, path, exists, error))
            return false;
    }
    return true;
}

bool leases_open(struct leases **leases, struct runtime *runtime, const struct member *member,
                 const struct leases *previous, struct error *error)
{
    const struct spec_process *had = process_of(previous);
    struct spec_leases ports = member->spec->process->ports;
    for (size_t i = 0; i < ports.count; i++)
        if (!has_value(had->ports, ports.items[i].value) &&
            !check_port(runtime, member, &ports.items[i], error))
            return false;
    if (!leases_new(leases, runtime, member, error))
        return false;
    if (make_directories(*leases, had, error))
        return true;
    leases_free(*leases, previous);
    return false;
}

void leases_free(struct leases *leases, const struct leases *kept)
{
    if (!leases)
        return;
    struct spec_leases scratch = process_of(leases)->scratch;
    for (size_t i = 0; i < scratch.count; i++)
        if (!has_value(process_of(kept)->scratch, scratch.items[i].value))
            scratch_remove(leases->scratch, leases->node, scratch.items[i].value);
    spec_release(leases->spec);
    free(leases);
}

bool leases_restore(struct leases **leases, struct runtime *runtime, const struct member *member,
                    struct error *error)
{
    return !status_is_open(member) || leases_new(leases, runtime, member, error);
}
