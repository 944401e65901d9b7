#include "supervisord/config/exports.h"

#include "supervisord/config/python.h"

#include <string.h>

_Static_assert(offsetof(struct exported, name) == 0, "by_name finds one by its first field");

const char *exports_find(const struct exports *exports, const char *name, size_t length)
{
    const struct exported *variable = table_find_named(&exports->by_name, name, length);
    return variable ? variable->value : NULL;
}

static bool set_variable(struct exports *exports, struct arena *arena, const char *name,
                         const char *value)
{
    struct exported *variable = table_find_named(&exports->by_name, name, strlen(name));
    if (!(value = arena_strdup(arena, value)))
        return false;
    if (!variable) {
        variable = arena_alloc(arena, 1, sizeof *variable);
        if (!variable || !(variable->name = arena_strdup(arena, name)) ||
            !table_add_named(&exports->by_name, variable))
            return false;
        *(exports->last ? &exports->last->next : &exports->first) = variable;
        exports->last = variable;
    }
    variable->value = value;
    return true;
}

void exports_read(struct exports *exports, struct load *load, const char *text,
                  struct origin origin)
{
    struct buffer pairs = {0};
    struct error error;
    bool misread = false;
    exports->origin = origin;
    if (!shlex_split_pairs(text ? text : "", &pairs, &misread, &error)) {
        load_error(load, origin, "environment: %s", error.message);
        buffer_clear(&pairs);
    } else if (misread) {
        load_warn(load, origin,
                  "environment: something other than a comma follows a value, and is dropped, as "
                  "by supervisord; put each value in quotes");
    }

    bool kept = !pairs.failed;
    for (size_t at = 0; kept && at < pairs.length;) {
        const char *name = pairs.data + at, *value = name + strlen(name) + 1;
        if (strpbrk(name, "\"'=$;\\") || (unsigned char)*name <= ' ' || (unsigned char)*name > '~')
            load_warn(load, origin, "environment: %.100s is left out: it is no name", name);
        else
            kept = set_variable(exports, &load->arena, name, value);
        at = (size_t)(value - pairs.data) + strlen(value) + 1;
    }
    if (!kept)
        load_out_of_memory(load);
    buffer_free(&pairs);
}

void exports_end_lookups(struct exports *exports)
{
    table_free(&exports->by_name);
}
