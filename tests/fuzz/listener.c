/* What an event listener prints. Every event must get exactly one answer, or break the dialogue. */
#include "fuzz.h"
#include "runtime/listener/dialogue.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct dialogue dialogue = {0};
    bool asked = false, broken = false;
    for (size_t i = 0; i < size; i++) {
        enum dialogue_outcome outcome = dialogue_hear(&dialogue, (char)data[i]);
        if (broken && outcome != HEARD_NOTHING)
            abort();
        if (outcome == HEARD_ACCEPTANCE && (i < 2 || memcmp(data + i - 2, "\nOK", 3) != 0))
            abort();
        if (outcome == HEARD_ACCEPTANCE || outcome == HEARD_REJECTION) {
            if (!asked)
                abort();
            asked = false;
        }
        broken |= outcome == HEARD_NONSENSE;
        if (broken != (dialogue.stage == DIALOGUE_BROKEN))
            abort();
        if (dialogue.stage == DIALOGUE_READY) {
            if (asked)
                abort();
            dialogue_ask(&dialogue);
            asked = true;
        }
    }
    return 0;
}
