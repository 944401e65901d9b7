#include "base/signals.h"
#include "base/text.h"
#include "unit.h"

#include <signal.h>

TEST(every_standard_signal_has_a_name_that_reads_back)
{
    for (int signal = SIGHUP; signal <= SIGSYS; signal++) {
        struct signal_text name = signal_name(signal);
        const char *bare = text_after(name.text, "SIG");

        ck_assert_msg(bare, "signal %d has no name", signal);
        ck_assert_int_eq(signal_parse(name.text), signal);
        ck_assert_int_eq(signal_parse(bare), signal);
    }
}

TEST(real_time_signals_count_from_the_first)
{
    ck_assert_int_eq(signal_parse("sigrtmin+2"), SIGRTMIN + 2);
    ck_assert_int_eq(signal_parse("RTMIN+"), 0);
    ck_assert_int_eq(signal_parse("RTMIN+99"), 0);
}
