#include "base/macros.h"
#include "scopectl/snapshot.h"
#include "unit.h"

#include <stdio.h>

#define MEMBER(path, more) \
    "{\"path\":\"" path "\",\"kind\":\"service\",\"state\":\"running\",\"pid\":" more "}"
#define PLAIN(path) MEMBER(path, "null,\"restarts\":0")
#define ANSWER(members) "{\"ok\":true,\"members\":[" members "],\"pid\":1}"

static struct snapshot snapshot;
static json_t *answer;

static void tear_down(void)
{
    snapshot_free(&snapshot);
    json_decref(answer);
}

FIXTURE(NULL, tear_down)

static const struct {
    const char *line, *path;
    int64_t pid, uptime_ms;
    bool needs_jansson;
} forms[] = {
    {ANSWER(MEMBER("a", "7,\"restarts\":2,\"uptime_ms\":50")), "a", 7, 50, false},
    {ANSWER(MEMBER("é]", "null,\"restarts\":2")), "é]", ABSENT, ABSENT, false},
    {ANSWER(MEMBER("a\\\"b", "7,\"restarts\":2")), "a\"b", 7, ABSENT, true},
    {ANSWER(MEMBER("a", "7,\"restarts\":2,\"later\":{\"x\":[1]}")), "a", 7, ABSENT, true},
    {ANSWER(MEMBER("a", "7,\"uptime_ms\":50,\"restarts\":2")), "a", 7, 50, true},
};

TEST_EACH(a_member_reads_the_same_by_either_way, forms)
{
    answer = snapshot_read(&snapshot, forms[row].line);
    ck_assert_int_eq(field_number(answer, "pid"), 1);
    ck_assert_uint_eq(snapshot.count, 1);
    const struct row *member = &snapshot.rows[0];
    ck_assert_str_eq(member->path, forms[row].path);
    ck_assert_str_eq(member->state, "running");
    ck_assert_int_eq(member->pid, forms[row].pid);
    ck_assert_int_eq(member->restarts, 2);
    ck_assert_int_eq(member->uptime_ms, forms[row].uptime_ms);
    ck_assert_int_eq(member->details != NULL, forms[row].needs_jansson);
}

TEST(an_answer_that_is_cut_anywhere_is_refused)
{
    static const char whole[] = ANSWER(PLAIN("a") "," PLAIN("\\u00e9"));
    char part[sizeof whole];
    for (int length = 0; length < (int)sizeof whole - 1; length++) {
        snprintf(part, sizeof part, "%.*s", length, whole);
        ck_assert_ptr_null(snapshot_read(&snapshot, part));
        ck_assert_uint_eq(snapshot.count, 0);
    }
}

TEST(rails_go_on_while_a_sibling_follows)
{
    static const char line[] = ANSWER(PLAIN("/") "," PLAIN("a") "," PLAIN("a/x") "," PLAIN(
        "a/y") "," PLAIN("b") "," PLAIN("b/z"));
    static const uint64_t rails[] = {0, 2, 2 | 4, 2, 0, 0};
    answer = snapshot_read(&snapshot, line);
    ck_assert_uint_eq(snapshot.count, COUNT_OF(rails));
    for (size_t i = 0; i < snapshot.count; i++)
        ck_assert_uint_eq(snapshot.rows[i].rails, rails[i]);
}
