/* What a listener says on its stdout: "READY\n", and after each event "RESULT 2\nOK". It is read
 * a byte at a time, so it needs no buffer. A zeroed dialogue is at its start. */
#ifndef RUNTIME_LISTENER_DIALOGUE_H
#define RUNTIME_LISTENER_DIALOGUE_H

#include <stdbool.h>
#include <stdint.h>

enum dialogue_stage {
    DIALOGUE_GREETING, /* it has yet to say READY */
    DIALOGUE_READY,
    DIALOGUE_HEADER, /* it has an event, and owes "RESULT " */
    DIALOGUE_LENGTH,
    DIALOGUE_BODY,
    DIALOGUE_BROKEN, /* for the rest of its life */
};

struct dialogue {
    enum dialogue_stage stage;
    uint32_t seen;   /* bytes of this stage */
    uint32_t length; /* of the body */
    bool accepts;    /* the body so far begins like "OK" */
};

enum dialogue_outcome { HEARD_NOTHING, HEARD_ACCEPTANCE, HEARD_REJECTION, HEARD_NONSENSE };

enum dialogue_outcome dialogue_hear(struct dialogue *dialogue, char byte);
/* An event has been sent, in DIALOGUE_READY. */
void dialogue_ask(struct dialogue *dialogue);

#endif
