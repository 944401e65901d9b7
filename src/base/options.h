/* Drives getopt_long from a table of flags, which also makes the text of --help.
 *
 * Three things that getopt_long accepts are errors here: an abbreviation, which a later flag could
 * make ambiguous; a long name after one dash; and "--" as a flag's value. */
#ifndef BASE_OPTIONS_H
#define BASE_OPTIONS_H

#include "base/buffer.h"
#include "base/error.h"

struct flag {
    const char *name;  /* without the dashes */
    char letter;       /* or 0 */
    const char *value; /* what help calls its value, or NULL if it takes none */
    const char *help;
};

/* The two that every program has, as rows of a table. */
#define FLAG_ROW_HELP "help", 'h', NULL, "show this help"
#define FLAG_ROW_VERSION "version", 'V', NULL, "show the version"

#define FLAG_BIT(index) ((uint32_t)1 << (index))
#define ALL_FLAGS UINT32_MAX

struct options {
    const struct flag *flags;
    size_t count;     /* at most 32 */
    uint32_t allowed; /* FLAG_BIT of each row that counts; it may change between calls */
    int argc;
    char **argv;

    size_t found;      /* after OPTION_FLAG: its row */
    const char *value; /* the flag's value, or the operand */
    char **rest;       /* after OPTION_SEPARATOR: the words that follow */
};

enum option_kind {
    OPTION_FLAG,
    OPTION_OPERAND,
    OPTION_SEPARATOR, /* "--" */
    OPTION_END,
    OPTION_ERROR, /* the message suggests the nearest flag */
};

/* Skips argv[0]. The state of getopt_long is global, so read one command line at a time. */
void options_begin(struct options *options, char **argv);
enum option_kind options_next(struct options *options, struct error *error);

/* One aligned line for each allowed flag. */
void options_add_help(struct buffer *out, const struct flag *flags, size_t count, uint32_t allowed);

#endif
