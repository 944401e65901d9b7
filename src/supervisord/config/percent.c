#include "supervisord/config/python.h"

#include <inttypes.h>
#include <string.h>

enum { WIDTH_MAX = 4096 };

struct conversion {
    struct slice name; /* start is NULL if there is none */
    bool left, zeroes, plus, blank, alternate;
    size_t width;
    int precision; /* -1: none */
    char type;
};

/* Parentheses nest. */
static bool read_name(const char **at, struct slice *name)
{
    name->start = ++*at;
    for (int depth = 1; depth > 0; ++*at) {
        if (!**at)
            return false;
        depth += (**at == '(') - (**at == ')');
    }
    name->end = *at - 1;
    return true;
}

static int read_width(const char **at)
{
    int width = 0;
    for (; **at >= '0' && **at <= '9' && width <= WIDTH_MAX; ++*at)
        width = width * 10 + (**at - '0');
    return width;
}

/* `*at` is behind the percent sign. */
static bool read_conversion(const char **at, struct conversion *conversion)
{
    *conversion = (struct conversion){.precision = -1};
    if (**at == '(' && !read_name(at, &conversion->name))
        return false;
    for (; **at && strchr("-0+ #", **at); ++*at) {
        conversion->left |= **at == '-';
        conversion->zeroes |= **at == '0';
        conversion->plus |= **at == '+';
        conversion->blank |= **at == ' ';
        conversion->alternate |= **at == '#';
    }
    conversion->width = (size_t)read_width(at);
    if (**at == '.') {
        ++*at;
        conversion->precision = read_width(at);
    }
    if (**at && strchr("hlL", **at))
        ++*at;
    if (!**at)
        return false;
    conversion->type = *(*at)++;
    return strchr(conversion->name.start ? "sradiuoxXceEfFgG" : "sra", conversion->type);
}

static void add_filler(struct buffer *out, char filler, size_t width, size_t used)
{
    for (; used < width; used++)
        buffer_add_char(out, filler);
}

/* Width and precision count characters, not bytes. */
static void add_string(struct buffer *out, const struct conversion *conversion, const char *text)
{
    struct slice rest = slice_of(text);
    size_t count = 0;
    for (; rest.start < rest.end && count != (size_t)conversion->precision; count++)
        rest.start += python_character_size(rest);
    if (!conversion->left)
        add_filler(out, ' ', conversion->width, count);
    buffer_add(out, text, (size_t)(rest.start - text));
    if (conversion->left)
        add_filler(out, ' ', conversion->width, count);
}

/* repr(), which some use to put quotes around a value. */
static void write_literal(struct buffer *out, const char *text)
{
    char quote = strchr(text, '\'') && !strchr(text, '"') ? '"' : '\'';
    buffer_add_char(out, quote);
    for (; *text; text++) {
        if (*text == quote || *text == '\\')
            buffer_printf(out, "\\%c", *text);
        else if (strchr("\t\n\r", *text))
            buffer_add_text(out, *text == '\t' ? "\\t" : *text == '\n' ? "\\n" : "\\r");
        else if ((unsigned char)*text < ' ' || *text == 0x7f)
            buffer_printf(out, "\\x%02x", *text);
        else
            buffer_add_char(out, *text);
    }
    buffer_add_char(out, quote);
}

static void write_digits(struct buffer *out, const struct conversion *conversion, uint64_t number)
{
    int digits = conversion->precision > 0 ? conversion->precision : 1;
    int decimals = conversion->precision;
    switch (conversion->type) {
    case 'o':
        buffer_printf(out, "%.*" PRIo64, digits, number);
        break;
    case 'x':
        buffer_printf(out, "%.*" PRIx64, digits, number);
        break;
    case 'X':
        buffer_printf(out, "%.*" PRIX64, digits, number);
        break;
    case 'e':
        buffer_printf(out, "%.*e", decimals, (double)number);
        break;
    case 'E':
        buffer_printf(out, "%.*E", decimals, (double)number);
        break;
    case 'f':
    case 'F':
        buffer_printf(out, "%.*f", decimals, (double)number);
        break;
    case 'g':
    case 'G':
        buffer_printf(out, "%.*g", decimals, (double)number);
        break;
    default:
        buffer_printf(out, "%.*" PRIu64, digits, number);
    }
}

static void add_number(struct buffer *out, const struct conversion *conversion, int64_t number,
                       struct buffer *digits)
{
    write_digits(digits, conversion, number < 0 ? -(uint64_t)number : (uint64_t)number);
    const char *sign = number < 0 ? "-" : conversion->plus ? "+" : conversion->blank ? " " : "";
    bool shows_base = conversion->alternate && strchr("oxX", conversion->type);
    size_t used = strlen(sign) + (shows_base ? 2 : 0) + digits->length;

    if (!conversion->left && !conversion->zeroes)
        add_filler(out, ' ', conversion->width, used);
    buffer_add_text(out, sign);
    if (shows_base)
        buffer_printf(out, "0%c", conversion->type);
    if (!conversion->left && conversion->zeroes)
        add_filler(out, '0', conversion->width, used);
    buffer_add_text(out, buffer_text(digits));
    if (conversion->left)
        add_filler(out, ' ', conversion->width, used);
}

/* False if the value is of the wrong type. */
static bool add_value(struct buffer *out, const struct conversion *conversion,
                      struct percent_value value, struct buffer *scratch)
{
    if (conversion->type == 'c') {
        bool is_ascii =
            value.text ? strlen(value.text) == 1 : value.number > 0 && value.number < 128;
        if (!is_ascii)
            return false;
        buffer_add_char(scratch, value.text ? *value.text : (char)value.number);
    } else if (!strchr("sra", conversion->type)) {
        if (!value.text)
            add_number(out, conversion, value.number, scratch);
        return !value.text;
    } else if (!value.text) {
        buffer_add_integer(scratch, value.number);
    } else if (conversion->type == 's') {
        buffer_add_text(scratch, value.text);
    } else {
        write_literal(scratch, value.text);
    }
    add_string(out, conversion, buffer_text(scratch));
    return true;
}

static bool expand_one(struct percent *percent, const char **at, struct buffer *out,
                       struct error *error)
{
    const char *start = (*at)++;
    if (**at == '%') {
        buffer_add_char(out, *(*at)++);
        return true;
    }
    struct conversion conversion;
    bool valid = read_conversion(at, &conversion);
    int length = (int)(*at - start);
    if (!valid)
        return error_set(error,
                         "\"%.*s\" is no expansion like %%(name)s; write %%%% for a "
                         "percent sign",
                         length, start);
    if (!conversion.name.start) {
        percent->kept_nameless = true;
        buffer_add(out, start, (size_t)length);
        return true;
    }

    struct percent_value value;
    if (!percent->find(percent->context, conversion.name, &value, error))
        return false;
    struct buffer scratch = {0};
    bool fits = add_value(out, &conversion, value, &scratch);
    out->failed |= scratch.failed;
    buffer_free(&scratch);
    return fits ||
           error_set(error, "\"%.*s\" does not suit its value; end it with s", length, start);
}

bool percent_expand(struct percent *percent, const char *text, struct buffer *out,
                    struct error *error)
{
    while (*text) {
        size_t plain = strcspn(text, "%");
        buffer_add(out, text, plain);
        text += plain;
        if (*text && !expand_one(percent, &text, out, error))
            return false;
        if (out->length > percent->limit)
            return error_set(error, "it grows beyond %zu bytes", percent->limit);
    }
    return true;
}
