/* `status` of one service or job. */
#ifndef SCOPECTL_VIEWS_MEMBER_H
#define SCOPECTL_VIEWS_MEMBER_H

#include "scopectl/canvas.h"
#include "scopectl/snapshot.h"

void member_view_put(struct canvas *out, const struct row *row);
/* One of the `processes` of an answer, without the end of its line. */
void member_view_put_process(struct canvas *out, const json_t *process);

#endif
