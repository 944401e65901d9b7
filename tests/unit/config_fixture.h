/* Loads files from a directory of the test's own. */
#ifndef TESTS_CONFIG_FIXTURE_H
#define TESTS_CONFIG_FIXTURE_H

#include "config/config.h"
#include "unit.h"

/* It becomes the working directory, so the main file is reported as "t.ini". */
extern char fixture_directory[];
/* What the next load uses, and what the last one made. */
extern struct config_options fixture_options;
extern struct spec *fixture_spec;

void fixture_setup(void);
void fixture_teardown(void);

void fixture_write_bytes(const char *name, const void *bytes, size_t size);
void fixture_write(const char *name, const char *text);

/* Writes `text` to t.ini unless it is NULL, loads that, and returns the findings. */
const char *fixture_try(const char *text);
/* The same, and there must be no error. */
struct spec *fixture_load(const char *text);
/* The same, and it must fail with a report that has `finding` in it. */
void fixture_refuse(const char *text, const char *finding);

const struct spec_node *fixture_node(const char *path);
/* The dump of the last load, with fixture_directory as "DIR". Valid until the next call. */
const char *fixture_dump(void);
/* The words joined by |. Valid until the next call. */
const char *fixture_join(spec_words words);

#define assert_contains(text, part)                                                   \
    do {                                                                              \
        const char *whole = (text);                                                   \
        ck_assert_msg(strstr(whole, part), "'%s' is not in: %.2500s", (part), whole); \
    } while (0)

#endif
