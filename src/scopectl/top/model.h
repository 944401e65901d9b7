/* What `top` knows of the daemon, kept fresh without ever waiting for an answer. */
#ifndef SCOPECTL_TOP_MODEL_H
#define SCOPECTL_TOP_MODEL_H

#include "base/duration.h"
#include "client/connection.h"
#include "scopectl/canvas.h"
#include "scopectl/snapshot.h"

#include <poll.h>

enum { MODEL_KEPT_LINES = 200, MODEL_MOST_ACTIONS = 8 };
enum { LINK_STATUS, LINK_LOGS, LINK_FIRST_ACTION };
enum { MODEL_LINK_COUNT = LINK_FIRST_ACTION + MODEL_MOST_ACTIONS };

/* Of a member's whole process tree, or of all within a scope. */
struct usage {
    int64_t memory_bytes; /* or ABSENT */
    double cpu_percent;   /* of one core, between the last two looks; negative if unknown */
};

struct model {
    const char *socket;
    struct connection links[MODEL_LINK_COUNT];
    struct buffer actions[MODEL_MOST_ACTIONS]; /* what each link was asked: "stop app/web" */

    struct snapshot snapshot;
    json_t *daemon;      /* the rest of the last status */
    struct usage *usage; /* for each row */
    size_t selected;
    usec_t looked, asked; /* when the last answered look began, and the last of all */
    usec_t next_look;     /* NEVER while one is under way */

    struct buffer log_path;
    json_t *lines[MODEL_KEPT_LINES]; /* a ring */
    size_t line_count;               /* ever added */

    struct buffer message;
    enum style message_style;
};

/* Takes over the connection. */
void model_init(struct model *model, const char *socket, struct connection *connection);
void model_free(struct model *model);

/* Sends what is due and fills in what to poll. Returns the timeout for that. */
int model_prepare(struct model *model, struct pollfd watched[MODEL_LINK_COUNT]);
void model_react(struct model *model, const struct pollfd watched[MODEL_LINK_COUNT]);

bool model_is_connected(const struct model *model);
/* NULL before the first answer. */
const struct row *model_selected(const struct model *model);
void model_move_selection(struct model *model, long rows);
/* Asks for "start", "stop" or "restart" of the selected member. The message tells how it goes. */
void model_act(struct model *model, const char *command);
void model_say(struct model *model, enum style style, const char *format, ...) PRINTF_LIKE(3, 4);

/* frame.c: one screenful of `top`, as lines on a canvas. */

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
