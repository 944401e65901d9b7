/* JSON written straight into a buffer, since a tree of values would cost more than all the rest
 * of a large answer. Commas come by themselves. `key` needs no escaping, and is NULL for an item of
 * a list or the outermost object. */
#ifndef CONTROL_EMIT_H
#define CONTROL_EMIT_H

#include "base/buffer.h"

void emit_object(struct buffer *out, const char *key);
void emit_object_end(struct buffer *out);
/* Ends the outermost object. */
void emit_line_end(struct buffer *out);
void emit_list(struct buffer *out, const char *key);
void emit_list_end(struct buffer *out);

/* NULL becomes null. */
void emit_text(struct buffer *out, const char *key, const char *text);
void emit_bytes(struct buffer *out, const char *key, const char *bytes, size_t size);
void emit_number(struct buffer *out, const char *key, int64_t number);
/* 0 becomes null. */
void emit_nonzero(struct buffer *out, const char *key, int64_t number);
void emit_flag(struct buffer *out, const char *key, bool flag);
/* A value that is JSON already. */
void emit_json(struct buffer *out, const char *key, const char *json);
/* A list with a string for each line of `text`. */
void emit_lines(struct buffer *out, const char *key, const char *text);

#endif
