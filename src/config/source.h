/* Reads the files of a configuration as UTF-8 text, and finds those that a pattern matches. */
#ifndef CONFIG_SOURCE_H
#define CONFIG_SOURCE_H

#include "base/write_access.h"
#include "config/load.h"

#include <sys/types.h>

/* It lives in the load's arena. */
struct source {
    const char *name;             /* for messages */
    const char *path, *directory; /* absolute */
    /* No byte-order mark and no NUL; UTF-16 has become UTF-8, and every line ends with one LF.
     * Bytes that are not UTF-8 are left for the dialect, which knows what is a comment. */
    const char *text;
    size_t length;
    const struct source *includer;
    size_t number; /* in reading order */
    dev_t device;
    ino_t inode;
    struct write_access writer;
};

/* An include that somebody could change who cannot change the file that includes it. */
struct open_include {
    const char *path;
    struct write_access writer;
    struct origin from;
};

/* Reads the file that `from` names; a zeroed origin stands for the command line. Reports what
 * is wrong, a loop and a passed limit included, and then returns NULL. */
const struct source *source_read(struct load *load, const char *path, struct origin from);
/* The same for a file of variables, which is not trusted as the configuration is. */
const struct source *source_read_variables(struct load *load, const char *path, struct origin from);
/* Whether there is no such file. If so, its coming will count as a change of the configuration. */
bool source_is_missing(struct load *load, const char *path);
/* For text that is in no file. Its directory is the root. */
const struct source *source_from_bytes(struct load *load, const char *name, const void *bytes,
                                       size_t size);

bool source_is_same_file(const struct source *a, const struct source *b);
/* Whether whoever `writer` is could as well change `source`, which may be NULL, or an includer. */
bool source_trusts(const struct source *source, const struct write_access *writer);

/* The files that match, as sorted absolute paths. A relative pattern is relative to the file of
 * `from`. Never NULL. */
spec_words source_glob(struct load *load, const char *pattern, struct origin from);

/* Leaves only the paths and digests in load->sources. */
void source_forget_texts(struct load *load);
/* Whether the disk still holds what was recorded. Unknown for want of memory or descriptors. */
enum source_state { SOURCE_SAME, SOURCE_CHANGED, SOURCE_UNKNOWN };
enum source_state source_compare(const struct spec_source *recorded);
/* Adds to a hash that changes whenever the result of source_compare can, without reading the file.
 * False if a change might not show in it. */
bool source_add_stamp(uint64_t *stamp, const struct spec_source *recorded);

/* path.c: paths of files. */

/* `path` as seen from the absolute `directory`, without the "." and ".." parts that can go. Links
 * are not resolved, and an absolute path without such parts stays as it is. NULL without memory. */
const char *path_resolve(struct arena *arena, const char *directory, const char *path);

#endif
