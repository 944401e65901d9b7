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
