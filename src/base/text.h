/* Looks into texts, and keeps other people's bytes as text wherever we write them. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include "base/buffer.h"

/* Returns the length of the well-formed UTF-8 character at `bytes`, or 0 if there is none. */
size_t utf8_decode(const char *bytes, size_t size, uint32_t *character);
/* How many bytes at the beginning are well-formed UTF-8. */
size_t utf8_valid_length(const char *bytes, size_t size);

/* A JSON string with its quotes. A byte that is not UTF-8 becomes U+FFFD. */
void text_add_json(struct buffer *out, const char *bytes, size_t size);
/* The same for a C string; NULL becomes null. */
void text_add_json_string(struct buffer *out, const char *text);
/* Safe for a terminal: control characters other than tab, and stray bytes, become \xNN. */
void text_add_printable(struct buffer *out, const char *bytes, size_t size);
/* The length of the escape sequence at `bytes` if it only sets a colour, and so ends in 'm', or
 * erases the line. Else 0. */
size_t text_code_length(const char *bytes, size_t size);

/* strcmp() == 0, where either side may be NULL. */
bool text_equal(const char *a, const char *b);
/* Whether `text` is just these bytes, among which is no NUL. */
bool text_is(const char *text, const char *bytes, size_t size);
/* What follows `prefix`, or NULL if the text does not begin with it. */
const char *text_after(const char *text, const char *prefix);
const char *text_after_any_case(const char *text, const char *prefix);
/* Without `prefix`, in any letter case, if it begins with that. */
const char *text_skip(const char *text, const char *prefix);
/* "web" of "app/web". The root, "/", is its own last name. */
const char *text_last_name(const char *path);
/* Whether the path of a member or file is `top` or lies below it. All lie within "/". */
bool text_is_within(const char *path, const char *top);

#endif
