#include "scoped/upgrade/specs.h"
#include "scoped/upgrade/state.h"
#include "scoped/upgrade/tree.h"
#include "spec/builder.h"
#include "unit.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Release 0.1.0 wrote it. Never change it: every later release must take over from that one. */
#define FORMAT_1 SOURCE_DIR "/tests/fuzz/seeds/upgrade_state/format-1.json"

static struct error error;
static json_t *state, *tree;
static struct spec *spec;

static void read_format_1(void)
{
    int fd = open(FORMAT_1, O_RDONLY);
    state = state_read(fd, &error);
    ck_assert_msg(state, "%s", error.message);
    close(fd);
    tree = json_object_get(state, "tree");
    spec = tree_read_spec(tree, &error);
    ck_assert_msg(spec, "%s", error.message);
}

static void free_format_1(void)
{
    spec_release(spec);
    json_decref(state);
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

TEST(a_member_that_was_not_at_rest_fails_the_trial)
{
    json_t *db = json_object_get(json_object_get(tree, "members"), "data/db");
    json_object_set_new(db, "stage", json_string("ending"));
    ck_assert(!state_check(state, &error));
    ck_assert_str_eq(error.message, "data/db: it was not at rest");
}

TEST(a_setting_that_was_not_saved_has_its_default)
{
    json_t *groups = json_object_get(json_object_get(tree, "spec"), "groups");
    json_object_del(json_array_get(json_object_get(groups, "policy"), 0), "grace");
    struct spec *older = tree_read_spec(tree, &error);
    ck_assert_int_eq(older->nodes[0]->policy->grace, SPEC_DEFAULT_GRACE);
    spec_release(older);
}

TEST(words_that_are_not_utf8_survive)
{
    const char *const words[] = {"caf\xe9", "", "A=\xff\x01", NULL};
    struct spec *job =
        spec_for_exec(spec, spec->nodes[0], &(struct spec_exec){"job", words, "", 0});
    json_t *saved = specs_save(job);
    struct spec *again = specs_read(saved, &error);
    assert_same(job, again);
    ck_assert_str_eq(again->nodes[0]->argv[0], words[0]);
    json_decref(saved);
    spec_release(again);
    spec_release(job);
}

static long allocations_left;

static void *allocate_but_once(size_t size)
{
    return allocations_left-- == 0 ? NULL : malloc(size);
}

TEST(a_spec_is_saved_whole_or_not_at_all)
{
    json_set_alloc_funcs(allocate_but_once, free);
    long failures = 0;
    for (long turn = 0; allocations_left <= 0; turn++) {
        allocations_left = turn;
        json_t *saved = specs_save(spec);
        failures += !saved;
        if (saved) {
            struct spec *again = specs_read(saved, &error);
            assert_same(spec, again);
            spec_release(again);
        }
        json_decref(saved);
    }
    ck_assert_int_gt(failures, 100);
}
