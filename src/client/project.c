#include "client/project.h"

#include "base/table.h"
#include "base/text.h"
#include "config/procfile.h"

#include <dirent.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SUFFIX ".sock"

static const char *const file_names[] = {"scoped.ini", "Procfile.dev", "Procfile"};

static bool join(char *path, size_t size, const char *directory, const char *name)
{
    const char *slash = strcmp(directory, "/") == 0 ? "" : "/";
    return (size_t)snprintf(path, size, "%s%s%s", directory, slash, name) < size;
}

static bool go_up(char *directory)
{
    char *slash = strrchr(directory, '/');
    if (!slash || !directory[1])
        return false;
    slash[slash == directory] = '\0';
    return true;
}

/* The name of the directory's project file, or NULL. */
static const char *file_in(const char *directory, char file[PATH_MAX])
{
    struct stat status;
    for (size_t i = 0; i < COUNT_OF(file_names); i++)
        if (join(file, PATH_MAX, directory, file_names[i]) && lstat(file, &status) == 0)
            return file_names[i];
    return NULL;
}

/* Both a link and what it leads to count. */
static bool check_owner(const char *path, uid_t also_trusted, struct error *error)
{
    struct stat statuses[2];
    size_t count = lstat(path, &statuses[0]) < 0 ? 0 : stat(path, &statuses[1]) < 0 ? 1 : 2;
    for (size_t i = 0; i < count; i++) {
        uid_t owner = statuses[i].st_uid;
        if (owner != geteuid() && owner != 0 && owner != also_trusted)
            return error_set(error,
                             "%s belongs to user %u; if you trust it, name the project's "
                             "file with -c",
                             path, (unsigned)owner);
    }
    return true;
}

/* Whoever enters a directory and runs `up` trusts its owner, as with make(1). That is how root in
 * a container sees a checkout of the host's. */
static bool check_files(const char *directory, const char *file, bool is_here, struct error *error)
{
    struct stat status;
    char variables[PATH_MAX];
    uid_t also_trusted = is_here && stat(directory, &status) == 0 ? status.st_uid : 0;
    return check_owner(file, also_trusted, error) &&
           (!procfile_has_name(file) || !join(variables, sizeof variables, directory, ".env") ||
            check_owner(variables, also_trusted, error));
}

bool project_find_file(char file[PATH_MAX], struct error *error)
{
    char directory[PATH_MAX];
    if (!getcwd(directory, sizeof directory))
        return error_set_errno(error, "cannot find the current directory");
    bool is_here = true;
    for (; !file_in(directory, file); is_here = false)
        if (!go_up(directory))
            return error_set(error, "there is no scoped.ini, Procfile.dev or Procfile in this "
                                    "directory or above; name a file with -c");
    return check_files(directory, file, is_here, error);
}

struct socket_name {
    char text[sizeof "project-0123456789abcdef-01234567" SUFFIX];
};

/* The directory has a part of its own, so that its daemons are found whatever file they run.
 * Without a file, this is the beginning that their names share. */
static struct socket_name socket_name(const char *directory, const char *file_name)
{
    struct socket_name name;
    size_t length = (size_t)snprintf(name.text, sizeof name.text, "project-%016" PRIx64 "-",
                                     hash_text(directory));
    if (file_name)
        snprintf(name.text + length, sizeof name.text - length, "%08" PRIx32 SUFFIX,
                 (uint32_t)hash_text(file_name));
    return name;
}

static bool socket_name_of_file(const char *file, struct socket_name *name)
{
    char copy[PATH_MAX], directory[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", file);
    if (!realpath(dirname(copy), directory))
        return false;
    *name = socket_name(directory, text_last_name(file));
    return true;
}

bool project_make_socket_path(const char *file, char socket[SOCKET_PATH_SIZE], struct error *error)
{
    struct socket_name name;
    if (!socket_name_of_file(file, &name))
        return error_set_errno(error, "cannot find the directory of %s", file);
    struct socket_paths defaults = socket_path_defaults();
    const char *directory = "";
    for (size_t i = 0; i < defaults.count; i++) {
        directory = dirname(defaults.items[i]);
        if (!join(socket, SOCKET_PATH_SIZE, directory, name.text))
            continue;
        mkdir(directory, 0700);
        if (socket_path_is_private(socket) && access(directory, W_OK) == 0)
            return true;
    }
    return error_set(error, "there is no place for the socket: %s is not a private directory",
                     directory);
}

/* Counts the sockets whose names begin so, and gives the first. A shell without $XDG_RUNTIME_DIR
 * may have chosen another of the default directories than this one would. */
static size_t find_sockets(const char *prefix, char socket[SOCKET_PATH_SIZE])
{
    struct socket_paths defaults = socket_path_defaults();
    size_t count = 0;
    for (size_t i = 0; i < defaults.count && count == 0; i++) {
        if (!socket_path_is_private(defaults.items[i]))
            continue;
        const char *directory = dirname(defaults.items[i]);
        DIR *entries = opendir(directory);
        if (!entries)
            continue;
        for (const struct dirent *entry; (entry = readdir(entries));)
            if (text_after(entry->d_name, prefix) && text_equal(strchr(entry->d_name, '.'), SUFFIX))
                count += count > 0 || join(socket, SOCKET_PATH_SIZE, directory, entry->d_name);
        closedir(entries);
    }
    return count;
}

/* A directory's daemon is found also after its file has been removed, as by another branch. */
static enum project_sockets find_socket_around(char socket[SOCKET_PATH_SIZE], struct error *error)
{
    char directory[PATH_MAX], file[PATH_MAX];
    if (!find_sockets("project-", socket) || !getcwd(directory, sizeof directory))
        return PROJECT_NO_SOCKET;
    for (;;) {
        const char *name = file_in(directory, file);
        if (name && find_sockets(socket_name(directory, name).text, socket))
            return PROJECT_ONE_SOCKET;
        size_t count = find_sockets(socket_name(directory, NULL).text, socket);
        if (count == 1)
            return PROJECT_ONE_SOCKET;
        if (count > 1) {
            error_set(error, "%zu files of %s are up; name one with -c", count, directory);
            return PROJECT_SEVERAL_SOCKETS;
        }
        if (name || !go_up(directory))
            return PROJECT_NO_SOCKET;
    }
}

enum project_sockets project_find_socket(const char *file, char socket[SOCKET_PATH_SIZE],
                                         struct error *error)
{
    struct socket_name name;
    if (!file)
        return find_socket_around(socket, error);
    return socket_name_of_file(file, &name) && find_sockets(name.text, socket) ? PROJECT_ONE_SOCKET
                                                                               : PROJECT_NO_SOCKET;
}
