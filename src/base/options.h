/* Reads a command line against a table of flags, which also makes the text of --help.
 *
 * It accepts "--name VALUE", "--name=VALUE", "-n VALUE", "-nVALUE" and "-fn VALUE". Unlike
 * getopt_long it takes no abbreviations, which a later flag could make ambiguous. */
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
    char **rest;      /* the words not yet read: begin with argv + 1 */

    size_t found;        /* after OPTION_FLAG: its row */
    const char *value;   /* the flag's value, or the operand */
    const char *letters; /* what is left of a word like "-fn" */
};

enum option_kind {
    OPTION_FLAG,
    OPTION_OPERAND,
    OPTION_SEPARATOR, /* "--": what follows is in `rest` */
    OPTION_END,
    OPTION_ERROR, /* the message suggests the nearest flag */
};

enum option_kind options_next(struct options *options, struct error *error);

/* One aligned line for each allowed flag. */
void options_add_help(struct buffer *out, const struct flag *flags, size_t count, uint32_t allowed);

#endif
