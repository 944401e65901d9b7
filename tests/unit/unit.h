/* Check tests that register themselves. Each file is a suite that bears the file's name, and each
 * test runs in a process of its own.
 *
 *     TEST(reads_seconds)
 *     {
 *         ck_assert(...);
 *     }
 */
#ifndef TESTS_UNIT_H
#define TESTS_UNIT_H

#include <check.h>

struct unit_test {
    TTest check;
    int rows;
    struct unit_test *next;
};

struct unit_fixture {
    const char *file;
    SFun setup, teardown;
    struct unit_fixture *next;
};

void unit_add_test(struct unit_test *test);
void unit_add_fixture(struct unit_fixture *fixture);

/* Runs `count` times, with `row` from 0 up. */
#define TEST_ROWS(name, count)                                                             \
    static void name(int row);                                                             \
    __attribute__((constructor)) static void add_##name(void)                              \
    {                                                                                      \
        static struct unit_test test = {{#name, name, __FILE__, __LINE__}, (count), NULL}; \
        unit_add_test(&test);                                                              \
    }                                                                                      \
    static void name(int row __attribute__((unused)))

/* Runs once for each `table[row]`. */
#define TEST_EACH(name, table) TEST_ROWS(name, sizeof(table) / sizeof((table)[0]))

#define TEST(name) TEST_ROWS(name, 1)

/* Runs around every test of this file, in the test's process. Either function may be NULL. */
#define FIXTURE(setup, teardown)                                                \
    __attribute__((constructor)) static void add_fixture(void)                  \
    {                                                                           \
        static struct unit_fixture fixture = {__FILE__, setup, teardown, NULL}; \
        unit_add_fixture(&fixture);                                             \
    }

#endif
