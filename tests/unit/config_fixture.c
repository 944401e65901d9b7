#include "config_fixture.h"
#include "supervisord/config/dialect.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define TEMPLATE "/tmp/scoped-config-XXXXXX"

char fixture_directory[sizeof TEMPLATE];
struct config_options fixture_options;
struct spec *fixture_spec;

static struct config_report report;
static struct buffer dump, joined;

void fixture_setup(void)
{
    static const char *const environment[] = {
        "PATH=/usr/bin:/bin", "ONE=1", "TWO=a b", "EMPTY=", "DOLLAR=$ONE", NULL};
    memcpy(fixture_directory, TEMPLATE, sizeof TEMPLATE);
    ck_assert_ptr_nonnull(mkdtemp(fixture_directory));
    ck_assert_int_eq(chdir(fixture_directory), 0);
    fixture_options = (struct config_options){
        .dialect = &supervisord_dialect, .file = "t.ini", .environment = environment};
}

static int remove_entry(const char *path, const struct stat *status UNUSED, int type UNUSED,
                        struct FTW *walk UNUSED)
{
    return remove(path);
}

static void forget(void)
{
    spec_release(fixture_spec);
    fixture_spec = NULL;
    buffer_free(&report.text);
    report = (struct config_report){0};
}

void fixture_teardown(void)
{
    forget();
    buffer_free(&dump);
    buffer_free(&joined);
    ck_assert_int_eq(nftw(fixture_directory, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}

void fixture_write_bytes(const char *name, const void *bytes, size_t size)
{
    FILE *file = fopen(name, "we");
    ck_assert_ptr_nonnull(file);
    ck_assert_uint_eq(fwrite(bytes, 1, size, file), size);
    ck_assert_int_eq(fclose(file), 0);
}

void fixture_write(const char *name, const char *text)
{
    fixture_write_bytes(name, text, strlen(text));
}

const char *fixture_try(const char *text)
{
    forget();
    if (text)
        fixture_write("t.ini", text);
    fixture_spec = config_load(&fixture_options, &report);
    ck_assert(!fixture_spec == (report.errors > 0));
    return config_report_text(&report);
}

struct spec *fixture_load(const char *text)
{
    const char *findings = fixture_try(text);
    ck_assert_msg(fixture_spec, "%.2500s", findings);
    return fixture_spec;
}

void fixture_refuse(const char *text, const char *finding)
{
    assert_contains(fixture_try(text), finding);
    ck_assert_ptr_null(fixture_spec);
}

const struct spec_node *fixture_node(const char *path)
{
    const struct spec_node *node = spec_find(fixture_spec, path);
    ck_assert_msg(node, "there is no %s", path);
    return node;
}

const char *fixture_dump(void)
{
    struct buffer whole = {0};
    config_dump(fixture_spec, &whole);
    buffer_clear(&dump);
    const char *rest = buffer_text(&whole);
    for (const char *at; (at = strstr(rest, fixture_directory));
         rest = at + strlen(fixture_directory))
        buffer_printf(&dump, "%.*sDIR", (int)(at - rest), rest);
    buffer_add_text(&dump, rest);
    buffer_free(&whole);
    return buffer_text(&dump);
}

const char *fixture_join(spec_words words)
{
    buffer_clear(&joined);
    for (size_t i = 0; words && words[i]; i++)
        buffer_printf(&joined, "%s%s", i > 0 ? "|" : "", words[i]);
    return buffer_text(&joined);
}
