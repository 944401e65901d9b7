#include "runtime/check/notify_message.h"

#include <limits.h>
#include <string.h>

struct slice {
    const char *bytes;
    size_t size;
};

static bool take_prefix(struct slice *slice, const char *prefix)
{
    size_t length = strlen(prefix);
    if (slice->size < length || memcmp(slice->bytes, prefix, length) != 0)
        return false;
    slice->bytes += length;
    slice->size -= length;
    return true;
}

static bool equals(struct slice slice, const char *text)
{
    return take_prefix(&slice, text) && slice.size == 0;
}

/* Saturates. 0 for what is not a number. */
static int64_t number_of(struct slice slice)
{
    int64_t number = 0;
    for (size_t i = 0; i < slice.size; i++) {
        int digit = slice.bytes[i] - '0';
        if (digit < 0 || digit > 9)
            return 0;
        number = number > (INT64_MAX - digit) / 10 ? INT64_MAX : number * 10 + digit;
    }
    return number;
}

static void parse_line(struct notify_message *message, struct slice line)
{
    if (equals(line, "READY=1")) {
        message->ready = true;
    } else if (equals(line, "RELOADING=1")) {
        message->reloading = true;
    } else if (equals(line, "WATCHDOG=1")) {
        message->heartbeat = true;
    } else if (equals(line, "WATCHDOG=trigger")) {
        message->trigger = true;
    } else if (equals(line, "STOPPING=1") || equals(line, "WATCHDOG_USEC=0")) {
        message->watchdog = NEVER;
    } else if (take_prefix(&line, "WATCHDOG_USEC=")) {
        message->watchdog = number_of(line);
    } else if (take_prefix(&line, "STATUS=")) {
        message->status = line.bytes;
        message->status_length = line.size;
    } else if (take_prefix(&line, "MAINPID=")) {
        int64_t pid = number_of(line);
        message->main_pid = pid <= INT_MAX ? (pid_t)pid : 0;
    } else if (take_prefix(&line, "EXTEND_TIMEOUT_USEC=")) {
        message->extension = number_of(line);
    }
}

struct notify_message notify_message_parse(const char *bytes, size_t size)
{
    struct notify_message message = {0};
    /* Some senders count the NUL that ends their string. */
    size = strnlen(bytes, size);
    for (size_t at = 0; at < size;) {
        const char *end = memchr(bytes + at, '\n', size - at);
        size_t length = end ? (size_t)(end - bytes) - at : size - at;
        parse_line(&message, (struct slice){bytes + at, length});
        at += length + 1;
    }
    return message;
}
