/* From files to a spec: the one entry for start-up, reload, `with` and scopectl. */
#ifndef CONFIG_CONFIG_H
#define CONFIG_CONFIG_H

#include "base/buffer.h"
#include "base/error.h"
#include "spec/spec.h"

#define CONFIG_DEFAULT_FILE SYSCONFDIR "/scoped/scoped.ini"

enum config_purpose {
    CONFIG_TO_RUN,      /* users, groups and dotenv files must exist */
    CONFIG_TO_CHECK,    /* the same, and warns of what is likely to go wrong at run time */
    CONFIG_TO_DESCRIBE, /* nothing that the files name need exist */
};

/* What a load takes over from the one before. */
struct config_previous {
    const struct spec *spec; /* whose sizes from `scale`, ports and scratch paths are kept */
    /* If not NULL, this pool gets `size`, and the text of `spec` is read instead of the disk. */
    const char *pool;
    uint32_t size;
};

/* All but `dialect` may be zero. */
struct config_options {
    const struct config_dialect *dialect;
    const char *file; /* NULL: the tree is only the command */
    enum config_purpose purpose;
    bool may_wait;          /* a pipe may be read: not from the running daemon's loop */
    bool converts;          /* also warns of what a converted file has as a fixed value */
    const char *env_file;   /* read before the root's own variables, and in place of a .env */
    const usec_t *grace;    /* replaces the root's */
    spec_words environment; /* to expand from, and for children to inherit; NULL: ours */
    struct config_previous previous;

    /* $SCOPED_SOCKET expands to `socket`, else to the file's, else to `default_socket`. */
    const char *socket, *default_socket;

    /* A last member named "command", which leads the top scope. */
    spec_words command;
    enum spec_foreground foreground;
    const char *command_directory; /* NULL: the daemon's */
    const char *command_origin;    /* who asked for it */

    /* For `with`: the file's root becomes the scope `mount`, directly below `parent`. */
    const char *mount;
    const struct spec_node *parent;
};

struct config_report {
    /* A line for each finding, in file order and safe for a terminal: "FILE:LINE: what is wrong"
     * or "FILE:LINE: warning: ...". */
    struct buffer text;
    unsigned errors, warnings;
};

/* NULL if there are errors. `report` begins zeroed; free its text whatever the result. */
struct spec *config_load(const struct config_options *options, struct config_report *report);
/* Never NULL, and not empty after a failed load, even one that ran out of memory. */
const char *config_report_text(const struct config_report *report);

/* Whether a file or an include pattern would now read differently. It never waits for a pipe.
 * `last_match`, which begins as 0, spares later calls the reading of files that nobody has touched.
 */
bool config_differs_from_disk(const struct spec *spec, uint64_t *last_match);

enum config_socket {
    CONFIG_SOCKET_DEFAULT, /* the file names none */
    CONFIG_SOCKET_NAMED,
    CONFIG_SOCKET_NONE,    /* socket = none */
    CONFIG_SOCKET_UNKNOWN, /* see `error` */
};

/* Reads only the `socket` key, whatever is wrong with the rest of the file. */
enum config_socket config_find_socket(const struct config_dialect *dialect, const char *file,
                                      struct buffer *path, struct error *error);

/* --convert: a Procfile, or a file of the dialect, in the native syntax. False after errors. */
bool config_convert(const struct config_dialect *dialect, const char *file, struct buffer *out,
                    struct config_report *report);
/* --dump: the resolved tree as JSON. */
void config_dump(const struct spec *spec, struct buffer *out);
/* --check: the start and stop order, and the longest that a stop can take. Its warnings come from
 * loading with CONFIG_TO_CHECK. */
void config_print_order(const struct spec *spec, struct buffer *out);

#endif
