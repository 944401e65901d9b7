#include "config/value.h"

#include "base/signals.h"
#include "base/suggest.h"
#include "base/text.h"
#include "config/encoding.h"
#include "spec/cron.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { HIGHEST_CODE = 255, HIGHEST_SIGNAL = 64 };

bool value_read(struct reading *reading, const char *text, struct settings *settings)
{
    const struct value_type *type = reading->key->type;
    if (type->syntax == SYNTAX_TEXT || type->syntax == SYNTAX_LINES)
        text = expand_value(text, reading->variables, reading->arena, &reading->error);
    if (text && !*text)
        return error_set(&reading->error, "the value is empty");
    return text && type->read(reading, text, (char *)settings + reading->key->offset);
}

static int fold(char character)
{
    return character == '-' ? '_' : tolower((unsigned char)character);
}

bool value_is_word(const char *text, const char *word)
{
    while (*word && fold(*text) == fold(*word))
        text++, word++;
    return !*text && !*word;
}

int value_choose(struct reading *reading, const char *text, const char *const *words)
{
    for (int i = 0; words[i]; i++)
        if (value_is_word(text, words[i]))
            return i;
    struct suggestion suggestion = {.typed = text};
    struct buffer message = {0};
    for (size_t i = 0; words[i]; i++) {
        suggestion_consider(&suggestion, words[i]);
        buffer_printf(&message, "%s%s", i == 0 ? "" : words[i + 1] ? ", " : " or ", words[i]);
    }
    if (suggestion.best)
        buffer_printf(&message, "; did you mean '%s'?", suggestion.best);
    error_set(&reading->error, "'%.100s' is not %s", text, buffer_text(&message));
    buffer_free(&message);
    return -1;
}

static bool refuse_number(struct reading *reading, const char *text, const char *wanted)
{
    const char *comma = strchr(text, ','), *unbounded = reading->key->unbounded;
    if (!encoding_check_character(text, LOOKALIKE_DASH, &reading->error))
        return false;
    if (comma && comma > text && isdigit((unsigned char)comma[-1]) &&
        isdigit((unsigned char)comma[1]))
        return error_set(&reading->error,
                         "'%.100s' has a decimal comma or a thousands separator; write a "
                         "fraction with a point, and thousands without a mark",
                         text);
    return error_set(&reading->error, "'%.100s' is not %s%s%s", text, wanted,
                     unbounded ? ", or " : "", unbounded ? unbounded : "");
}

bool value_read_integer(struct reading *reading, const char *text, int64_t least, int64_t most,
                        int64_t *number)
{
    char *end;
    errno = 0;
    *number = strtoll(text, &end, 10);
    if (end == text || *end)
        return refuse_number(reading, text, "a whole number");
    if (errno || *number < least || *number > most)
        return error_set(&reading->error, "%.100s is outside the limits of %" PRId64 " to %" PRId64,
                         text, least, most);
    return true;
}

bool value_read_duration(struct reading *reading, const char *text, usec_t *span)
{
    return duration_parse(text, span) ||
           refuse_number(reading, text, "a duration such as 250ms, 5s, 1m30s or 2h");
}

/* The factor that "", "K", "KB" or "KiB" and their kin stand for, or 0. */
static uint64_t size_unit(const char *text)
{
    static const char letters[] = "KMGT";
    const char *letter = *text ? strchr(letters, toupper((unsigned char)*text)) : NULL;
    text += letter != NULL;
    if (*text && strcasecmp(text, "B") != 0 && (!letter || strcasecmp(text, "iB") != 0))
        return 0;
    return letter ? (uint64_t)1 << 10 * (letter - letters + 1) : 1;
}

bool value_read_size(struct reading *reading, const char *text, uint64_t *size)
{
    size_t length = strspn(text, "0123456789.");
    char *end;
    double number = strtod(text, &end);
    uint64_t unit = length > 0 && end == text + length ? size_unit(end + strspn(end, BLANKS)) : 0;
    if (unit == 0 || (unit == 1 && memchr(text, '.', length)))
        return refuse_number(reading, text, "a size such as 64K, 10M or 1G");
    if (number * (double)unit >= (double)INT64_MAX)
        return error_set(&reading->error, "%.100s is too large", text);
    *size = (uint64_t)(number * (double)unit);
    return true;
}

char *value_copy(struct reading *reading, const char *text, size_t length)
{
    for (; length > 0 && strchr(BLANKS, *text); length--)
        text++;
    while (length > 0 && strchr(BLANKS, text[length - 1]))
        length--;
    return arena_strndup(reading->arena, text, length);
}

char *value_next_item(struct reading *reading, const char **cursor)
{
    const char *item = *cursor + strspn(*cursor, LIST_SEPARATORS);
    size_t length = strcspn(item, LIST_SEPARATORS);
    *cursor = item + length;
    return length > 0 ? value_copy(reading, item, length) : NULL;
}

void *value_grow(struct reading *reading, const void *items, size_t count, size_t size)
{
    if (count >= LIMIT_LIST_ITEMS) {
        load_abandon(reading->load, reading->origin, "%s is given more often than the limit of %d",
                     reading->key->name, LIMIT_LIST_ITEMS);
        return NULL;
    }
    bool is_full = (count & (count - 1)) == 0;
    /* The array of an inherited list may be the scope's, which other members inherit too. */
    bool may_be_shared = reading->key->flags & KEY_INHERITED && reading->key->flags & KEY_REPEATS;
    if (!is_full && !may_be_shared)
        return (void *)items;
    void *larger = arena_alloc(reading->arena, 2 * count + 2, size);
    return larger && count > 0 ? memcpy(larger, items, count * size) : larger;
}

void value_dump_text(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    text_add_json_string(out, *(const char *const *)field);
}

void value_dump_words(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    spec_words words = *(const spec_words *)field;
    buffer_add_char(out, '[');
    for (size_t i = 0; words && words[i]; i++) {
        buffer_add_text(out, i > 0 ? ", " : "");
        text_add_json_string(out, words[i]);
    }
    buffer_add_char(out, ']');
}

const struct value_type value_reference = {.syntax = SYNTAX_LINES};

static bool read_boolean(struct reading *reading, const char *text, void *field)
{
    static const char *const words[] = {"yes", "no", "true", "false", "on", "off", "1", "0", NULL};
    int choice = value_choose(reading, text, words);
    if (choice >= 0)
        *(bool *)field = choice % 2 == 0;
    return choice >= 0;
}

static void dump_boolean(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    buffer_add_text(out, *(const bool *)field ? "true" : "false");
}

const struct value_type value_boolean = {.read = read_boolean, .dump = dump_boolean};

/* The field is an enum, or a bool where there are two words. */
static bool read_keyword(struct reading *reading, const char *text, void *field)
{
    int choice = value_choose(reading, text, reading->key->words);
    if (choice < 0)
        return false;
    if (reading->key->size == sizeof(bool))
        *(bool *)field = choice;
    else
        *(unsigned *)field = (unsigned)choice;
    return true;
}

static void dump_keyword(struct buffer *out, const struct key *key, const void *field)
{
    unsigned choice = key->size == sizeof(bool) ? *(const bool *)field : *(const unsigned *)field;
    text_add_json_string(out, key->words[choice]);
}

const struct value_type value_keyword = {.read = read_keyword, .dump = dump_keyword};

static bool is_unbounded(const struct reading *reading, const char *text)
{
    return reading->key->unbounded && value_is_word(text, reading->key->unbounded);
}

static bool read_count(struct reading *reading, const char *text, void *field)
{
    int64_t count = SPEC_FOREVER;
    if (!is_unbounded(reading, text) &&
        !value_read_integer(reading, text, reading->key->least, reading->key->most, &count))
        return false;
    *(uint32_t *)field = (uint32_t)count;
    return true;
}

static void dump_count(struct buffer *out, const struct key *key, const void *field)
{
    if (*(const uint32_t *)field == SPEC_FOREVER)
        text_add_json_string(out, key->unbounded);
    else
        buffer_add_integer(out, *(const uint32_t *)field);
}

const struct value_type value_count = {.read = read_count, .dump = dump_count};
const struct value_type value_instances = {.read = read_count};

static bool read_duration(struct reading *reading, const char *text, void *field)
{
    const struct key *key = reading->key;
    usec_t span = NEVER;
    if (!is_unbounded(reading, text) && !value_read_duration(reading, text, &span))
        return false;
    if (span < key->least)
        return error_set(&reading->error, "it must be at least %s%s%s",
                         duration_format(key->least).text, key->unbounded ? ", or " : "",
                         key->unbounded ? key->unbounded : "");
    *(usec_t *)field = span;
    return true;
}

static void add_milliseconds(struct buffer *out, usec_t span)
{
    if (span == NEVER) {
        buffer_add_text(out, "null");
        return;
    }
    buffer_add_integer(out, span / MILLISECOND);
    if (span % MILLISECOND)
        buffer_printf(out, ".%03d", (int)(span % MILLISECOND));
}

static void dump_duration(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    add_milliseconds(out, *(const usec_t *)field);
}

const struct value_type value_duration = {
    .read = read_duration, .dump = dump_duration, .unit = "_ms"};

static bool read_size(struct reading *reading, const char *text, void *field)
{
    return value_read_size(reading, text, field);
}

static void dump_size(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    buffer_add_integer(out, (int64_t) * (const uint64_t *)field);
}

const struct value_type value_size = {.read = read_size, .dump = dump_size};

static bool read_signal(struct reading *reading, const char *text, void *field)
{
    int signal = signal_parse(text);
    if (signal || value_is_word(text, "none")) {
        *(int *)field = signal;
        return true;
    }
    const char *near = signal_suggest(text);
    if (near)
        return error_set(&reading->error, "'%.100s' is not a signal; did you mean '%s'?", text,
                         near);
    return error_set(&reading->error, "'%.100s' is not a signal such as TERM or 15, or none", text);
}

static void dump_signal(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    buffer_add_integer(out, *(const int *)field);
}

const struct value_type value_signal = {.read = read_signal, .dump = dump_signal};

static bool read_signals(struct reading *reading, const char *text, void *field)
{
    uint64_t set = 0;
    bool none = value_is_word(text, "none");
    for (const char *item; !none && (item = value_next_item(reading, &text));) {
        int signal = 0;
        if (!read_signal(reading, item, &signal))
            return false;
        if (signal == 0)
            return error_set(&reading->error, "none cannot be combined with signals");
        if (signal == SIGKILL || signal == SIGSTOP || signal == SIGCHLD || signal > HIGHEST_SIGNAL)
            return error_set(&reading->error, "the daemon cannot shut down on %s",
                             signal_name(signal).text);
        set |= (uint64_t)1 << (signal - 1);
    }
    *(uint64_t *)field = set;
    return none || set || error_set(&reading->error, "it names no signal");
}

static void dump_signals(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    buffer_add_char(out, '[');
    for (int signal = 1, count = 0; signal <= HIGHEST_SIGNAL; signal++)
        if (*(const uint64_t *)field >> (signal - 1) & 1)
            buffer_printf(out, "%s%d", count++ ? ", " : "", signal);
    buffer_add_char(out, ']');
}

const struct value_type value_signals = {.read = read_signals, .dump = dump_signals};

static bool read_codes(struct reading *reading, const char *text, void *field)
{
    uint8_t *codes = memset(field, 0, reading->key->size);
    int64_t first, last = -1;
    if (value_is_word(text, "none"))
        return true;
    for (char *item; (item = value_next_item(reading, &text));) {
        char *dash = strchr(item + 1, '-');
        if (dash)
            *dash = '\0';
        if (!value_read_integer(reading, item, 0, HIGHEST_CODE, &first) ||
            !value_read_integer(reading, dash ? dash + 1 : item, first, HIGHEST_CODE, &last))
            return false;
        for (; first <= last; first++)
            codes[first / 8] |= 1U << first % 8;
    }
    return last >= 0 || error_set(&reading->error, "it names no exit status");
}

static void dump_codes(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    buffer_add_char(out, '[');
    for (int code = 0, count = 0; code <= HIGHEST_CODE; code++)
        if (((const uint8_t *)field)[code / 8] >> code % 8 & 1)
            buffer_printf(out, "%s%d", count++ ? ", " : "", code);
    buffer_add_char(out, ']');
}

const struct value_type value_codes = {.read = read_codes, .dump = dump_codes};

static bool read_delay(struct reading *reading, const char *text, void *field)
{
    struct spec_policy *policy = field;
    const char *dots = strstr(text, "..");
    const char *first = dots ? value_copy(reading, text, (size_t)(dots - text)) : text;
    usec_t least, most;
    if (!first)
        return false;
    if (!duration_parse(first, &least) || !duration_parse(dots ? dots + 2 : text, &most) ||
        (dots && dots[2] == '.'))
        return refuse_number(reading, text, "a duration such as 2s, or a range such as 100ms..30s");
    if (least > most)
        return error_set(&reading->error, "the range must begin with the shorter delay");
    policy->restart_delay_min = least;
    policy->restart_delay_max = most;
    return true;
}

static void dump_delay(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    const struct spec_policy *policy = field;
    buffer_add_char(out, '[');
    add_milliseconds(out, policy->restart_delay_min);
    buffer_add_text(out, ", ");
    add_milliseconds(out, policy->restart_delay_max);
    buffer_add_char(out, ']');
}

const struct value_type value_delay = {.read = read_delay, .dump = dump_delay, .unit = "_ms"};

static bool read_rate(struct reading *reading, const char *text, void *field)
{
    struct spec_policy *policy = field;
    int64_t count = SPEC_FOREVER;
    usec_t window = 0;
    if (!value_is_word(text, "none")) {
        const char *slash = strchr(text, '/');
        if (!slash)
            return error_set(&reading->error,
                             "'%.100s' is not a count within a time, such as 5/60s, or none", text);
        const char *number = value_copy(reading, text, (size_t)(slash - text));
        if (!number || !value_read_integer(reading, number, 0, SPEC_MOST_RESTARTS, &count) ||
            !value_read_duration(reading, slash + 1, &window))
            return false;
        if (window == 0)
            return error_set(&reading->error, "the time must be longer than 0");
    }
    policy->restart_limit = (uint32_t)count;
    policy->restart_window = window;
    return true;
}

static void dump_rate(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    const struct spec_policy *policy = field;
    if (policy->restart_limit == SPEC_FOREVER) {
        buffer_add_text(out, "null");
        return;
    }
    buffer_printf(out, "{\"count\": %u, \"within_ms\": ", policy->restart_limit);
    add_milliseconds(out, policy->restart_window);
    buffer_add_char(out, '}');
}

const struct value_type value_rate = {.read = read_rate, .dump = dump_rate};

static bool read_cron(struct reading *reading, const char *text, void *field)
{
    struct cron cron;
    /* Without a schedule, a job runs once when its scope starts. */
    if (strcasecmp(text, "@reboot") == 0)
        return true;
    if (!cron_parse(text, &cron, &reading->error))
        return false;
    if (cron.has_long_step)
        load_warn(reading->load, reading->origin,
                  "cron: a step does not carry over into the next field, so a longer one yields "
                  "only the first value; for an interval, use every");
    *(const char **)field = text;
    return true;
}

const struct value_type value_cron = {.read = read_cron, .dump = value_dump_text};
