/* Who, with fewer rights than this process, could change a file. Only root has such users. */
#ifndef BASE_WRITE_ACCESS_H
#define BASE_WRITE_ACCESS_H

#include <stdbool.h>
#include <sys/stat.h>
#include <sys/types.h>

enum write_access_kind {
    WRITE_ACCESS_NONE,
    WRITE_ACCESS_USER,
    WRITE_ACCESS_GROUP,
    WRITE_ACCESS_ANYONE
};

struct write_access {
    enum write_access_kind kind;
    id_t id;
    bool has_others;   /* somebody else could, too */
    char through[256]; /* the file or directory that lets them, cut to fit */
};

struct write_access_name {
    char text[48];
};

/* Adds whoever may write the file. A user who opens a file to a group answers for that group. */
void write_access_add_file(struct write_access *who, const struct stat *file, const char *path);
/* Adds whoever may replace `entry` in the directory, or create it if it is NULL. */
void write_access_add_directory(struct write_access *who, const struct stat *directory,
                                const struct stat *entry, const char *path);

/* Whether nobody could, or nobody but `user`. */
bool write_access_is_at_most(const struct write_access *who, uid_t user);
/* Whether all who are `some` are known to be among `all`. */
bool write_access_includes(const struct write_access *all, const struct write_access *some);
/* "user 1000", "group 50 and others", "any user". Numbers, since a name service may hang. */
struct write_access_name write_access_name(const struct write_access *who);

#endif
