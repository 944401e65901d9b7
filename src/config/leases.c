#include "config/leases.h"

#include "base/port.h"
#include "base/scratch_path.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* What this load has chosen. An instance may be resolved twice, and must get the same. */
struct choice {
    const char *member_and_name;
    const char *value;
};

static bool has_name(struct spec_leases leases, const char *name)
{
    for (size_t i = 0; i < leases.count; i++)
        if (strcmp(leases.items[i].name, name) == 0)
            return true;
    return false;
}

static bool add_lease(struct reading *reading, struct spec_leases *leases,
                      const struct spec_process *process, struct spec_lease lease)
{
    if (!lease.name)
        return false;
    if (!*lease.name || lease.name[expand_name_length(lease.name)])
        return error_set(&reading->error, "'%.100s' is not the name of a variable", lease.name);
    if (text_after(lease.name, "SCOPED_"))
        return error_set(&reading->error, "names that begin with SCOPED_ are the daemon's");
    if (has_name(process->ports, lease.name) || has_name(process->scratch, lease.name))
        return error_set(&reading->error, "%s is given twice", lease.name);
    struct spec_lease *grown = value_grow(reading, leases->items, leases->count, sizeof *grown);
    if (!grown)
        return false;
    grown[leases->count++] = lease;
    leases->items = grown;
    return true;
}

static bool read_port(struct reading *reading, const char *text, void *field)
{
    const char *equals = strchr(text, '=');
    if (!equals)
        return error_set(&reading->error, "'%.100s' is not NAME=NUMBER or NAME=auto", text);
    struct spec_lease lease = {.name = value_copy(reading, text, (size_t)(equals - text)),
                               .value = value_copy(reading, equals + 1, strlen(equals + 1))};
    int64_t number;
    if (!lease.value)
        return false;
    lease.is_auto = value_is_word(lease.value, "auto");
    if (!lease.is_auto && (lease.value[strspn(lease.value, "0123456789")] ||
                           !value_read_integer(reading, lease.value, 1, PORT_HIGHEST, &number)))
        return error_set(&reading->error, "'%.100s' is not auto or a port from 1 to %d",
                         lease.value, PORT_HIGHEST);
    return add_lease(reading, field, CONTAINER_OF(field, struct spec_process, ports), lease);
}

static void dump_ports(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    const struct spec_leases *ports = field;
    buffer_add_char(out, '{');
    for (size_t i = 0; i < ports->count; i++)
        buffer_printf(out, "%s\"%s\": %s", i > 0 ? ", " : "", ports->items[i].name,
                      ports->items[i].is_auto ? "\"auto\"" : ports->items[i].value);
    buffer_add_char(out, '}');
}

const struct value_type value_ports = {
    .syntax = SYNTAX_LINES, .read = read_port, .dump = dump_ports};

static bool read_scratch(struct reading *reading, const char *text, void *field)
{
    return add_lease(reading, field, CONTAINER_OF(field, struct spec_process, scratch),
                     (struct spec_lease){.name = text, .is_auto = true});
}

static void dump_scratch(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    const struct spec_leases *scratch = field;
    buffer_add_char(out, '[');
    for (size_t i = 0; i < scratch->count; i++)
        buffer_printf(out, "%s\"%s\"", i > 0 ? ", " : "", scratch->items[i].name);
    buffer_add_char(out, ']');
}

const struct value_type value_scratch = {
    .syntax = SYNTAX_LINES, .read = read_scratch, .dump = dump_scratch};

static const char *previous_value(const struct effective_settings *effective, bool is_port,
                                  const char *name)
{
    const struct spec *previous = effective->load->options->previous.spec;
    const struct spec_node *node = previous ? spec_find(previous, effective->path) : NULL;
    if (!node)
        return NULL;
    struct spec_leases leases = is_port ? node->process->ports : node->process->scratch;
    for (size_t i = 0; i < leases.count; i++)
        if (leases.items[i].is_auto && strcmp(leases.items[i].name, name) == 0)
            return leases.items[i].value;
    return NULL;
}

/* --check and --dump take nothing, and give the same output each time. */
static const char *example_value(struct load *load, bool is_port)
{
    size_t count = load->choices.count;
    return is_port
               ? arena_printf(&load->arena, "%zu",
                              PORT_FIRST_AUTO + count % (PORT_HIGHEST - PORT_FIRST_AUTO))
               : arena_printf(&load->arena, "/tmp/" SCRATCH_BASE_PREFIX "XXXXXXXX/%012zu", count);
}

static const char *new_value(struct load *load, bool is_port, struct origin origin)
{
    if (load->options->purpose != CONFIG_TO_RUN)
        return example_value(load, is_port);
    if (!is_port)
        return scratch_path_choose(&load->arena);
    unsigned port = port_choose();
    if (!port) {
        load_abandon(load, origin, "port: cannot find a free one: %s", strerror(errno));
        return NULL;
    }
    buffer_add(&load->reserved_ports, &port, sizeof port);
    if (!load->reserved_ports.failed)
        return arena_printf(&load->arena, "%u", port);
    port_release(port);
    load_out_of_memory(load);
    return NULL;
}

static const char *auto_value(struct effective_settings *effective, bool is_port, const char *name,
                              struct origin origin)
{
    struct load *load = effective->load;
    const char *value = previous_value(effective, is_port, name);
    if (value)
        return value;
    const char *key = arena_printf(&load->arena, "%s %s", effective->path, name);
    struct choice *choice = key ? table_find_named(&load->choices, key, strlen(key)) : NULL;
    if (choice)
        return choice->value;
    if (!key || !(value = new_value(load, is_port, origin)))
        return NULL;
    choice = arena_copy(&load->arena, &(struct choice){key, value}, sizeof *choice);
    if (!choice || !table_add_named(&load->choices, choice))
        load_out_of_memory(load);
    return value;
}

static const char *fixed_value(struct effective_settings *effective, const char *first,
                               struct entry *entry)
{
    unsigned long port =
        strtoul(first, NULL, 10) + (effective->instance ? effective->instance - 1 : 0);
    if (port > PORT_HIGHEST) {
        entry->faulty = true;
        load_error(effective->load, entry->origin, "port: instance %u would get one above %d",
                   effective->instance, PORT_HIGHEST);
    }
    return arena_printf(&effective->arena, "%lu", port);
}

void leases_read(struct effective_settings *effective, struct entry *entry)
{
    bool is_port = entry->key == &keys[KEY_PORT];
    struct spec_process *process = &effective->settings.process;
    struct spec_leases *leases = is_port ? &process->ports : &process->scratch;
    size_t count = leases->count;
    if (!effective_settings_read_entry(effective, entry)) {
        leases->count = count;
        effective->variables.incomplete = true; /* or each use of the name is one more error */
        return;
    }
    struct spec_lease *lease = (struct spec_lease *)&leases->items[count];
    lease->value = lease->is_auto ? auto_value(effective, is_port, lease->name, entry->origin)
                                  : fixed_value(effective, lease->value, entry);
    if (!lease->value)
        leases->count = count;
}

static void export(struct effective_settings *effective, struct spec_leases leases)
{
    for (const struct spec_lease *lease = leases.items; leases.count-- > 0; lease++) {
        const char *value =
            environment_find(&effective->environment, lease->name, strlen(lease->name));
        const char *assignment =
            text_equal(value, lease->value)
                ? NULL
                : arena_printf(&effective->arena, "%s=%s", lease->name, lease->value);
        if (assignment)
            environment_set(&effective->environment, assignment, NULL, &effective->arena);
    }
}

void leases_export(struct effective_settings *effective, const struct spec_process *process)
{
    export(effective, process->ports);
    export(effective, process->scratch);
}

void leases_end(struct load *load)
{
    const unsigned *ports = (const void *)load->reserved_ports.data;
    for (size_t i = 0; i < load->reserved_ports.length / sizeof *ports; i++)
        port_release(ports[i]);
    buffer_free(&load->reserved_ports);
    table_free(&load->choices);
}
