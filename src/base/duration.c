#include "base/duration.h"

#include "base/macros.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#define LONGEST (36500 * DAY)

static const struct unit {
    const char *name;
    usec_t span;
} units[] = {{"d", DAY}, {"h", HOUR}, {"m", MINUTE}, {"s", SECOND}, {"ms", MILLISECOND}, {"us", 1}};

static const char *skip_blanks(const char *text)
{
    return text + strspn(text, " \t");
}

/* Not strtod, which would accept "1e3", "inf" and the locale's decimal comma. */
static bool read_number(const char **cursor, double *number)
{
    const char *at = *cursor;
    size_t digits = 0;
    *number = 0;
    for (; isdigit((unsigned char)*at); at++, digits++)
        *number = *number * 10 + (*at - '0');
    if (*at == '.') {
        double scale = 1;
        for (at++; isdigit((unsigned char)*at); at++, digits++) {
            scale /= 10;
            *number += scale * (*at - '0');
        }
    }
    *cursor = at;
    return digits > 0;
}

static const struct unit *read_unit(const char **cursor)
{
    size_t length = 0;
    while (isalpha((unsigned char)(*cursor)[length]))
        length++;
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (strlen(units[i].name) == length && strncasecmp(*cursor, units[i].name, length) == 0) {
            *cursor += length;
            return &units[i];
        }
    return NULL;
}

bool duration_parse(const char *text, usec_t *span)
{
    double total = 0;
    const char *at = skip_blanks(text);
    usec_t previous_unit = NEVER;
    do {
        double number;
        if (!read_number(&at, &number))
            return false;
        at = skip_blanks(at);
        usec_t scale = SECOND;
        if (*at || previous_unit != NEVER) {
            const struct unit *unit = read_unit(&at);
            if (!unit || unit->span >= previous_unit)
                return false;
            scale = unit->span;
        }
        previous_unit = scale;
        total += number * (double)scale;
        at = skip_blanks(at);
    } while (*at);
    if (total > (double)LONGEST)
        return false;
    *span = (usec_t)(total * 2 + 1) / 2;
    return true;
}

static struct duration_text format_units(usec_t span, size_t most_units)
{
    struct duration_text result = {"0s"};
    size_t length = 0;
    for (size_t i = 0, used = 0; i < COUNT_OF(units) && used < most_units; i++) {
        usec_t count = span / units[i].span;
        if (count > 0)
            length += (size_t)snprintf(result.text + length, sizeof result.text - length,
                                       "%" PRId64 "%s", count, units[i].name);
        used += length > 0;
        span %= units[i].span;
    }
    return result;
}

struct duration_text duration_format(usec_t span)
{
    return span == NEVER ? (struct duration_text){"none"} : format_units(span, COUNT_OF(units));
}

struct duration_text duration_format_rounded(usec_t span)
{
    struct duration_text result;
    if (span == NEVER)
        return duration_format(span);
    if (span >= MINUTE)
        return format_units(span, 2);
    int tenths = (int)(span % SECOND / (SECOND / 10));
    if (span < SECOND || span >= 10 * SECOND || tenths == 0)
        return format_units(span, 1);
    snprintf(result.text, sizeof result.text, "%d.%ds", (int)(span / SECOND), tenths);
    return result;
}

usec_t monotonic_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * SECOND + now.tv_nsec / 1000;
}

usec_t wall_clock_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * SECOND + now.tv_nsec / 1000;
}
