#include "runtime/check/notify_message.h"
#include "fuzz.h"

#include <stdlib.h>
#include <string.h>

static bool has_line(const char *bytes, size_t size, const char *line)
{
    size_t length = strlen(line);
    size = strnlen(bytes, size);
    for (size_t at = 0; at + length <= size; at++)
        if ((at == 0 || bytes[at - 1] == '\n') && memcmp(bytes + at, line, length) == 0 &&
            (at + length == size || bytes[at + length] == '\n'))
            return true;
    return false;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *bytes = (const char *)data;
    struct notify_message message = notify_message_parse(bytes, size);

    if (message.ready != has_line(bytes, size, "READY=1") ||
        message.heartbeat != has_line(bytes, size, "WATCHDOG=1") || message.main_pid < 0 ||
        message.extension < 0)
        abort();
    if (message.status &&
        (message.status < bytes || message.status + message.status_length > bytes + size ||
         memchr(message.status, '\n', message.status_length) ||
         memchr(message.status, '\0', message.status_length)))
        abort();
    return 0;
}
