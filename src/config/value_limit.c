/* The values of limits on memory and CPU time. 0 stands for `none`. */
#include "config/value.h"

#include "base/size.h"
#include "base/text.h"

#include <string.h>

static void dump_limit(struct buffer *out, uint64_t limit)
{
    if (limit)
        buffer_add_integer(out, (int64_t)limit);
    else
        text_add_json_string(out, "none");
}

static bool read_memory(struct reading *reading, const char *text, void *field)
{
    uint64_t *size = field, least = (uint64_t)reading->key->least;
    *size = 0;
    return value_is_word(text, "none") ||
           (value_read_size(reading, text, size) &&
            (*size >= least ||
             error_set(&reading->error, "%.100s is less than %s; write a size like 512M, or none",
                       text, size_format(least).text)));
}

static void dump_memory(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    dump_limit(out, *(const uint64_t *)field);
}

const struct value_type value_memory = {.read = read_memory, .dump = dump_memory};

static bool read_percent(struct reading *reading, const char *text, void *field)
{
    int64_t percent = 0;
    size_t length = strspn(text, "0123456789");
    if (!value_is_word(text, "none")) {
        if (length == 0 || strcmp(text + length + strspn(text + length, BLANKS), "%") != 0)
            return error_set(&reading->error,
                             "'%.100s' is not a whole percentage of one processor, such as 50%% "
                             "or 150%%, or none",
                             text);
        const char *number = value_copy(reading, text, length);
        if (!number || !value_read_integer(reading, number, 1, reading->key->most, &percent))
            return false;
    }
    *(uint32_t *)field = (uint32_t)percent;
    return true;
}

static void dump_percent(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    dump_limit(out, *(const uint32_t *)field);
}

const struct value_type value_percent = {.read = read_percent, .dump = dump_percent};
