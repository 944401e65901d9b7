#include "scopectl/views/chart.h"
#include "unit.h"

#include <string.h>

static json_t *answer;
static struct chart chart;
static struct buffer chain;

static void set_up(void)
{
    answer = json_pack("{s:I,s:[]}", "now_us", (json_int_t)DAY, "members");
}

static void tear_down(void)
{
    chart_free(&chart);
    json_decref(answer);
    buffer_free(&chain);
}

FIXTURE(set_up, tear_down)

/* The moments are milliseconds. A path that ends in "s" is a scope's. */
static json_t *add(const char *path, int tier, int started, int ready, int signalled, int gone)
{
    bool is_scope = strchr("s/", path[strlen(path) - 1]);
    json_t *member = json_pack("{s:s,s:s,s:i,s:i,s:i,s:i,s:i}", "path", path, "kind",
                               is_scope ? "scope" : "service", "tier", tier, "started_us",
                               started * 1000, "ready_us", ready * 1000, "signalled_us",
                               signalled * 1000, "gone_us", gone * 1000);
    json_array_append_new(json_object_get(answer, "members"), member);
    return member;
}

/* The slowest chain of each panel. */
static const char *chains(void)
{
    ck_assert(chart_build(&chart, answer));
    for (struct panel *panel = chart.panels; panel < chart.panels + chart.panel_count; panel++) {
        buffer_add_text(&chain, panel->phase == CHART_START ? "start" : "stop");
        for (size_t i = 0; i < panel->count; i++)
            if (panel->bars[i].slowest)
                buffer_printf(&chain, " %s", panel->bars[i].member->path);
        buffer_add_char(&chain, ';');
    }
    return buffer_text(&chain);
}

TEST(the_chain_crosses_scopes_and_runs_backwards_in_a_stop)
{
    add("/", 0, 0, 60, 1000, 1090);
    add("dbs", 0, 0, 50, 1010, 1090);
    add("dbs/a", 0, 0, 50, 1010, 1020);
    add("dbs/b", 0, 0, 20, 1010, 1090);
    add("web", 1, 50, 60, 1000, 1010);
    ck_assert_str_eq(chains(), "start dbs/a web;stop web dbs/b;");
}

TEST(ending_just_before_is_not_being_waited_for)
{
    add("/", 0, 0, 90, -1, -1);
    add("db", 0, 0, 20, -1, -1);
    add("bystander", 0, 0, 25, -1, -1);
    json_object_set_new(add("web", 0, 30, 90, -1, -1), "after", json_pack("[s]", "db"));
    ck_assert_str_eq(chains(), "start db web;");
}

TEST(a_later_restart_gets_panels_of_its_own)
{
    add("/", 0, 0, 20, -1, -1);
    add("db", 0, 0, 10, -1, -1);
    add("web", 1, 60010, 60020, 60000, 60010);
    ck_assert_str_eq(chains(), "start db;stop web;start web;");
    ck_assert_int_eq(chart_span(&chart.panels[0]), 20 * MILLISECOND);
}
