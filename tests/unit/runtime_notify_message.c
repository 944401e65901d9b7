#include "runtime/check/notify_message.h"
#include "unit.h"

#include <string.h>

static struct notify_message parse(const char *text)
{
    return notify_message_parse(text, strlen(text));
}

TEST(reads_every_key_of_one_message)
{
    struct notify_message message =
        parse("X=1\nREADY=1\nSTATUS=a = b\nMAINPID=42\nEXTEND_TIMEOUT_USEC=1500\nWATCHDOG=1");
    ck_assert(message.ready && message.heartbeat);
    ck_assert_int_eq(message.main_pid, 42);
    ck_assert_int_eq(message.extension, 1500);
    ck_assert_uint_eq(message.status_length, 5);
    ck_assert_mem_eq(message.status, "a = b", 5);
}

static const char *const meaningless[] = {
    "",           "READY=0",    "READY=11",           " READY=1",
    "READY",      "ready=1",    "X=READY=1",          "MAINPID=",
    "MAINPID=-1", "MAINPID=7x", "MAINPID=4294967297", "EXTEND_TIMEOUT_USEC=-5",
};

TEST_EACH(ignores_what_it_does_not_understand, meaningless)
{
    struct notify_message message = parse(meaningless[row]);
    ck_assert(!message.ready && !message.heartbeat && !message.status);
    ck_assert(!message.main_pid && !message.extension);
}

TEST(takes_the_largest_extension_for_ever)
{
    ck_assert_int_eq(parse("EXTEND_TIMEOUT_USEC=18446744073709551615").extension, NEVER);
}

TEST(reads_the_period_of_the_watchdog)
{
    ck_assert_int_eq(parse("WATCHDOG_USEC=30000000").watchdog, 30 * SECOND);
    ck_assert_int_eq(parse("WATCHDOG_USEC=0").watchdog, NEVER);
    ck_assert_int_eq(parse("STOPPING=1").watchdog, NEVER);
    ck_assert_int_eq(parse("WATCHDOG_USEC=soon").watchdog, 0);
}

TEST(allows_a_nul_at_the_end)
{
    ck_assert(notify_message_parse("READY=1", sizeof "READY=1").ready);
}
