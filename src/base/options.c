#include "base/options.h"

#include "base/suggest.h"

#include <stdio.h>
#include <string.h>

enum { LONGEST_NAME = 63, HELP_COLUMN = 26 };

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

/* `attached` is the value that came in the same word, or NULL. */
static enum option_kind take(struct options *options, size_t row, const char *attached,
                             struct error *error)
{
    const struct flag *flag = &options->flags[row];
    options->found = row;
    options->value = attached;
    if (!flag->value && attached) {
        error_set(error, "--%s takes no value", flag->name);
        return OPTION_ERROR;
    }
    if (!flag->value || attached)
        return OPTION_FLAG;
    if (!*options->rest || strcmp(*options->rest, "--") == 0) {
        error_set(error, "--%s needs a value: %s", flag->name, flag->value);
        return OPTION_ERROR;
    }
    options->value = *options->rest++;
    return OPTION_FLAG;
}

static enum option_kind read_name(struct options *options, const char *word, struct error *error)
{
    const char *end = strchrnul(word, '=');
    char name[LONGEST_NAME + 1];
    snprintf(name, sizeof name, "%.*s", (int)(end - word), word);
    for (size_t row = 0; row < options->count; row++)
        if (is_allowed(options, row) && strcmp(options->flags[row].name, name) == 0)
            return take(options, row, *end ? end + 1 : NULL, error);
    return refuse(options, "--", name, error);
}

static enum option_kind read_letter(struct options *options, const char *letters,
                                    struct error *error)
{
    const char *tail = letters[1] ? letters + 1 : NULL;
    for (size_t row = 0; row < options->count; row++) {
        const struct flag *flag = &options->flags[row];
        if (is_allowed(options, row) && flag->letter == letters[0]) {
            options->letters = flag->value ? NULL : tail;
            return take(options, row, flag->value ? tail : NULL, error);
        }
    }
    return refuse(options, "-", letters, error);
}

/* "-check" is a slip for "--check", and not the file "heck" after -c. */
static bool lacks_a_dash(const struct options *options, const char *name)
{
    for (size_t row = 0; row < options->count; row++)
        if (is_allowed(options, row) && strcmp(options->flags[row].name, name) == 0)
            return true;
    return false;
}

enum option_kind options_next(struct options *options, struct error *error)
{
    if (options->letters)
        return read_letter(options, options->letters, error);
    if (!*options->rest)
        return OPTION_END;
    const char *word = *options->rest++;
    if (word[0] != '-' || word[1] == '\0') {
        options->value = word;
        return OPTION_OPERAND;
    }
    if (word[1] == '-')
        return word[2] ? read_name(options, word + 2, error) : OPTION_SEPARATOR;
    if (lacks_a_dash(options, word + 1))
        return refuse(options, "-", word + 1, error);
    return read_letter(options, word + 1, error);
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
