/* The answer to `timeline` as bars in panels, ready to be drawn as text or SVG.
 *
 * Only each member's last start and last stop are known, and these may lie days apart. So bars that
 * belong together in time make a panel with a scale of its own: the boot, a restart, a teardown. */
#ifndef SCOPECTL_VIEWS_CHART_H
#define SCOPECTL_VIEWS_CHART_H

#include "base/duration.h"
#include "client/fields.h"
#include "scopectl/canvas.h"

enum chart_phase { CHART_START, CHART_STOP };
enum bar_outcome { BAR_FINISHED, BAR_UNDER_WAY, BAR_CUT_SHORT };

struct chart_member {
    const json_t *object;
    const char *path;
    const struct chart_member *parent;
    unsigned depth;
    bool is_scope;
};

/* From started to ready, or from signalled to gone. */
struct bar {
    const struct chart_member *member;
    usec_t begin, end; /* since the daemon started */
    enum chart_phase phase;
    enum bar_outcome outcome;
    bool slowest; /* a link of the chain that decided when its panel ended */
};

struct panel {
    struct bar *bars; /* by their beginnings */
    size_t count;
    usec_t begin, end;
    enum chart_phase phase;
};

struct chart {
    struct chart_member *members;
    struct bar *bars;
    struct panel *panels; /* oldest first */
    size_t panel_count;
    usec_t now;
};

/* It points into the answer. False without memory; free it either way. */
bool chart_build(struct chart *chart, const json_t *answer);
void chart_free(struct chart *chart);

/* "Start: took 1.2s, 3m20s ago" */
void chart_add_title(struct buffer *out, const struct chart *chart, const struct panel *panel);
/* The length of a panel, which is never 0. */
usec_t chart_span(const struct panel *panel);

void chart_put_text(struct canvas *out, const struct chart *chart);
void chart_add_svg(struct buffer *out, const struct chart *chart);

#endif
