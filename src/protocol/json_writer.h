/* Writes JSON straight into a buffer: a tree of Jansson values would cost more than all the rest
 * of a large answer. Commas are added as needed. `key` is not escaped, and is NULL for an item of a
 * list or the outermost object. Check buffer.failed once, at the end. */
#ifndef PROTOCOL_JSON_WRITER_H
#define PROTOCOL_JSON_WRITER_H

#include "base/buffer.h"

void json_writer_object(struct buffer *out, const char *key);
void json_writer_object_end(struct buffer *out);
/* Ends the outermost object. */
void json_writer_line_end(struct buffer *out);
void json_writer_list(struct buffer *out, const char *key);
void json_writer_list_end(struct buffer *out);
/* The same, but leaves an empty list out. `start` was out->length before the list. */
void json_writer_list_end_or_omit(struct buffer *out, size_t start);

/* NULL becomes null. */
void json_writer_text(struct buffer *out, const char *key, const char *text);
void json_writer_bytes(struct buffer *out, const char *key, const char *bytes, size_t size);
void json_writer_number(struct buffer *out, const char *key, int64_t number);
/* 0 becomes null. */
void json_writer_nonzero(struct buffer *out, const char *key, int64_t number);
void json_writer_flag(struct buffer *out, const char *key, bool flag);
/* Loses nothing: what is not UTF-8, or holds NUL, becomes a list of its bytes. */
void json_writer_binary(struct buffer *out, const char *key, const char *bytes, size_t size);
/* The same for an argument, a variable or a file name. */
void json_writer_word(struct buffer *out, const char *key, const char *word);
/* A list of them. `words` ends with NULL, or is NULL. */
void json_writer_words(struct buffer *out, const char *key, char *const *words);
/* A value that is JSON already. */
void json_writer_json(struct buffer *out, const char *key, const char *json);
/* A list with a string for each line of `text`. */
void json_writer_lines(struct buffer *out, const char *key, const char *text);

#endif
