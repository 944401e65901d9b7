#include "supervisord/search.h"

#include "base/file.h"

#include <string.h>
#include <unistd.h>

static void add_prefix(struct buffer *path)
{
    file_add_own_directory(path);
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
