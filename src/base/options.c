#include "base/options.h"

#include "base/suggest.h"
#include "base/text.h"

#include <getopt.h>
#include <stdio.h>
#include <string.h>

enum { MOST_FLAGS = 32, LONGEST_NAME = 63, HELP_COLUMN = 26, ABOVE_UNICODE = 0x110000 };

static bool is_allowed(const struct options *options, size_t row)
{
    return options->allowed & FLAG_BIT(row);
}

static enum option_kind refuse(const struct options *options, const char *dashes, const char *name,
                               struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t row = 0; row < options->count; row++)
        if (is_allowed(options, row))
            suggestion_consider(&suggestion, options->flags[row].name);
    if (suggestion.best)
        error_set(error, "unknown option %s%s; did you mean --%s?", dashes, name, suggestion.best);
    else
        error_set(error, "unknown option %s%s", dashes, name);
    return OPTION_ERROR;
}

/* What getopt_long returns for the row. */
static int code_of(const struct options *options, size_t row)
{
    return options->flags[row].letter ? options->flags[row].letter : ABOVE_UNICODE + (int)row;
}

static const struct flag *find_code(const struct options *options, int code)
{
    for (size_t row = 0; row < options->count; row++)
        if (is_allowed(options, row) && code_of(options, row) == code)
            return &options->flags[row];
    return NULL;
}

static int call_getopt(const struct options *options)
{
    /* Stop at each operand, and print nothing. */
    char letters[sizeof "+:" + MOST_FLAGS + MOST_FLAGS] = "+:", *end = strchr(letters, '\0');
    struct option names[MOST_FLAGS + 1] = {0}, *next = names;
    for (size_t row = 0; row < options->count; row++) {
        const struct flag *flag = &options->flags[row];
        if (!is_allowed(options, row))
            continue;
        *next++ = (struct option){flag->name, flag->value ? required_argument : no_argument, NULL,
                                  code_of(options, row)};
        if (flag->letter)
            *end++ = flag->letter;
        if (flag->letter && flag->value)
            *end++ = ':';
    }
    return getopt_long(options->argc, options->argv, letters, names, NULL);
}

void options_begin(struct options *options, char **argv)
{
    options->argv = argv;
    options->argc = 0;
    while (argv[options->argc])
        options->argc++;
    optind = 0; /* resets getopt_long, in glibc and in musl */
}

/* `code` is what getopt_long has made of `word`. */
static enum option_kind take_flag(struct options *options, int code, const char *word,
                                  struct error *error)
{
    const struct flag *flag = find_code(options, code == ':' || code == '?' ? optopt : code);
    if (word[1] == '-') {
        char name[LONGEST_NAME + 1];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(word + 2, "="), word + 2);
        if (!flag || !text_equal(flag->name, name))
            return refuse(options, "--", name, error);
    } else if (!flag) {
        const char *unknown = word + 1;
        while (find_code(options, *unknown))
            unknown++;
        return refuse(options, "-", unknown, error);
    }
    if (code == '?') {
        error_set(error, "--%s takes no value", flag->name);
        return OPTION_ERROR;
    }
    if (code == ':' ||
        (flag->value && optarg == options->argv[optind - 1] && text_equal(optarg, "--"))) {
        error_set(error, "--%s needs a value: %s", flag->name, flag->value);
        return OPTION_ERROR;
    }
    options->found = (size_t)(flag - options->flags);
    options->value = flag->value ? optarg : NULL;
    return OPTION_FLAG;
}

enum option_kind options_next(struct options *options, struct error *error)
{
    int index = optind ? optind : 1;
    if (index >= options->argc)
        return OPTION_END;
    const char *word = options->argv[index];
    /* "-check" is a slip for "--check", and not the file "heck" after -c. */
    for (size_t row = 0; word[0] == '-' && row < options->count; row++)
        if (is_allowed(options, row) && text_equal(options->flags[row].name, word + 1))
            return refuse(options, "-", word + 1, error);
    int code = call_getopt(options);
    if (code != -1)
        return take_flag(options, code, word, error);
    optind = index + 1;
    options->value = word;
    options->rest = options->argv + optind;
    return text_equal(word, "--") ? OPTION_SEPARATOR : OPTION_OPERAND;
}

void options_add_help(struct buffer *out, const struct flag *flags, size_t count, uint32_t allowed)
{
    for (size_t row = 0; row < count; row++) {
        if (!(allowed & FLAG_BIT(row)))
            continue;
        const struct flag *flag = &flags[row];
        size_t start = out->length;
        if (flag->letter)
            buffer_printf(out, "  -%c, --%s", flag->letter, flag->name);
        else
            buffer_printf(out, "      --%s", flag->name);
        if (flag->value)
            buffer_printf(out, " %s", flag->value);
        int gap = HELP_COLUMN - (int)(out->length - start);
        buffer_printf(out, "%*s%s\n", gap > 2 ? gap : 2, "", flag->help);
    }
}
