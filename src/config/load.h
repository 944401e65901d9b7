/* What every stage of one load shares: its memory, its findings and its limits.
 *
 *     source (bytes to text) -> a dialect (text to document) -> resolve (document to spec) */
#ifndef CONFIG_LOAD_H
#define CONFIG_LOAD_H

#include "base/table.h"
#include "config/config.h"

#define MEBIBYTE ((size_t)1 << 20)

enum {
    LIMIT_MEMBERS = 100000,
    LIMIT_DEPTH = 64, /* names in a path */
    LIMIT_PATH_BYTES = 4000,
    LIMIT_FILES = 20000,
    LIMIT_INCLUDE_DEPTH = 16,
    LIMIT_LIST_ITEMS = 1000, /* hooks, sockets or watched paths of one member */
    LIMIT_COUNT = 1000000,   /* retries, failed checks or queued events */
    LIMIT_BACKUPS = 10000,
    LIMIT_FINDINGS = 1000, /* errors, and warnings */
};
#define LIMIT_TEXT_BYTES (16 * MEBIBYTE) /* of all files together */
#define LIMIT_VALUE_BYTES (2 * MEBIBYTE) /* of one value, once expanded */
#define LIMIT_SPEC_BYTES (64 * MEBIBYTE)
#define LIMIT_WORK_BYTES (1024 * MEBIBYTE) /* of all members' settings, if none were shared */

struct origin {
    const struct source *source; /* NULL: not from a file */
    uint32_t line;               /* 0: the file as a whole */
};

/* Begin with {.options = ...}, and end with load_end. */
struct load {
    const struct config_options *options;
    struct arena arena; /* for whatever lives until the end; a failure here fails the load */
    bool abandoned;     /* past a limit, or out of memory: read no further */

    struct buffer findings;
    struct table findings_seen;
    unsigned errors, warnings;

    struct buffer sources; /* of struct spec_source */
    size_t file_count, text_bytes, work_bytes;
    struct table dotenv_files;  /* that were read */
    struct table users, groups; /* that were found to exist */
    bool skips_bad_variables;   /* a wrong line of a dotenv file is only a warning */

    /* For leases.c. */
    struct table choices;
    struct buffer reserved_ports;

    /* For trust.c. */
    const char *daemon_user;
    bool has_taint;
    struct buffer open_includes;
};

/* All return false. A finding that was made before is dropped. */
bool load_error(struct load *load, struct origin origin, const char *format, ...) PRINTF_LIKE(3, 4);
bool load_warn(struct load *load, struct origin origin, const char *format, ...) PRINTF_LIKE(3, 4);
/* A warning that only --check gives. */
bool load_advise(struct load *load, struct origin origin, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* An error that abandons the load. */
bool load_abandon(struct load *load, struct origin origin, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* Abandons it for passing LIMIT_SPEC_BYTES. */
bool load_too_large(struct load *load, struct origin origin);
bool load_out_of_memory(struct load *load);

bool load_is_abandoned(const struct load *load);
/* From the environment that the load expands from, or NULL. */
const char *load_getenv(const struct load *load, const char *name, size_t length);

/* Writes the findings to the report and frees the rest. True if there was no error. */
bool load_end(struct load *load, struct config_report *report);

#endif
