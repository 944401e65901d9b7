/* One screenful of `top`, as lines on a canvas. */
#ifndef SCOPECTL_TOP_FRAME_H
#define SCOPECTL_TOP_FRAME_H

#include "scopectl/top/model.h"

enum log_pane { PANE_SMALL, PANE_LARGE, PANE_HIDDEN, PANE_SIZE_COUNT };

struct frame {
    enum log_pane pane;
    size_t first_row;  /* it follows the selection */
    int tree_height;   /* as last drawn */
    int selected_line; /* as last drawn, or -1 */
};

/* Fills the canvas's width and height. */
void frame_put(struct canvas *canvas, struct frame *frame, const struct model *model);

#endif
