#include "spec/cron.h"

#include <string.h>
#include <strings.h>
#include <sys/param.h>

enum {
    FIELD_COUNT = 5,
    SECONDS_A_DAY = 24 * 60 * 60,
    LONGEST_WAIT_DAYS = 40 * 366, /* for 29 February on a given weekday */
};

#define BIT(number) ((uint64_t)1 << (number))
#define EVERY_HOUR (BIT(24) - 1)
#define BLANKS " \t\n"

static const struct cron_field {
    const char *name;
    int least, most;
    const char *names; /* three letters for each value */
} fields[FIELD_COUNT] = {
    {"minute", 0, 59, ""},
    {"hour", 0, 23, ""},
    {"day", 1, 31, ""},
    {"month", 1, 12, "janfebmaraprmayjunjulaugsepoctnovdec"},
    {"weekday", 0, 7, "sunmontuewedthufrisat"},
};

static const char *const shorthands[][2] = {
    {"@yearly", "0 0 1 1 *"}, {"@annually", "0 0 1 1 *"}, {"@monthly", "0 0 1 * *"},
    {"@weekly", "0 0 * * 0"}, {"@daily", "0 0 * * *"},    {"@midnight", "0 0 * * *"},
    {"@hourly", "0 * * * *"},
};

static bool read_number(const char **cursor, int *number)
{
    size_t digits = strspn(*cursor, "0123456789");
    if (digits == 0 || digits > 9)
        return false;
    for (*number = 0; digits > 0; digits--)
        *number = *number * 10 + (*(*cursor)++ - '0');
    return true;
}

static bool read_value(const char **cursor, const struct cron_field *field, int *value)
{
    *value = field->least;
    for (const char *name = field->names; *name; name += 3, ++*value)
        if (strncasecmp(*cursor, name, 3) == 0) {
            *cursor += 3;
            return true;
        }
    return read_number(cursor, value) && *value >= field->least && *value <= field->most;
}

static bool skip(const char **cursor, char expected)
{
    return **cursor == expected && ++*cursor;
}

/* A star, A or A-B, and perhaps a step. With a step, A alone runs to the end of the field. */
static bool read_range(const char **cursor, const struct cron_field *field, uint64_t *bits,
                       struct cron *cron)
{
    int first = field->least, last = field->most, step = 1;
    if (!skip(cursor, '*')) {
        if (!read_value(cursor, field, &first))
            return false;
        if (skip(cursor, '-')) {
            if (!read_value(cursor, field, &last))
                return false;
        } else if (**cursor != '/') {
            last = first;
        }
    }
    if (field->most == 7 && first > 0 && last == 0) /* as in fri-sun */
        last = 7;
    if (skip(cursor, '/') && !read_number(cursor, &step))
        return false;
    if (first > last || step < 1)
        return false;
    cron->has_long_step |= step > field->most + 1;
    for (int value = first; value <= last; value += step)
        *bits |= BIT(value);
    return true;
}

static bool read_field(const char *text, size_t length, const struct cron_field *field,
                       uint64_t *bits, struct cron *cron, struct error *error)
{
    const char *cursor = text;
    bool good;
    do
        good = read_range(&cursor, field, bits, cron);
    while (good && skip(&cursor, ','));
    if (good && cursor == text + length)
        return true;
    return error_set(error,
                     "'%.*s' is no %s: use %d to %d, a range A-B, *, a step such as */2, "
                     "or a list of those",
                     (int)length, text, field->name, field->least, field->most);
}

static bool can_come(const struct cron *cron)
{
    static const int longest[] = {0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    for (int month = 1; month <= 12; month++)
        if (cron->months & BIT(month) && cron->days & (BIT(longest[month] + 1) - 1))
            return true;
    return cron->either_day;
}

bool cron_parse(const char *text, struct cron *cron, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(shorthands); i++)
        if (strcasecmp(text, shorthands[i][0]) == 0)
            text = shorthands[i][1];
    if (*text == '@')
        return error_set(
            error, "'%s' is none of @reboot, @hourly, @daily, @weekly, @monthly and @yearly", text);

    *cron = (struct cron){.either_day = true};
    uint64_t *sets[] = {&cron->minutes, &cron->hours, &cron->days, &cron->months, &cron->weekdays};
    size_t count = 0;
    for (; *(text += strspn(text, BLANKS)) && count < FIELD_COUNT; count++) {
        size_t length = strcspn(text, BLANKS);
        if (!read_field(text, length, &fields[count], sets[count], cron, error))
            return false;
        if (*text == '*' && (sets[count] == &cron->days || sets[count] == &cron->weekdays))
            cron->either_day = false;
        text += length;
    }
    if (count < FIELD_COUNT || *text)
        return error_set(error, "a schedule has five fields: minute, hour, day, month and weekday");
    if (cron->weekdays & BIT(7))
        cron->weekdays = (cron->weekdays | BIT(0)) & ~BIT(7);
    return can_come(cron) || error_set(error, "none of those months has such a day");
}

/* Below, a "wall" time is what the local clock shows, counted as if it were UTC. */

static bool day_matches(const struct cron *cron, const struct tm *date)
{
    bool day = cron->days & BIT(date->tm_mday), weekday = cron->weekdays & BIT(date->tm_wday);
    return cron->months & BIT(date->tm_mon + 1) &&
           (cron->either_day ? day || weekday : day && weekday);
}

/* The first match from `wall` on, but within its day; else the midnight that follows. */
static time_t advance(const struct cron *cron, time_t wall, bool *matches)
{
    struct tm date;
    time_t midnight = wall - wall % SECONDS_A_DAY;
    *matches = gmtime_r(&wall, &date) && day_matches(cron, &date);
    for (time_t minute = (wall - midnight + 59) / 60; *matches && minute < SECONDS_A_DAY / 60;
         minute++)
        if (cron->hours & BIT(minute / 60) && cron->minutes & BIT(minute % 60))
            return midnight + minute * 60;
    *matches = false;
    return midnight + SECONDS_A_DAY;
}

static long offset_at(time_t moment)
{
    struct tm local;
    return localtime_r(&moment, &local) ? local.tm_gmtoff : 0;
}

/* The first moment after `from` at which the offset is another, given that it is at `to`. */
static time_t find_change(time_t from, time_t to)
{
    long offset = offset_at(from);
    while (to - from > 1) {
        time_t middle = from + (to - from) / 2;
        *(offset_at(middle) == offset ? &from : &to) = middle;
    }
    return to;
}

static bool was_shown_before(time_t moment)
{
    long earlier = offset_at(moment - SECONDS_A_DAY), setback = earlier - offset_at(moment);
    return setback > 0 && offset_at(moment - setback) == earlier;
}

static bool matches_between(const struct cron *cron, time_t first_wall, time_t last_wall)
{
    bool matches = false;
    while (!matches && first_wall <= last_wall)
        first_wall = advance(cron, first_wall, &matches);
    return matches && first_wall <= last_wall;
}

/* Goes forward a day at most at a time, and stops at each change of the offset. */
time_t cron_next(const struct cron *cron, time_t after)
{
    bool follows_clock = cron->hours == EVERY_HOUR;
    int64_t end = after + (int64_t)LONGEST_WAIT_DAYS * SECONDS_A_DAY;
    tzset();
    for (time_t moment = after; moment >= 0 && moment < end;) {
        bool unused;
        long offset = offset_at(moment);
        time_t next = advance(cron, moment + 1 + offset, &unused) - offset;
        moment = offset_at(next) == offset ? next : find_change(moment, next);

        time_t wall = moment + offset_at(moment);
        time_t first_skipped = follows_clock ? wall : MIN(wall, moment + offset);
        if (matches_between(cron, first_skipped, wall) &&
            (follows_clock || !was_shown_before(moment)))
            return moment;
    }
    return -1;
}
