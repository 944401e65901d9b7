/* What a listener says on its stdout: "READY\n", and after each event "RESULT 2\nOK". It is read
 * a byte at a time, so it needs no buffer. A zeroed struct is at its start. */
#ifndef SUPERVISORD_EVENTS_LISTENER_PROTOCOL_H
#define SUPERVISORD_EVENTS_LISTENER_PROTOCOL_H

#include <stdbool.h>
#include <stdint.h>

enum listener_protocol_stage {
    LISTENER_PROTOCOL_GREETING, /* it has yet to say READY */
    LISTENER_PROTOCOL_READY,
    LISTENER_PROTOCOL_HEADER, /* it has an event, and owes "RESULT " */
    LISTENER_PROTOCOL_LENGTH,
    LISTENER_PROTOCOL_BODY,
    LISTENER_PROTOCOL_BROKEN, /* for the rest of its life */
};

struct listener_protocol {
    enum listener_protocol_stage stage;
    uint32_t seen;   /* bytes of this stage */
    uint32_t length; /* of the body */
    bool accepts;    /* the body so far begins like "OK" */
};

enum listener_reply { REPLY_INCOMPLETE, REPLY_OK, REPLY_FAIL, REPLY_INVALID };

enum listener_reply listener_protocol_feed(struct listener_protocol *protocol, char byte);
/* An event has been sent, in LISTENER_PROTOCOL_READY. */
void listener_protocol_event_sent(struct listener_protocol *protocol);

#endif
