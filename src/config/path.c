#include "config/source.h"

#include "base/buffer.h"

#include <string.h>
#include <sys/stat.h>

/* Going up from a link leads to the parent of its target, so then ".." has to stay. */
static bool go_up(struct buffer *path)
{
    struct stat status;
    if (path->length == 0)
        return true;
    const char *slash = strrchr(path->data, '/');
    if (strcmp(slash, "/..") == 0 || (lstat(path->data, &status) == 0 && S_ISLNK(status.st_mode)))
        return false;
    path->length = (size_t)(slash - path->data);
    path->data[path->length] = '\0';
    return true;
}

/* Returns whether it met a "." or "..". */
static bool add_parts(struct buffer *path, const char *parts)
{
    bool met_dots = false;
    while (*(parts += strspn(parts, "/")) && !path->failed) {
        size_t length = strcspn(parts, "/");
        bool is_dots = length <= 2 && strspn(parts, ".") == length;
        if (!is_dots || (length == 2 && !go_up(path))) {
            buffer_add_char(path, '/');
            buffer_add(path, parts, length);
        }
        met_dots |= is_dots;
        parts += length;
    }
    return met_dots;
}

const char *path_resolve(struct arena *arena, const char *directory, const char *path)
{
    struct buffer clean = {0};
    if (*path != '/')
        add_parts(&clean, directory);
    if (add_parts(&clean, path) || *path != '/')
        path = clean.length ? clean.data : "/";
    arena->failed |= clean.failed;
    const char *copy = clean.failed ? NULL : arena_strdup(arena, path);
    buffer_free(&clean);
    return copy;
}
