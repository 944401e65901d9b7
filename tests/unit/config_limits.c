#include "config_fixture.h"

#include "config/load.h"

#include <stdio.h>
#include <unistd.h>

static struct buffer text;

static void teardown(void)
{
    buffer_free(&text);
    fixture_teardown();
}

FIXTURE(fixture_setup, teardown)

static void repeat(const char *part, size_t count)
{
    while (count-- > 0)
        buffer_add_text(&text, part);
}

TEST(ten_thousand_services_take_little_room)
{
    enum { COUNT = 10000, BYTES_EACH = 250 };
    for (int i = 0; i < COUNT; i++)
        buffer_printf(&text,
                      "[service:bench/s%d]\ncommand = /usr/bin/probe %d\nrestart = always\n"
                      "grace = 2s\nlog = inherit\n",
                      i, i);
    struct spec *spec = fixture_load(text.data);
    ck_assert_uint_eq(spec->count, COUNT + 2);
    ck_assert_uint_lt(spec->arena.total - spec->arena.left, (size_t)COUNT * BYTES_EACH);
}

TEST_ROWS(nests_down_to_the_limit, 2)
{
    buffer_add_text(&text, "[scope:");
    repeat("a/", LIMIT_DEPTH - 1 + (size_t)row);
    buffer_add_text(&text, "z]\n");
    if (row == 0)
        ck_assert_uint_eq(fixture_load(text.data)->count, LIMIT_DEPTH + 1);
    else
        fixture_refuse(text.data, "t.ini:1: the path is nested deeper than the limit of 64");
}

TEST(refuses_too_many_instances_before_making_them)
{
    fixture_refuse("[job:a]\ncommand = x\ninstances = 100000\n",
                   "t.ini:3: instances: the tree is larger");
}

TEST(refuses_a_file_that_is_too_large_or_endless)
{
    fixture_write("t.ini", "");
    ck_assert_int_eq(truncate("t.ini", LIMIT_TEXT_BYTES + 1), 0);
    fixture_refuse(NULL, "larger than the limit of 16 MiB");
    fixture_options.file = "/dev/zero";
    fixture_options.may_wait = true;
    fixture_refuse(NULL, "/dev/zero:1: a NUL byte");
}

TEST(refuses_a_variable_that_keeps_doubling)
{
    buffer_add_text(&text, "[scoped]\nenv = A=x\n");
    repeat("env = A=${A}${A}\n", 100);
    fixture_refuse(text.data, "expands to more than the limit");
}

TEST(refuses_includes_nested_too_deep)
{
    for (int i = 0; i <= LIMIT_INCLUDE_DEPTH; i++) {
        char name[20];
        snprintf(name, sizeof name, "%d", i);
        buffer_clear(&text);
        buffer_printf(&text, "[scoped]\ninclude = %d\n", i + 1);
        fixture_write(name, text.data);
    }
    fixture_refuse("[scoped]\ninclude = 0\n", "includes are nested deeper than the limit");
}

TEST(gives_up_after_many_errors)
{
    repeat("nonsense\n", (size_t)2 * LIMIT_FINDINGS);
    const char *findings = fixture_try(text.data);
    ck_assert_ptr_nonnull(strstr(findings, "too many errors"));
    ck_assert_ptr_null(strstr(findings, "t.ini:1001:"));
}

TEST(a_list_grows_up_to_its_limit)
{
    buffer_add_text(&text, "[job:a]\ncommand = x\n");
    repeat("watch = w\n", LIMIT_LIST_ITEMS);
    ck_assert_uint_eq(spec_words_count(fixture_load(text.data)->nodes[1]->triggers->watch),
                      LIMIT_LIST_ITEMS);
    repeat("watch = w\n", 1);
    fixture_refuse(text.data, "watch is given more often than the limit");
}
