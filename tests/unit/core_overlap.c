/* Requests that meet one another, or trouble that is not of their making. */
#include "rehearsal.h"

FIXTURE(NULL, end_rehearsal)

TEST(a_short_grace_is_for_one_stop_only)
{
    boot(SERVICE("s/inner/a", "slow") SERVICE("s/inner/b", "run"));
    ask_stop("s/inner", NEVER);
    EXPECT_DONE(ask_stop("s", 0));
    ask_start("s");
    happened();
    EXPECT_DONE(ask_stop("s/inner/b", NEVER));
    EXPECT(happened(), "-s/inner/b");
}

TEST(a_stop_cancels_a_start_that_has_yet_to_begin)
{
    boot_quietly(SERVICE("a", "slow"));
    ask_stop("a", NEVER);
    const struct answer *start = ask_start("a"), *stop = ask_stop("a", NEVER);
    EXPECT(outcome_of(start), "a:cancelled");
    pass(3 * SECOND);
    EXPECT_DONE(stop);
    EXPECT(happened(), "-a");
}

TEST(a_rolling_restart_passes_over_what_is_stopped_meanwhile)
{
    boot_quietly(SERVICE("w/1", "slow") SERVICE("w/2", "run") SERVICE("w/3", "run"));
    const struct answer *rolling = ask_rolling("w");
    ask_stop("w/2", NEVER);
    pass(3 * SECOND);
    EXPECT_DONE(rolling);
    EXPECT(happened(), "-w/1 -w/2 +w/1 -w/3 +w/3");
}
