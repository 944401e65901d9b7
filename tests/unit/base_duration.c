#include "base/duration.h"
#include "unit.h"

static const struct {
    const char *text;
    usec_t span;
} durations[] = {
    {"250ms", 250 * MILLISECOND},
    {"1.5s", 1500 * MILLISECOND},
    {"1m30s", 90 * SECOND},
    {"2h", 2 * HOUR},
    {"7", 7 * SECOND},
    {"0", 0},
};

static const char *const not_durations[] = {"", "s", "-1s", "1,5s", "5x", "99999999999999999999h"};

TEST_EACH(reads_a_duration, durations)
{
    usec_t span = -1;

    ck_assert(duration_parse(durations[row].text, &span));
    ck_assert_int_eq(span, durations[row].span);
}

TEST_EACH(reads_back_what_it_wrote, durations)
{
    usec_t span = -1;

    ck_assert(duration_parse(duration_format(durations[row].span).text, &span));
    ck_assert_int_eq(span, durations[row].span);
}

TEST_EACH(refuses_what_is_no_duration, not_durations)
{
    usec_t span;

    ck_assert(!duration_parse(not_durations[row], &span));
}

TEST(a_moment_saturates_at_never)
{
    ck_assert_int_eq(duration_after(SECOND, NEVER), NEVER);
}
