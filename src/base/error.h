/* Why a call failed, as a sentence for a person. It lives on the caller's stack. */
#ifndef BASE_ERROR_H
#define BASE_ERROR_H

#include "base/macros.h"

#include <stdbool.h>

enum { ERROR_MESSAGE_SIZE = 768 };

struct error {
    char message[ERROR_MESSAGE_SIZE];
    bool is_unsafe_path; /* a refusal of base/safe_open.h; setting a message clears it */
    bool is_port_in_use; /* cleared likewise */
};

/* Both return false, so that `return error_set(...)` ends a failed call. */
bool error_set(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
/* Appends ": " and the text of errno, which it preserves. */
bool error_set_errno(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

#endif
