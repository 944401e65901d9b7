/* The guard for every path that root uses: another user's link may lead only to what is that
 * user's own (docs/security.md). A path is resolved one name at a time and its directory is then
 * held open, so nothing can be swapped between the check and the use. Safe in threads.
 *
 * A failure sets errno and `error`. A refusal is EPERM, with `error->is_unsafe_path`. */
#ifndef BASE_SAFE_OPEN_H
#define BASE_SAFE_OPEN_H

#include "base/error.h"
#include "base/write_access.h"

#include <limits.h>

enum safe_use {
    SAFE_READ,  /* or watch: a user's link may also lead to what anybody may read */
    SAFE_WRITE, /* the last name may not be a user's link */
    SAFE_ENTRY, /* make, bind, rename or remove the last name, which is not followed */
    SAFE_CONNECT,
    SAFE_EXECUTE, /* or obey in any other way: refused if the path has a writer at all */
    SAFE_INSPECT, /* never refused: for what is trusted anyway, and to learn the writer */
};

struct safe_path {
    int directory;              /* O_PATH, for the *at calls */
    char name[NAME_MAX + 1];    /* need not exist; "." if the path ends in a slash */
    bool is_descriptor;         /* a link in /proc, which only the kernel can follow */
    struct write_access writer; /* who could change the file, or which file the path names */

    const char *path, *action; /* borrowed */
    enum safe_use use;
    struct write_access linker; /* who controls a link that was followed */
    bool ends_in_link;          /* such a link stood for the last name */
    bool is_public;             /* the linker may search every directory since */
    bool is_redirectable;       /* a directory on the way has a writer */
};

/* `action` words the errors: "open the log" gives "cannot open the log PATH: ...".
 * After success, call safe_close. */
bool safe_find(struct safe_path *found, const char *path, enum safe_use use, const char *action,
               struct error *error);
/* Preserves errno. */
void safe_close(struct safe_path *found);

/* As lstat. */
bool safe_stat(const struct safe_path *found, struct stat *status);
/* As openat, with O_CLOEXEC and O_NOCTTY, and O_NONBLOCK if a writer could have put a FIFO there.
 * It checks the file that it got, before any O_TRUNC, and adds that file's writer. */
int safe_open_found(struct safe_path *found, int flags, mode_t mode, struct error *error);

/* All three in one. `writer` may be NULL. With O_PATH the result suits fstat and fexecve. */
int safe_open(const char *path, enum safe_use use, int flags, mode_t mode, const char *action,
              struct write_access *writer, struct error *error);
/* As unlink. */
bool safe_remove(const char *path, const char *action, struct error *error);
/* Who could change what the path names, or, if it leads nowhere, make it lead somewhere. */
struct write_access safe_write_access(const char *path);

/* Shortens a refusal to fit a line that names the path already. */
void safe_abridge(const char *path, struct error *error);

/* A name for an open file, for the calls that take no descriptor. It needs /proc. */
struct safe_pin {
    char path[sizeof "/proc/self/fd/2147483647"];
};
bool safe_can_pin(void);
struct safe_pin safe_pin(int fd);

/* Sets "cannot ACTION PATH: " and the text of errno. Returns false. */
bool safe_fail(const struct safe_path *found, struct error *error);

#endif
