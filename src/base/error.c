#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

bool error_set(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->is_unsafe_path = error->is_port_in_use = false;
    return false;
}

bool error_set_errno(struct error *error, const char *format, ...)
{
    enum { ROOM_FOR_REASON = 80 };
    int cause = errno;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message - ROOM_FOR_REASON, format, arguments);
    va_end(arguments);
    error->is_unsafe_path = error->is_port_in_use = false;
    snprintf(error->message + strlen(error->message), ROOM_FOR_REASON, ": %s", strerror(cause));
    errno = cause;
    return false;
}
