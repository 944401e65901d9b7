#include "process/spawn/child.h"

#include "base/macros.h"

#include <string.h>

static const char *const meant_for_daemon[] = {
    "NOTIFY_SOCKET=", "LISTEN_FDS=",  "LISTEN_PID=",    "LISTEN_FDNAMES=",  "WATCHDOG_USEC=",
    "WATCHDOG_PID=",  "SCOPED_PATH=", "SCOPED_SOCKET=", "SCOPED_INSTANCE=", "SCOPED_PID=",
};

static bool is_among(const char *variable, spec_words others, size_t count)
{
    size_t length = strcspn(variable, "=") + 1;
    for (size_t i = 0; i < count; i++)
        if (*others[i] == *variable && strncmp(others[i], variable, length) == 0)
            return true;
    return false;
}

spec_words environment_merge(const spec_words *layers, size_t layer_count, spec_words inherited,
                             struct arena *arena)
{
    size_t room = spec_words_count(inherited) + 1, count = 0;
    for (size_t i = 0; i < layer_count; i++)
        room += spec_words_count(layers[i]);
    const char **merged = arena_alloc(arena, room, sizeof *merged);
    if (!merged)
        return NULL;

    for (size_t i = 0; i < layer_count; i++) {
        size_t above = count;
        for (spec_words each = layers[i]; each && *each; each++)
            if (!is_among(*each, merged, above))
                merged[count++] = *each;
    }
    size_t above = count;
    for (spec_words each = inherited; each && *each; each++)
        if (!is_among(*each, merged, above) &&
            !is_among(*each, meant_for_daemon, COUNT_OF(meant_for_daemon)))
            merged[count++] = *each;
    return merged;
}

const char *environment_get(spec_words environment, const char *prefix)
{
    size_t length = strlen(prefix);
    for (; *environment; environment++)
        if (strncmp(*environment, prefix, length) == 0)
            return *environment + length;
    return NULL;
}
