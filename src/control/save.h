/* Carries the connections across an upgrade, with what each is waiting for. */
#ifndef CONTROL_SAVE_H
#define CONTROL_SAVE_H

#include "control/control.h"
#include "protocol/records.h"

/* For a tree at rest. It changes nothing, and appends to `descriptors` those that must survive the
 * exec. NULL without memory. */
json_t *control_save(const struct control *control, json_t *descriptors);
/* Records of the members' histories and last failures. */
void control_save_members(const struct control *control, struct record_writer *writer);

/* First, on a new server. A connection that cannot be restored is closed. */
void control_restore(struct control *control, const json_t *saved);
/* Then, for each tree of `exec` or `with`, outer ones first: adds it for its old caller. False
 * if that caller is gone. */
bool control_restore_transient(struct control *control, const json_t *saved, struct member *scope,
                               struct spec *spec);
/* Last, when every member is back. */
void control_restore_members(struct control *control, struct records records);

#endif
