#include "scopectl/views/chart.h"

#include "scopectl/format.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* Nothing has been under way for this long between two panels. */
#define PANEL_GAP (250 * MILLISECOND)

static bool contains(const char *scope, const char *path)
{
    size_t length = strlen(scope);
    return scope[0] == '/' || (strncmp(scope, path, length) == 0 && path[length] == '/');
}

static struct chart_member read_member(const json_t *object, const struct chart_member *previous)
{
    const char *path = field_text(object, "path");
    const struct chart_member *parent = previous;
    while (parent && !contains(parent->path, path))
        parent = parent->parent;
    return (struct chart_member){object, path, parent, parent ? parent->depth + 1 : 0,
                                 strcmp(field_text(object, "kind"), "scope") == 0};
}

static bool is_in_state(const struct chart_member *member, const char *state)
{
    return strcmp(field_text(member->object, "state"), state) == 0;
}

static bool read_start(struct bar *bar, const struct chart_member *member, usec_t now)
{
    usec_t started = field_number(member->object, "started_us");
    usec_t ready = field_number(member->object, "ready_us");
    usec_t signalled = field_number(member->object, "signalled_us");
    usec_t gone = field_number(member->object, "gone_us");
    *bar = (struct bar){member, started, ready, .phase = CHART_START};
    if (ready < started) {
        bool ended = signalled >= started || gone >= started;
        bar->outcome = ended ? BAR_CUT_SHORT : BAR_UNDER_WAY;
        bar->end = signalled >= started ? signalled : ended ? gone : MAX(now, started);
    }
    return started >= 0;
}

static bool read_stop(struct bar *bar, const struct chart_member *member, usec_t now)
{
    usec_t signalled = field_number(member->object, "signalled_us");
    usec_t gone = field_number(member->object, "gone_us");
    *bar = (struct bar){member, signalled, gone, .phase = CHART_STOP};
    if (gone < signalled) {
        bar->outcome = BAR_UNDER_WAY;
        bar->end = MAX(now, signalled);
    }
    bool stopping = is_in_state(member, "stopping") || is_in_state(member, "disposing");
    return signalled >= 0 && (gone >= signalled || stopping);
}

/* Where the clock cannot tell, scopes come before their members, and those in their order. */
static int compare_beginnings(const void *left, const void *right)
{
    const struct bar *a = left, *b = right;
    if (a->phase != b->phase)
        return COMPARE(a->phase, b->phase);
    if (a->begin != b->begin)
        return COMPARE(a->begin, b->begin);
    if (a->phase == CHART_START)
        return COMPARE(a->member, b->member);
    if (a->member->is_scope && contains(a->member->path, b->member->path))
        return -1;
    if (b->member->is_scope && contains(b->member->path, a->member->path))
        return 1;
    return COMPARE(b->member, a->member);
}

static int compare_ends(const void *left, const void *right)
{
    const struct bar *a = left, *b = right;
    return a->end != b->end ? COMPARE(a->end, b->end) : compare_beginnings(a, b);
}

static int compare_panels(const void *left, const void *right)
{
    const struct panel *a = left, *b = right;
    return a->begin != b->begin ? COMPARE(a->begin, b->begin) : COMPARE(b->phase, a->phase);
}

/* Whether the tree makes `later` wait for `earlier` in a start. */
static bool starts_after(const struct chart_member *later, const struct chart_member *earlier)
{
    while (later->parent != earlier->parent)
        if (later->depth > earlier->depth)
            later = later->parent;
        else
            earlier = earlier->parent;
    FIELD_EACH (needed, later->object, "after")
        if (strcmp(field_as_text(needed.value), earlier->path) == 0)
            return true;
    return field_number(later->object, "tier") > field_number(earlier->object, "tier");
}

static bool waited_for(const struct bar *bar, const struct bar *other)
{
    if (other->end > bar->begin)
        return false;
    return bar->phase == CHART_START ? starts_after(bar->member, other->member)
                                     : starts_after(other->member, bar->member);
}

/* From the service or job that ended last, back through the last that each had to wait for. */
static void mark_slowest_chain(struct panel *panel)
{
    const struct bar *link = NULL;
    qsort(panel->bars, panel->count, sizeof *panel->bars, compare_ends);
    for (size_t i = panel->count; i-- > 0;) {
        struct bar *bar = &panel->bars[i];
        bar->slowest = !bar->member->is_scope && (!link || waited_for(link, bar));
        if (bar->slowest)
            link = bar;
    }
    qsort(panel->bars, panel->count, sizeof *panel->bars, compare_beginnings);
}

static void make_panels(struct chart *chart, size_t bar_count)
{
    struct panel *panel = NULL;
    qsort(chart->bars, bar_count, sizeof *chart->bars, compare_beginnings);
    for (struct bar *bar = chart->bars; bar < chart->bars + bar_count; bar++) {
        if (!panel || panel->phase != bar->phase || bar->begin - panel->end > PANEL_GAP) {
            panel = &chart->panels[chart->panel_count++];
            *panel = (struct panel){bar, 0, bar->begin, bar->end, bar->phase};
        }
        panel->count++;
        panel->end = MAX(panel->end, bar->end);
    }
    for (size_t i = 0; i < chart->panel_count; i++)
        mark_slowest_chain(&chart->panels[i]);
    qsort(chart->panels, chart->panel_count, sizeof *chart->panels, compare_panels);
}

bool chart_build(struct chart *chart, const json_t *answer)
{
    size_t most = json_array_size(json_object_get(answer, "members")) + 1, bar_count = 0;
    *chart = (struct chart){
        .members = calloc(most, sizeof *chart->members),
        .bars = calloc(2 * most, sizeof *chart->bars),
        .panels = calloc(2 * most, sizeof *chart->panels),
        .now = field_number(answer, "now_us"),
    };
    if (!chart->members || !chart->bars || !chart->panels)
        return false;
    FIELD_EACH (object, answer, "members") {
        struct chart_member *member = &chart->members[object.index];
        *member = read_member(object.value, object.index > 0 ? member - 1 : NULL);
        bar_count += read_start(&chart->bars[bar_count], member, chart->now);
        bar_count += read_stop(&chart->bars[bar_count], member, chart->now);
    }
    make_panels(chart, bar_count);
    return true;
}

void chart_free(struct chart *chart)
{
    free(chart->members);
    free(chart->bars);
    free(chart->panels);
}

void chart_add_title(struct buffer *out, const struct chart *chart, const struct panel *panel)
{
    struct short_text span = format_span(panel->end - panel->begin);
    buffer_add_text(out, panel->phase == CHART_START ? "Start: " : "Stop: ");
    if (panel->end >= chart->now)
        buffer_printf(out, "under way for %s", span.text);
    else
        buffer_printf(out, "took %s, %s ago", span.text,
                      duration_format_rounded(chart->now - panel->end).text);
}

usec_t chart_span(const struct panel *panel)
{
    return MAX(panel->end - panel->begin, 1);
}
