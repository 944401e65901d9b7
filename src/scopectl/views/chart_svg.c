#include "base/text.h"
#include "scopectl/format.h"
#include "scopectl/views/chart.h"

#include <string.h>
#include <sys/param.h>

/* In pixels. Labels are in a fixed-width font, so that their room can be reckoned. */
enum {
    MARGIN = 24,
    CHARACTER_WIDTH = 8,
    TRACK_WIDTH = 680,
    DURATION_WIDTH = 130,
    LEGEND_HEIGHT = 36,
    HEADING_HEIGHT = 50,
    ROW_HEIGHT = 22,
    BAR_HEIGHT = 14,
    SCOPE_HEIGHT = 4,
    THINNEST_BAR = 2,
    BASELINE = 15,
    MOST_TICKS = 8,
};

static const char style_sheet[] =
    "<style>\n"
    "text{font:13px 'DejaVu Sans Mono',Menlo,monospace;fill:#1f2328}\n"
    ".title{font-size:15px;font-weight:bold}\n"
    ".strong{font-weight:bold}\n"
    ".quiet{font-size:11px;fill:#59636e}\n"
    ".grid{stroke:#d1d9e0}\n"
    ".stripe{fill:#f6f8fa}\n"
    ".scope{fill:#9198a1}\n"
    ".member{fill:#54aeff}\n"
    ".slowest{fill:#e16f24}\n"
    ".failed{fill:#a40e26}\n"
    "</style>\n";

struct drawing {
    struct buffer *out;
    const struct panel *panel;
    int track; /* where the bars begin */
    int top;   /* of what comes next */
};

static void add_escaped(struct buffer *out, const char *text)
{
    struct buffer printable = {0};
    text_add_printable(&printable, text, strlen(text));
    for (const char *at = buffer_text(&printable); *at; at++) {
        if (strchr("<>&\"'", *at))
            buffer_printf(out, "&#%d;", *at);
        else if (at - printable.data >= 2 &&
                 (!memcmp(at - 2, "\uFFFE", 3) || !memcmp(at - 2, "\uFFFF", 3)))
            buffer_add_char(out, '\xbd'); /* XML forbids these two; this makes them U+FFFD */
        else
            buffer_add_char(out, *at);
    }
    out->failed |= printable.failed;
    buffer_free(&printable);
}

static double position(const struct drawing *drawing, usec_t offset)
{
    return drawing->track + (double)offset / (double)chart_span(drawing->panel) * TRACK_WIDTH;
}

static usec_t tick_step(usec_t span)
{
    static const usec_t clock_steps[] = {30 * SECOND, MINUTE,      2 * MINUTE,
                                         5 * MINUTE,  10 * MINUTE, 30 * MINUTE};
    static const int factors[] = {1, 2, 5};
    for (size_t i = 0; span / MOST_TICKS >= 20 * SECOND && i < COUNT_OF(clock_steps); i++)
        if (span / clock_steps[i] < MOST_TICKS)
            return clock_steps[i];
    for (usec_t unit = span / MOST_TICKS >= 30 * MINUTE ? HOUR : 1;; unit *= 10)
        for (size_t i = 0; i < COUNT_OF(factors); i++)
            if (span / (unit * factors[i]) < MOST_TICKS)
                return unit * factors[i];
}

static void add_grid(const struct drawing *drawing)
{
    const struct panel *panel = drawing->panel;
    int top = drawing->top, bottom = top + (int)panel->count * ROW_HEIGHT;
    for (int row = top; row < bottom; row += 2 * ROW_HEIGHT)
        buffer_printf(drawing->out, "<rect class='stripe' y='%d' width='100%%' height='%d'/>\n",
                      row, ROW_HEIGHT);
    usec_t step = tick_step(chart_span(panel));
    for (usec_t tick = 0; tick <= chart_span(panel) / step; tick++) {
        double x = position(drawing, tick * step);
        buffer_printf(drawing->out,
                      "<line class='grid' x1='%.1f' y1='%d' x2='%.1f' y2='%d'/>"
                      "<text class='quiet' x='%.1f' y='%d' text-anchor='middle'>",
                      x, top - 3, x, bottom, x, top - 7);
        buffer_add_text(drawing->out, format_span(tick * step).text);
        buffer_add_text(drawing->out, "</text>\n");
    }
}

static const char *class_of(const struct bar *bar)
{
    if (bar->outcome == BAR_CUT_SHORT)
        return "failed";
    if (bar->member->is_scope)
        return "scope";
    return bar->slowest ? "slowest" : "member";
}

static void add_tooltip(const struct drawing *drawing, const struct bar *bar)
{
    bool starts = bar->phase == CHART_START;
    usec_t origin = drawing->panel->begin;
    buffer_add_text(drawing->out, "<title>");
    add_escaped(drawing->out, bar->member->path);
    buffer_printf(drawing->out, ": %s at %s", starts ? "started" : "signalled",
                  duration_format(bar->begin - origin).text);
    if (bar->outcome == BAR_FINISHED)
        buffer_printf(drawing->out, ", %s at %s", starts ? "ready" : "gone",
                      duration_format(bar->end - origin).text);
    buffer_add_text(drawing->out, "</title>");
}

static void add_bar(const struct drawing *drawing, const struct bar *bar)
{
    static const char *const remarks[] = {
        [BAR_FINISHED] = "", [BAR_UNDER_WAY] = " so far", [BAR_CUT_SHORT] = ", never ready"};
    struct buffer *out = drawing->out;
    double left = position(drawing, bar->begin - drawing->panel->begin);
    double width = MAX(position(drawing, bar->end - drawing->panel->begin) - left, THINNEST_BAR);
    int height = bar->member->is_scope ? SCOPE_HEIGHT : BAR_HEIGHT;
    buffer_add_text(out, "<g>");
    add_tooltip(drawing, bar);
    buffer_printf(out, "<text x='%d' y='%d'%s>", MARGIN, drawing->top + BASELINE,
                  bar->slowest ? " class='strong'" : "");
    add_escaped(out, bar->member->path);
    buffer_printf(out, "</text><rect class='%s' x='%.1f' y='%d' width='%.1f' height='%d' rx='2'/>",
                  class_of(bar), left, drawing->top + (ROW_HEIGHT - height) / 2, width, height);
    buffer_printf(out, "<text class='quiet' x='%.1f' y='%d'>%s%s</text></g>\n", left + width + 6,
                  drawing->top + BASELINE, format_span(bar->end - bar->begin).text,
                  remarks[bar->outcome]);
}

static void add_panel(struct drawing *drawing, const struct chart *chart)
{
    const struct panel *panel = drawing->panel;
    buffer_printf(drawing->out, "<text class='title' x='%d' y='%d'>", MARGIN,
                  drawing->top + BASELINE);
    chart_add_title(drawing->out, chart, panel);
    buffer_printf(drawing->out,
                  "</text><text class='quiet' x='%d' y='%d' text-anchor='end'>%s</text>\n",
                  drawing->track + TRACK_WIDTH, drawing->top + BASELINE,
                  panel->phase == CHART_START ? "from started to ready" : "from signalled to gone");
    drawing->top += HEADING_HEIGHT;
    add_grid(drawing);
    for (size_t i = 0; i < panel->count; i++, drawing->top += ROW_HEIGHT)
        add_bar(drawing, &panel->bars[i]);
    drawing->top += MARGIN;
}

static void add_legend(const struct drawing *drawing)
{
    static const struct {
        const char *class, *meaning;
    } keys[] = {{"slowest", "the slowest chain"},
                {"member", "other services and jobs"},
                {"scope", "scopes"},
                {"failed", "never ready"}};
    int x = MARGIN;
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        buffer_printf(drawing->out,
                      "<rect class='%s' x='%d' y='%d' width='12' height='12' rx='2'/>"
                      "<text class='quiet' x='%d' y='%d'>%s</text>\n",
                      keys[i].class, x, drawing->top, x + 18, drawing->top + 10, keys[i].meaning);
        x += (int)strlen(keys[i].meaning) * (CHARACTER_WIDTH - 1) + 2 * MARGIN;
    }
}

void chart_add_svg(struct buffer *out, const struct chart *chart)
{
    int widest = 0, height = MARGIN + LEGEND_HEIGHT;
    for (size_t i = 0; i < chart->panel_count; i++) {
        const struct panel *panel = &chart->panels[i];
        height += HEADING_HEIGHT + (int)panel->count * ROW_HEIGHT + MARGIN;
        for (size_t j = 0; j < panel->count; j++)
            widest = MAX(widest, canvas_text_width(panel->bars[j].member->path));
    }
    struct drawing drawing = {out, .track = 2 * MARGIN + widest * CHARACTER_WIDTH, .top = MARGIN};
    int width = drawing.track + TRACK_WIDTH + DURATION_WIDTH;
    buffer_printf(out,
                  "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' "
                  "viewBox='0 0 %d %d'>\n<title>scoped timeline</title>\n%s"
                  "<rect width='100%%' height='100%%' fill='white'/>\n",
                  width, height, width, height, style_sheet);
    for (size_t i = 0; i < chart->panel_count; i++) {
        drawing.panel = &chart->panels[i];
        add_panel(&drawing, chart);
    }
    add_legend(&drawing);
    buffer_add_text(out, "</svg>\n");
}
