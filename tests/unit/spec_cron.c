#include "unit.h"

#include "spec/cron.h"

#include <stdlib.h>

/* Spelt out, so that the tests need no zone files. Both change on 29 March and 25 October 2026. */
#define BERLIN "CET-1CEST,M3.5.0,M10.5.0/3"
#define AT_MIDNIGHT "AAA3BBB,M3.5.0/0,M10.5.0/0"
#define FORMAT "%Y-%m-%d %H:%M"

static const struct {
    const char *zone, *schedule, *after, *first, *second; /* times are in UTC */
} runs[] = {
    {"UTC0", "*/15 * * * *", "2026-01-01 00:00", "2026-01-01 00:15", "2026-01-01 00:30"},
    {"UTC0", "5/30 9-17/8 * * *", "2026-01-01 09:10", "2026-01-01 09:35", "2026-01-01 17:05"},
    {"UTC0", "@MONTHLY", "2026-11-30 23:59", "2026-12-01 00:00", "2027-01-01 00:00"},
    {"UTC0", "0 0 * JAN,mar sat-sun", "2026-01-30 00:00", "2026-01-31 00:00", "2026-03-01 00:00"},
    {"UTC0", "0 0 13 * 7", "2026-01-10 00:00", "2026-01-11 00:00", "2026-01-13 00:00"},
    {"UTC0", "0 0 */2 * mon", "2026-01-01 00:00", "2026-01-05 00:00", "2026-01-19 00:00"},
    {"UTC0", "0 0 29 2 *", "2026-01-01 00:00", "2028-02-29 00:00", "2032-02-29 00:00"},
    {BERLIN, "30 2 * * *", "2026-03-28 12:00", "2026-03-29 01:00", "2026-03-30 00:30"},
    {BERLIN, "0,30 2,3 * * *", "2026-03-28 12:00", "2026-03-29 01:00", "2026-03-29 01:30"},
    {BERLIN, "30 * * * *", "2026-03-29 00:00", "2026-03-29 00:30", "2026-03-29 01:30"},
    {BERLIN, "30 2 * * *", "2026-10-24 12:00", "2026-10-25 00:30", "2026-10-26 01:30"},
    {BERLIN, "0 2,3 * * *", "2026-10-24 12:00", "2026-10-25 00:00", "2026-10-25 02:00"},
    {BERLIN, "@hourly", "2026-10-24 23:30", "2026-10-25 00:00", "2026-10-25 01:00"},
    {AT_MIDNIGHT, "@daily", "2026-03-28 12:00", "2026-03-29 03:00", "2026-03-30 02:00"},
    {AT_MIDNIGHT, "@daily", "2026-10-24 12:00", "2026-10-25 03:00", "2026-10-26 03:00"},
};

static time_t assert_next(const struct cron *cron, time_t after, const char *expected)
{
    char text[32];
    struct tm date;
    time_t next = cron_next(cron, after);
    strftime(text, sizeof text, FORMAT, gmtime_r(&next, &date));
    ck_assert_str_eq(text, expected);
    return next;
}

TEST_EACH(finds_the_next_runs, runs)
{
    struct cron cron;
    struct error error;
    struct tm date = {0};
    setenv("TZ", runs[row].zone, 1);
    ck_assert(cron_parse(runs[row].schedule, &cron, &error));
    ck_assert_ptr_nonnull(strptime(runs[row].after, FORMAT, &date));
    assert_next(&cron, assert_next(&cron, timegm(&date), runs[row].first), runs[row].second);
}

static const struct {
    const char *schedule, *reason;
} wrong[] = {
    {"* * * *", "five fields"},     {"* * * * * *", "five fields"}, {"60 * * * *", "no minute"},
    {"* 5-1 * * *", "no hour"},     {"* * 0 * *", "no day"},        {"* * * june *", "no month"},
    {"* * * * 1,", "no weekday"},   {"*/0 * * * *", "no minute"},   {"@often", "@daily"},
    {"0 0 30 feb *", "such a day"},
};

TEST_EACH(refuses_a_schedule, wrong)
{
    struct cron cron;
    struct error error;
    ck_assert(!cron_parse(wrong[row].schedule, &cron, &error));
    ck_assert_msg(strstr(error.message, wrong[row].reason), "%s", error.message);
}
