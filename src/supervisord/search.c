#include "supervisord/search.h"

#include <limits.h>
#include <string.h>
#include <unistd.h>

bool search_add_own_directory(struct buffer *path)
{
    char program[PATH_MAX];
    ssize_t length = readlink("/proc/self/exe", program, sizeof program);
    const char *slash = length > 0 ? memrchr(program, '/', (size_t)length) : NULL;
    if (slash)
        buffer_add(path, program, (size_t)(slash - program));
    return slash;
}

static void add_prefix(struct buffer *path)
{
    search_add_own_directory(path);
    const char *slash = strrchr(buffer_text(path), '/');
    if (slash)
        path->data[path->length = (size_t)(slash - path->data)] = '\0';
}

bool search_for_configuration(struct buffer *path, struct error *error)
{
    static const struct {
        bool is_below_prefix;
        const char *name;
    } places[] = {
        {true, "/etc/supervisord.conf"},  {true, "/supervisord.conf"},
        {false, "supervisord.conf"},      {false, "etc/supervisord.conf"},
        {false, "/etc/supervisord.conf"}, {false, "/etc/supervisor/supervisord.conf"},
    };
    struct buffer tried = {0};
    bool found = false;
    for (size_t i = 0; i < COUNT_OF(places) && !found; i++) {
        buffer_clear(path);
        if (places[i].is_below_prefix)
            add_prefix(path);
        buffer_add_text(path, places[i].name);
        found = !path->failed && access(path->data, F_OK) == 0;
        buffer_printf(&tried, "%s%s", i ? ", " : "", buffer_text(path));
    }
    if (!found)
        error_set(error,
                  "No config file found at default paths (%s); use the -c option to specify a "
                  "config file at a different path",
                  buffer_text(&tried));
    buffer_free(&tried);
    return found;
}
