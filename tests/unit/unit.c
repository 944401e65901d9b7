/* Runs the registered tests: all, or those of the suites that the arguments name. */
#include "unit.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TIMEOUT_SECONDS = 60 };

static struct unit_test *tests, **tests_end = &tests;
static struct unit_fixture *fixtures;

void unit_add_test(struct unit_test *test)
{
    *tests_end = test;
    tests_end = &test->next;
}

void unit_add_fixture(struct unit_fixture *fixture)
{
    fixture->next = fixtures;
    fixtures = fixture;
}

static bool is_wanted(const char *suite, char **prefixes)
{
    for (char **prefix = prefixes; *prefix; prefix++)
        if (strncmp(suite, *prefix, strlen(*prefix)) == 0)
            return true;
    return !*prefixes;
}

static TCase *add_suite(SRunner *runner, const char *file)
{
    Suite *suite = suite_create(basename(file));
    TCase *group = tcase_create(basename(file));

    tcase_set_timeout(group, TIMEOUT_SECONDS);
    for (const struct unit_fixture *fixture = fixtures; fixture; fixture = fixture->next)
        if (strcmp(fixture->file, file) == 0)
            tcase_add_checked_fixture(group, fixture->setup, fixture->teardown);
    suite_add_tcase(suite, group);
    srunner_add_suite(runner, suite);
    return group;
}

int main(int argc, char **argv)
{
    SRunner *runner = srunner_create(NULL);
    TCase *group = NULL;
    const char *file = "";

    for (const struct unit_test *test = tests; test; test = test->next) {
        if (argc > 1 && !is_wanted(basename(test->check.file), argv + 1))
            continue;
        if (strcmp(file, test->check.file) != 0) {
            file = test->check.file;
            group = add_suite(runner, file);
        }
        tcase_add_loop_test(group, &test->check, 0, test->rows);
    }
    srunner_run_all(runner, CK_ENV);

    int failed = srunner_ntests_failed(runner);
    int passed = srunner_ntests_run(runner) - failed;

    srunner_free(runner);
    printf("unit: %d passed, %d failed\n", passed, failed);
    return failed == 0 && passed > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
