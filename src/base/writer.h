/* Who, with fewer rights than this process, could change a file. Only root has such users. */
#ifndef BASE_WRITER_H
#define BASE_WRITER_H

#include <stdbool.h>
#include <sys/stat.h>
#include <sys/types.h>

enum writer_kind { WRITER_NONE, WRITER_USER, WRITER_GROUP, WRITER_ANYONE };

struct writer {
    enum writer_kind kind;
    id_t id;
    bool has_company;  /* somebody else could, too */
    char through[256]; /* the file or directory that lets them, cut to fit */
};

struct writer_name {
    char text[48];
};

/* Adds whoever may write the file. A user who opens a file to a group answers for that group. */
void writer_add_file(struct writer *writer, const struct stat *file, const char *path);
/* Adds whoever may replace `entry` in the directory, or create it if it is NULL. */
void writer_add_directory(struct writer *writer, const struct stat *directory,
                          const struct stat *entry, const char *path);

/* Whether nobody could, or nobody but `user`. */
bool writer_is_at_most(const struct writer *writer, uid_t user);
/* Whether all who are `some` are known to be among `all`. */
bool writer_includes(const struct writer *all, const struct writer *some);
/* "user 1000", "group 50 and others", "any user". Numbers, since a name service may hang. */
struct writer_name writer_name(const struct writer *writer);

#endif
