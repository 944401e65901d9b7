#include "runtime/listener/dialogue.h"

enum { LENGTH_DIGITS_MAX = 9 };

static enum dialogue_outcome enter(struct dialogue *dialogue, enum dialogue_stage stage,
                                   enum dialogue_outcome outcome)
{
    dialogue->stage = stage;
    dialogue->seen = 0;
    return outcome;
}

static enum dialogue_outcome hear_word(struct dialogue *dialogue, char byte, const char *word,
                                       enum dialogue_stage next)
{
    /* `seen` may come from a saved state, so it is not trusted as an index. */
    for (uint32_t i = 0; i < dialogue->seen && *word; i++)
        word++;
    if (!*word || byte != *word)
        return enter(dialogue, DIALOGUE_BROKEN, HEARD_NONSENSE);
    dialogue->seen++;
    return word[1] ? HEARD_NOTHING : enter(dialogue, next, HEARD_NOTHING);
}

static enum dialogue_outcome hear_length(struct dialogue *dialogue, char byte)
{
    if (byte >= '0' && byte <= '9' && dialogue->seen < LENGTH_DIGITS_MAX) {
        dialogue->length = dialogue->length * 10 + (uint32_t)(byte - '0');
        dialogue->seen++;
        return HEARD_NOTHING;
    }
    if (byte == ' ' || byte == '\r')
        return HEARD_NOTHING;
    if (byte != '\n' || dialogue->seen == 0)
        return enter(dialogue, DIALOGUE_BROKEN, HEARD_NONSENSE);
    dialogue->accepts = dialogue->length == 2;
    return dialogue->length ? enter(dialogue, DIALOGUE_BODY, HEARD_NOTHING)
                            : enter(dialogue, DIALOGUE_GREETING, HEARD_REJECTION);
}

static enum dialogue_outcome hear_body(struct dialogue *dialogue, char byte)
{
    dialogue->accepts &= byte == (dialogue->seen == 0 ? 'O' : 'K');
    if (++dialogue->seen < dialogue->length)
        return HEARD_NOTHING;
    return enter(dialogue, DIALOGUE_GREETING,
                 dialogue->accepts ? HEARD_ACCEPTANCE : HEARD_REJECTION);
}

enum dialogue_outcome dialogue_hear(struct dialogue *dialogue, char byte)
{
    switch (dialogue->stage) {
    case DIALOGUE_GREETING:
        return hear_word(dialogue, byte, "READY\n", DIALOGUE_READY);
    case DIALOGUE_READY:
        return enter(dialogue, DIALOGUE_BROKEN, HEARD_NONSENSE);
    case DIALOGUE_HEADER:
        return hear_word(dialogue, byte, "RESULT ", DIALOGUE_LENGTH);
    case DIALOGUE_LENGTH:
        return hear_length(dialogue, byte);
    case DIALOGUE_BODY:
        return hear_body(dialogue, byte);
    case DIALOGUE_BROKEN:
        break;
    }
    return HEARD_NOTHING;
}

void dialogue_ask(struct dialogue *dialogue)
{
    *dialogue = (struct dialogue){.stage = DIALOGUE_HEADER};
}
