/* The parts of a drawn tree that `status`, `top` and the live progress share. */
#ifndef SCOPECTL_TREE_H
#define SCOPECTL_TREE_H

#include "scopectl/canvas.h"
#include "scopectl/snapshot.h"

enum { TREE_STATE_WIDTH = sizeof "* disposing" - 1 };

/* What the widest label takes, up to `most`. */
int tree_label_width(const struct canvas *canvas, const struct snapshot *snapshot, int most);
/* On a terminal, branches and the member's name. Elsewhere, indentation and its whole path if
 * that fits, which suits grep and awk. */
void tree_put_label(struct canvas *canvas, const struct row *row, int width);
/* The branches that pass by below the row. */
void tree_put_rails(struct canvas *canvas, const struct row *row);
/* Marks the state as bad if `member`, which may be NULL, is unhealthy. */
void tree_put_state(struct canvas *canvas, const char *state, const json_t *member);

/* What is worth knowing beyond the state: what it waits for, how it last ended. Adds nothing if
 * there is nothing to say. */
void tree_add_note(struct buffer *out, const struct row *row);
void tree_add_wait(struct buffer *out, const struct row *row);
void tree_add_retiring_run(struct buffer *out, const struct row *row);
/* How many services and jobs are in each state: "1 failed, 4 running". */
void tree_put_tally(struct canvas *canvas, const struct snapshot *snapshot);

#endif
