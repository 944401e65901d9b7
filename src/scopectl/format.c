#include "scopectl/format.h"

#include "base/libc.h"

#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>

static const struct short_text absent = {"-"};

/* Without printf, which would be a third of the time that a large tree takes to draw. */
static char *add_digits(char *at, int64_t number)
{
    size_t length = 1;
    for (int64_t rest = number; rest >= 10; rest /= 10)
        length++;
    for (size_t i = length; i-- > 0; number /= 10)
        at[i] = (char)('0' + number % 10);
    return at + length;
}

struct short_text format_number(int64_t number)
{
    struct short_text result = absent;
    if (number >= 0)
        add_digits(result.text, number);
    return result;
}

struct short_text format_milliseconds(int64_t milliseconds)
{
    struct short_text result = absent;
    if (milliseconds >= 0 && milliseconds < NEVER / MILLISECOND)
        memcpy(result.text, duration_format_rounded(milliseconds * MILLISECOND).text,
               sizeof result.text);
    return result;
}

struct short_text format_span(usec_t span)
{
    struct short_text result;
    if (span >= SECOND && span < MINUTE)
        snprintf(result.text, sizeof result.text, "%.3gs", (double)span / SECOND);
    else if (span >= MILLISECOND && span < 10 * MILLISECOND)
        snprintf(result.text, sizeof result.text, "%.2gms", (double)span / MILLISECOND);
    else
        memcpy(result.text, duration_format_rounded(span).text, sizeof result.text);
    return result;
}

struct short_text format_uptime(int64_t milliseconds)
{
    static const struct {
        int64_t seconds;
        char letter;
    } units[] = {{DAY / SECOND, 'd'}, {HOUR / SECOND, 'h'}, {MINUTE / SECOND, 'm'}, {1, 's'}};
    struct short_text result = absent;
    int64_t seconds = milliseconds / 1000;
    size_t first = 0;
    while (first + 1 < COUNT_OF(units) && seconds < units[first].seconds)
        first++;
    char *at = result.text;
    for (size_t i = first; milliseconds >= 0 && i < COUNT_OF(units) && i < first + 2; i++) {
        at = add_digits(at, seconds / units[i].seconds);
        *at++ = units[i].letter;
        seconds %= units[i].seconds;
    }
    return result;
}

struct short_text format_bytes(int64_t bytes)
{
    struct short_text result = absent;
    if (bytes < 0)
        return result;
    const char *unit = "KMGTPE";
    double amount = (double)bytes / 1024;
    for (; amount >= 999.5; unit++)
        amount /= 1024;
    int decimals = *unit != 'K' && amount < 99.95;
    snprintf(result.text, sizeof result.text, "%.*f%c", decimals, amount, *unit);
    return result;
}

struct short_text format_clock(int64_t epoch_ms)
{
    struct short_text result = absent;
    struct tm local;
    if (epoch_ms >= 0 && localtime_r(&(time_t){epoch_ms / 1000}, &local))
        snprintf(result.text, sizeof result.text, "%02d:%02d:%02d.%03d", local.tm_hour,
                 local.tm_min, local.tm_sec, (int)(epoch_ms % 1000));
    return result;
}

struct signal_text format_exit(const json_t *exit)
{
    int64_t signal = field_number(exit, "signal"), code = field_number(exit, "code");
    return wait_status_describe(signal > 0 ? (int)signal : W_EXITCODE((int)(code & 0xff), 0));
}

static void add_word(struct buffer *out, const char *word)
{
    if (*word && !strpbrk(word, " \t\n'\"\\$`|&;<>()*?[]#~!{}")) {
        buffer_add_text(out, word);
        return;
    }
    buffer_add_char(out, '\'');
    for (; *word; word++)
        if (*word == '\'')
            buffer_add_text(out, "'\\''");
        else
            buffer_add_char(out, *word);
    buffer_add_char(out, '\'');
}

static void add_limit(struct buffer *out, const json_t *member, const char *label, const char *use,
                      const char *limit, struct short_text (*format)(int64_t))
{
    if (field_number(member, limit) != ABSENT)
        buffer_printf(out, "%s%s %s of %s", out->length ? ", " : "", label,
                      format(field_number(member, use)).text,
                      format(field_number(member, limit)).text);
}

void format_add_limits(struct buffer *out, const json_t *member)
{
    int64_t cpu = field_number(member, "cpu_max_percent");
    int64_t throttled = field_number(member, "cpu_throttled_ms");
    add_limit(out, member, "memory", "memory_charged_bytes", "memory_max_bytes", format_bytes);
    add_limit(out, member, "pids", "pids", "pids_max", format_number);
    add_limit(out, member, "restart_memory", "memory_bytes", "restart_memory_bytes", format_bytes);
    if (cpu != ABSENT)
        buffer_printf(out, "%sCPU at most %d%%", out->length ? ", " : "", (int)cpu);
    if (throttled > 0)
        buffer_printf(out, " (throttled for %s)", format_milliseconds(throttled).text);
}

void format_add_command(struct buffer *out, const json_t *object)
{
    FIELD_EACH (word, object, "argv") {
        if (word.index > 0)
            buffer_add_char(out, ' ');
        add_word(out, field_as_text(word.value));
    }
}
