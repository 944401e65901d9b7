#include "process/procfs.h"
#include "process/recovery/state_format.h"
#include "process/send_signal.h"
#include "process/spawn/child.h"
#include "unit.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

/* Signal 0 is delivered to nobody, should a guard fail. */
TEST(signals_never_reach_init_the_daemon_or_everyone)
{
    const int pids[] = {-1, 0, 1, -getpgrp(), getpid()}, groups[] = {-1, 0, 1, getpgrp()};
    for (size_t i = 0; i < COUNT_OF(pids); i++) {
        ck_assert(!send_signal(TO_PROCESS, pids[i], 0) && errno == EINVAL);
        ck_assert_int_eq(send_signal_open_pidfd(pids[i]), -1);
    }
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        ck_assert(!send_signal(TO_GROUP, groups[i], 0) && errno == EINVAL);
    ck_assert(!send_signal(TO_OWN_JOB, 0, 0));
    ck_assert(!send_signal(TO_EVERYONE, 0, 0));
}

TEST(a_process_cannot_forge_its_parent_through_its_name)
{
    struct proc_stat stat;
    ck_assert(
        procfs_parse_stat("9 (a) Z 1 (b) S 7 8 6 0 -1 0 0 0 0 0 0 0 0 0 20 0 1 0 555 0", &stat));
    ck_assert_str_eq(stat.name, "a) Z 1 (b");
    ck_assert(stat.pid == 9 && stat.parent == 7 && stat.group == 8 && stat.session == 6);
    ck_assert(stat.started == 555 && !stat.dead);
}

TEST(a_zombie_with_a_second_thread_lives)
{
    struct proc_stat stat;
    ck_assert(procfs_parse_stat("9 (a) Z 7 8 6 0 -1 0 0 0 0 0 0 0 0 0 20 0 1 0 555", &stat));
    ck_assert(stat.dead);
    ck_assert(procfs_parse_stat("9 (a) Z 7 8 6 0 -1 0 0 0 0 0 0 0 0 0 20 0 2 0 555", &stat));
    ck_assert(!stat.dead);
}

static const char *const broken_stats[] = {"", "9 (a", "9 )a( S", "9 (a)", "9 (a) S 7 8"};

TEST_EACH(a_broken_stat_is_refused, broken_stats)
{
    struct proc_stat stat;
    ck_assert(!procfs_parse_stat(broken_stats[row], &stat));
}

TEST(each_layer_of_the_environment_overrides_those_below)
{
    struct arena arena = {0};
    const spec_words layers[] = {
        (const char *[]){"A=top", "NOTIFY_SOCKET=own", NULL},
        NULL,
        (const char *[]){"A=middle", "AB=middle", NULL},
    };
    spec_words inherited = (const char *[]){"AB=old", "ABC=old", "LISTEN_FDS=2", NULL};
    spec_words merged = environment_merge(layers, COUNT_OF(layers), inherited, &arena);

    const char *expected[] = {"A=top", "NOTIFY_SOCKET=own", "AB=middle", "ABC=old"};
    for (size_t i = 0; i < COUNT_OF(expected); i++)
        ck_assert_str_eq(merged[i], expected[i]);
    ck_assert_ptr_null(merged[COUNT_OF(expected)]);
    arena_free(&arena);
}

struct position {
    uint32_t request, rank;
};

static struct state_format_record record_at(struct position outer, struct position inner)
{
    struct spec_node node = {
        .path = "a/b", .policy = &spec_default_policy, .hooks = &(struct spec_hooks){0}};
    struct proc_tree_description description = {
        &node, 4, {outer.request, outer.rank, inner.request, inner.rank}};

    struct state_format_record record = {0};
    state_format_describe(&record, &description);
    state_format_seal_record(&record);
    return record;
}

TEST(records_compare_in_start_order)
{
    const struct position rising[] = {{0, 0},     {0, 1}, {0, 255}, {0, 256},
                                      {0, 70000}, {1, 0}, {256, 3}, {UINT32_MAX, 0}};
    const size_t count = COUNT_OF(rising);
    for (size_t i = 1; i < count * count; i++) {
        struct state_format_record earlier =
            record_at(rising[(i - 1) / count], rising[(i - 1) % count]);
        struct state_format_record later = record_at(rising[i / count], rising[i % count]);
        ck_assert_int_lt(memcmp(earlier.order, later.order, sizeof later.order), 0);
    }
}

TEST(a_change_of_any_byte_spoils_a_record)
{
    struct state_format_record record = record_at((struct position){0, 1}, (struct position){0, 2});
    ck_assert(state_format_record_is_valid(&record));
    for (size_t i = 0; i < sizeof record; i++) {
        ((uint8_t *)&record)[i] ^= 0x10;
        ck_assert(!state_format_record_is_valid(&record));
        ((uint8_t *)&record)[i] ^= 0x10;
    }
}
