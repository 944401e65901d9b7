#include "scopectl/format.h"
#include "scopectl/views/chart.h"

#include <sys/param.h>

enum { MARK_WIDTH = 2, WIDEST_PATH = 26, TIME_WIDTH = 8, GAP = 2, NARROWEST_TRACK = 8 };

struct columns {
    int path_width, begin, end, took, track, track_width;
};

static struct columns lay_out(const struct canvas *out, const struct chart *chart)
{
    struct columns at = {.path_width = sizeof "MEMBER" - 1};
    for (const struct panel *panel = chart->panels; panel < chart->panels + chart->panel_count;
         panel++)
        for (size_t i = 0; i < panel->count; i++)
            at.path_width = MAX(at.path_width, canvas_text_width(panel->bars[i].member->path));
    at.path_width = MIN(at.path_width, MAX(WIDEST_PATH, out->width / 3));
    at.begin = MARK_WIDTH + at.path_width + 1 + TIME_WIDTH;
    at.end = at.begin + TIME_WIDTH;
    at.took = at.end + TIME_WIDTH;
    at.track = at.took + GAP;
    at.track_width = MAX(out->width - at.track, NARROWEST_TRACK);
    return at;
}

static void put_heading(struct canvas *out, const struct chart *chart, const struct panel *panel,
                        const struct columns *at)
{
    struct buffer title = {0};
    bool starts = panel->phase == CHART_START;
    chart_add_title(&title, chart, panel);
    canvas_put(out, STYLE_BOLD, buffer_text(&title));
    buffer_free(&title);
    canvas_end_line(out);
    canvas_pad_to(out, MARK_WIDTH);
    canvas_put(out, STYLE_DIM, "MEMBER");
    canvas_put_right(out, STYLE_DIM, starts ? "STARTED" : "SIGNAL", at->begin);
    canvas_put_right(out, STYLE_DIM, starts ? "READY" : "GONE", at->end);
    canvas_put_right(out, STYLE_DIM, "TOOK", at->took);
    canvas_end_line(out);
}

static enum style style_of(const struct bar *bar)
{
    if (bar->outcome == BAR_CUT_SHORT)
        return STYLE_BAD;
    if (bar->member->is_scope)
        return STYLE_DIM;
    return bar->slowest ? STYLE_BUSY : STYLE_PATH;
}

static int cell_of(const struct panel *panel, usec_t moment, const struct columns *at)
{
    return (int)((double)(moment - panel->begin) / (double)chart_span(panel) * at->track_width);
}

static void put_track(struct canvas *out, const struct panel *panel, const struct bar *bar,
                      const struct columns *at)
{
    int first = MIN(cell_of(panel, bar->begin, at), at->track_width - 1);
    int end = MAX(cell_of(panel, bar->end, at), first + 1);
    canvas_pad_to(out, at->track + first);
    for (int cell = first; cell < end; cell++)
        if (bar->member->is_scope)
            canvas_put_symbol(out, style_of(bar), "─", "-");
        else if (bar->slowest)
            canvas_put_symbol(out, style_of(bar), "█", "#");
        else
            canvas_put_symbol(out, style_of(bar), "▒", "=");
}

static void put_bar(struct canvas *out, const struct panel *panel, const struct bar *bar,
                    const struct columns *at)
{
    static const char *const unfinished[] = {
        [BAR_UNDER_WAY] = "not yet", [BAR_CUT_SHORT] = "never"};
    canvas_put(out, STYLE_BUSY, bar->slowest ? "* " : "  ");
    canvas_put_tail(out, bar->member->is_scope ? STYLE_BOLD : STYLE_PLAIN, bar->member->path,
                    at->path_width);
    canvas_put_right(out, STYLE_DIM, format_span(bar->begin - panel->begin).text, at->begin);
    if (bar->outcome == BAR_FINISHED)
        canvas_put_right(out, STYLE_DIM, format_span(bar->end - panel->begin).text, at->end);
    else
        canvas_put_right(out, style_of(bar), unfinished[bar->outcome], at->end);
    canvas_put_right(out, STYLE_PLAIN, format_span(bar->end - bar->begin).text, at->took);
    put_track(out, panel, bar, at);
    canvas_end_line(out);
}

void chart_put_text(struct canvas *out, const struct chart *chart)
{
    struct columns at = lay_out(out, chart);
    for (size_t i = 0; i < chart->panel_count; i++) {
        const struct panel *panel = &chart->panels[i];
        put_heading(out, chart, panel, &at);
        for (size_t j = 0; j < panel->count; j++)
            put_bar(out, panel, &panel->bars[j], &at);
        canvas_end_line(out);
    }
    canvas_put(out, STYLE_DIM,
               chart->panel_count ? "* the slowest chain" : "Nothing has started yet.");
    canvas_end_line(out);
}
