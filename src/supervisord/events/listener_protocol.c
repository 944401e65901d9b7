#include "supervisord/events/listener_protocol.h"

enum { LENGTH_DIGITS_MAX = 9 };

static enum listener_reply enter(struct listener_protocol *protocol,
                                 enum listener_protocol_stage stage, enum listener_reply outcome)
{
    protocol->stage = stage;
    protocol->seen = 0;
    return outcome;
}

static enum listener_reply read_word(struct listener_protocol *protocol, char byte,
                                     const char *word, enum listener_protocol_stage next)
{
    /* `seen` may come from a saved state, so it is not trusted as an index. */
    for (uint32_t i = 0; i < protocol->seen && *word; i++)
        word++;
    if (!*word || byte != *word)
        return enter(protocol, LISTENER_PROTOCOL_BROKEN, REPLY_INVALID);
    protocol->seen++;
    return word[1] ? REPLY_INCOMPLETE : enter(protocol, next, REPLY_INCOMPLETE);
}

static enum listener_reply read_length(struct listener_protocol *protocol, char byte)
{
    if (byte >= '0' && byte <= '9' && protocol->seen < LENGTH_DIGITS_MAX) {
        protocol->length = protocol->length * 10 + (uint32_t)(byte - '0');
        protocol->seen++;
        return REPLY_INCOMPLETE;
    }
    if (byte == ' ' || byte == '\r')
        return REPLY_INCOMPLETE;
    if (byte != '\n' || protocol->seen == 0)
        return enter(protocol, LISTENER_PROTOCOL_BROKEN, REPLY_INVALID);
    protocol->accepts = protocol->length == 2;
    return protocol->length ? enter(protocol, LISTENER_PROTOCOL_BODY, REPLY_INCOMPLETE)
                            : enter(protocol, LISTENER_PROTOCOL_GREETING, REPLY_FAIL);
}

static enum listener_reply read_body(struct listener_protocol *protocol, char byte)
{
    protocol->accepts &= byte == (protocol->seen == 0 ? 'O' : 'K');
    if (++protocol->seen < protocol->length)
        return REPLY_INCOMPLETE;
    return enter(protocol, LISTENER_PROTOCOL_GREETING, protocol->accepts ? REPLY_OK : REPLY_FAIL);
}

enum listener_reply listener_protocol_feed(struct listener_protocol *protocol, char byte)
{
    switch (protocol->stage) {
    case LISTENER_PROTOCOL_GREETING:
        return read_word(protocol, byte, "READY\n", LISTENER_PROTOCOL_READY);
    case LISTENER_PROTOCOL_READY:
        return enter(protocol, LISTENER_PROTOCOL_BROKEN, REPLY_INVALID);
    case LISTENER_PROTOCOL_HEADER:
        return read_word(protocol, byte, "RESULT ", LISTENER_PROTOCOL_LENGTH);
    case LISTENER_PROTOCOL_LENGTH:
        return read_length(protocol, byte);
    case LISTENER_PROTOCOL_BODY:
        return read_body(protocol, byte);
    case LISTENER_PROTOCOL_BROKEN:
        break;
    }
    return REPLY_INCOMPLETE;
}

void listener_protocol_event_sent(struct listener_protocol *protocol)
{
    *protocol = (struct listener_protocol){.stage = LISTENER_PROTOCOL_HEADER};
}
