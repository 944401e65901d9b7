/* What an event listener prints. Every event must get exactly one answer, or break the dialogue. */
#include "fuzz.h"
#include "supervisord/events/listener_protocol.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct listener_protocol protocol = {0};
    bool asked = false, broken = false;
    for (size_t i = 0; i < size; i++) {
        enum listener_reply outcome = listener_protocol_feed(&protocol, (char)data[i]);
        if (broken && outcome != REPLY_INCOMPLETE)
            abort();
        if (outcome == REPLY_OK && (i < 2 || memcmp(data + i - 2, "\nOK", 3) != 0))
            abort();
        if (outcome == REPLY_OK || outcome == REPLY_FAIL) {
            if (!asked)
                abort();
            asked = false;
        }
        broken |= outcome == REPLY_INVALID;
        if (broken != (protocol.stage == LISTENER_PROTOCOL_BROKEN))
            abort();
        if (protocol.stage == LISTENER_PROTOCOL_READY) {
            if (asked)
                abort();
            listener_protocol_event_sent(&protocol);
            asked = true;
        }
    }
    return 0;
}
