#include "base/file.h"
#include "spec/builder.h"
#include "spec/layout.h"
#include "state_check.h"
#include "unit.h"
#include "upgrade/state.h"
#include "upgrade/tree.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* Never change these: every later release must take over from them. Release 0.1.0 wrote the first,
 * and the second is the same tree as 0.2.0 saves it. */
#define FORMAT_1 SOURCE_DIR "/tests/fuzz/seeds/upgrade_state/format-1.json"
#define FORMAT_2 SOURCE_DIR "/tests/fuzz/seeds/upgrade_state/format-2.json"

static struct error error;
static struct state *state;
static struct spec *spec;

/* Closes `fd`. */
static struct state *read_and_close(int fd)
{
    struct state *read = state_read(fd, &error);
    close(fd);
    return read;
}

/* The state in `file`, with the first `from` replaced. */
static struct state *read_edited(const char *file, const char *from, const char *to)
{
    static char text[1 << 16];
    ck_assert(file_read_start(AT_FDCWD, file, text, sizeof text));
    const char *found = strstr(text, from);
    ck_assert_msg(found, "there is no %s", from);
    int fd = memfd_create("state", 0);
    dprintf(fd, "%.*s%s%s", (int)(found - text), text, to, found + strlen(from));
    return read_and_close(fd);
}

static void read_format_1(void)
{
    state = read_and_close(open(FORMAT_1, O_RDONLY));
    ck_assert_msg(state, "%s", error.message);
    spec = tree_read_spec(state->records, &error);
    ck_assert_msg(spec, "%s", error.message);
}

static void free_format_1(void)
{
    spec_release(spec);
    state_free(state);
}

FIXTURE(read_format_1, free_format_1)

static void assert_same(const struct spec *a, const struct spec *b)
{
    ck_assert_ptr_nonnull(b);
    ck_assert_uint_eq(a->count, b->count);
    for (size_t i = 0; i < a->count; i++) {
        ck_assert_str_eq(a->nodes[i]->path, b->nodes[i]->path);
        ck_assert(!spec_node_differs(a->nodes[i], b->nodes[i]));
        ck_assert_uint_eq(a->nodes[i]->rank, b->nodes[i]->rank);
    }
    ck_assert(layout_equal(&layout_daemon, &a->daemon, &b->daemon));
    ck_assert(spec_words_equal(a->environment, b->environment));
}

TEST(format_1_passes_the_trial)
{
    ck_assert_msg(state_check(state, &error), "%s", error.message);
}

TEST(format_1_still_means_what_it_meant)
{
    const struct spec_node *db = spec_find(spec, "data/db"), *web = spec_find(spec, "app/web");
    ck_assert_int_eq(spec->daemon.containment, CONTAINMENT_TRACKING);
    ck_assert_str_eq(db->process->env[0], "SHOP=caf\xc3\xa9");
    ck_assert_int_eq(db->process->rlimits[0].resource, RLIMIT_NOFILE);
    ck_assert_uint_eq(db->process->rlimits[0].limit.rlim_cur, 512);
    ck_assert_int_eq(db->process->umask, -1);
    ck_assert_int_eq(db->checks->ready.kind, PROBE_LOG);
    ck_assert_int_eq(db->checks->health.kind, PROBE_FILE);
    ck_assert_int_eq(db->log->out.kind, SINK_FILE);
    ck_assert_int_eq(db->policy->restart, RESTART_ALWAYS);
    ck_assert_int_eq(db->policy->stop_signal, SIGINT);
    ck_assert_int_eq(db->policy->stop_target, STOP_TARGET_TREE);
    ck_assert_int_eq(db->policy->grace, 7 * SECOND);
    ck_assert_str_eq(db->hooks->cleanup.items[0][0], "true");
    ck_assert_int_eq(web->parent->policy->order, ORDER_PARALLEL);
    ck_assert_int_eq(web->parent->policy->strategy, STRATEGY_REST_FOR_ONE);
    ck_assert_int_eq(web->policy->role, ROLE_OPTIONAL);
    ck_assert_uint_eq(web->policy->restart_limit, SPEC_FOREVER);
    ck_assert_int_eq(web->log->out.kind, SINK_NONE);
    ck_assert_uint_eq(web->links->needs.count, 2);
    ck_assert_str_eq(web->triggers->listen[0].path, "/srv/shop/web.sock");
}

/* Format 1 spells out every setting and format 2 leaves the defaults out, so this also fails if a
 * default changes, which would change what a saved state means. */
TEST(format_2_still_means_what_it_meant)
{
    struct state *stored = read_and_close(open(FORMAT_2, O_RDONLY));
    ck_assert_msg(stored && state_check(stored, &error), "%s", error.message);
    struct spec *same = tree_read_spec(stored->records, &error);
    assert_same(spec, same);
    spec_release(same);
    state_free(stored);
}

static void assert_has(const struct state *migrated, const char *text)
{
    struct records all = migrated->records;
    ck_assert_msg(memmem(all.next, (size_t)(all.end - all.next), text, strlen(text)), "no %s",
                  text);
}

TEST(the_migration_names_what_format_1_numbered)
{
    assert_has(state, "\"stdout\":{\"kind\":\"file\",\"sink\":\"/srv/shop/db.log\"}");
    assert_has(state, "\"sequence\":10,\"stream\":\"merged\",\"text\":\"accepting\\n\"");
    assert_has(state, "\"pipes\":[{\"fd\":24,\"stream\":\"merged\"");
    assert_has(state, "{\"name\":\"stderr\",\"kind\":\"standard\"");

    struct state *queued = read_edited(FORMAT_1, "\"pools\":[]",
                                       "\"pools\":[{\"queue\":[{\"topic\":12}],\"channels\":[{"
                                       "\"stage\":2,\"notice\":{\"topic\":4}}]}]");
    assert_has(queued, "\"queue\":[{\"type\":\"TICK_60\"}]");
    assert_has(queued, "{\"stage\":\"header\",\"event\":{\"type\":\"PROCESS_STATE_EXITED\"}}");
    state_free(queued);
}

TEST(supervisor_env_becomes_four_settings)
{
    struct state *edited = read_edited(FORMAT_1, "\"supervisor_env\":0", "\"supervisor_env\":1");
    assert_has(edited, "\"supervisor_variables\":true");
    assert_has(edited, "\"keeps_stdin_open\":true");
    assert_has(edited, "\"keeps_daemon_home\":true");
    assert_has(edited, "\"reopens_logs_on_usr2\":true");
    ck_assert_msg(state_check(edited, &error), "%s", error.message);
    state_free(edited);
}

TEST(a_supervisord_program_that_is_started_by_hand_keeps_its_place)
{
    ck_assert(!spec_find(spec, "debug")->policy->keep_place);
    struct state *edited =
        read_edited(FORMAT_1,
                    "\"autostart\":0,\"await_ready\":1,\"role\":0,\"start_timeout\":90000000,"
                    "\"start_retries\":0,\"retry_delay\":0",
                    "\"autostart\":0,\"await_ready\":0,\"role\":1,\"retry_delay\":1000000");
    struct spec *program = tree_read_spec(edited->records, &error);
    ck_assert(spec_find(program, "debug")->policy->keep_place);
    spec_release(program);
    state_free(edited);
}

TEST(what_cannot_be_honoured_is_refused_by_name)
{
    static const struct {
        const char *file, *from, *to, *message;
    } cases[] = {
        {FORMAT_1, "\"pid\":14,\"open\"", "\"pid\":0,\"open\"", "data/db: it was not at rest"},
        {FORMAT_1, "\"resting\"", "\"ending\"", "does not know the value \"ending\" of \"stage\""},
        {FORMAT_1, "\"role\":0", "\"role\":3", "cannot convert the state from format 1"},
        {FORMAT_1, "\"policy\":5", "\"policy\":6", "cannot convert the state from format 1"},
        {FORMAT_2, "\"version\":2", "\"version\":99", "the state has format 99"},
        {FORMAT_2, "\"always\"", "\"daily\"", "does not know the value \"daily\" of \"restart\""},
        {FORMAT_2, "\"always\"", "1", "the setting \"restart\" has a wrong value"},
        {FORMAT_2, "\"grace\"", "\"cpu_quota\"", "does not know the setting \"cpu_quota\""},
        {FORMAT_2, "\"process\":0", "\"process\":1", "a group of settings is missing"},
        {FORMAT_2, "{\"member\":", "{\"other\":", "the tree has 9 members, but 8 were saved"},
        {FORMAT_2, "{\"member\":{", "{\"member\":{{", "cannot read a \"member\" record"},
        {FORMAT_2, "\n{\"daemon\":", "", "the state is cut short"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct state *edited = read_edited(cases[i].file, cases[i].from, cases[i].to);
        ck_assert_msg(!edited || !state_check(edited, &error), "%s was accepted", cases[i].to);
        ck_assert_msg(strstr(error.message, cases[i].message), "%s: %s", cases[i].to,
                      error.message);
        state_free(edited);
    }
}

TEST(a_setting_that_was_not_saved_has_its_default)
{
    struct state *edited = read_edited(FORMAT_1, "\"grace\":7000000,", "");
    struct spec *older = tree_read_spec(edited->records, &error);
    ck_assert_int_eq(older->nodes[0]->policy->grace, SPEC_DEFAULT_GRACE);
    spec_release(older);
    state_free(edited);
}

/* A descriptor, or -1. */
static int save(const struct spec *original, const char *scope)
{
    struct record_writer writer = state_begin();
    specs_save(original, scope, &writer);
    return state_finish(&writer, json_object(), &error);
}

static void assert_holds(int fd, const char *type, const struct spec *original)
{
    struct state *saved = read_and_close(fd);
    struct records records = saved->records;
    json_t *record;
    ck_assert(record_read(&records, type, &record, &error));
    struct spec *again = specs_read(record, &records, &error);
    assert_same(original, again);
    spec_release(again);
    json_decref(record);
    state_free(saved);
}

TEST(words_that_are_not_utf8_survive)
{
    const char *const words[] = {"caf\xe9", "", "A=\xff\x01", "two\nlines", NULL};
    struct spec *job =
        spec_for_exec(spec, spec->nodes[0], &(struct spec_exec){"job", words, "", 0});
    assert_holds(save(job, "/"), "transient_spec", job);
    spec_release(job);
}

static long allocations_left;

static void *allocate_but_once(size_t size)
{
    return allocations_left-- == 0 ? NULL : malloc(size);
}

TEST(a_spec_is_saved_whole_or_not_at_all)
{
    long failures = 0;
    for (long turn = 0; allocations_left <= 0; turn++) {
        allocations_left = turn;
        json_set_alloc_funcs(allocate_but_once, free);
        int fd = save(spec, NULL);
        json_set_alloc_funcs(malloc, free);
        failures += fd < 0;
        if (fd >= 0)
            assert_holds(fd, "spec", spec);
    }
    ck_assert_int_gt(failures, 100);
}
