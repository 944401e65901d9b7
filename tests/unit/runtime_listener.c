#include "runtime/listener/dialogue.h"
#include "spec/topic.h"
#include "unit.h"

/* In `said`, a `|` stands for an event being sent. `heard` has a letter for each outcome. */
static const struct {
    const char *said, *heard;
    enum dialogue_stage stage;
} dialogues[] = {
    {"READ", "", DIALOGUE_GREETING},
    {"READY\n", "", DIALOGUE_READY},
    {"READY\n|RESULT 2\nOK", "a", DIALOGUE_GREETING},
    {"READY\n|RESULT 2\nOKREADY\n|RESULT 4\nFAILREADY\n", "ar", DIALOGUE_READY},
    {"READY\n|RESULT 2\nNO", "r", DIALOGUE_GREETING},
    {"READY\n|RESULT 3\nOKK", "r", DIALOGUE_GREETING},
    {"READY\n|RESULT 0\nREADY\n", "r", DIALOGUE_READY},
    {"READY\n|RESULT 2\r\nOK", "a", DIALOGUE_GREETING},
    {"READY\n|RESULT 9\nREADY\n", "", DIALOGUE_BODY},
    {"hello\nREADY\n", "n", DIALOGUE_BROKEN},
    {"READY\nREADY\n", "n", DIALOGUE_BROKEN},
    {"READY\n|READY\n", "n", DIALOGUE_BROKEN},
    {"READY\n|RESULT \n", "n", DIALOGUE_BROKEN},
    {"READY\n|RESULT -2\n", "n", DIALOGUE_BROKEN},
    {"READY\n|RESULT 4294967298\nOK", "n", DIALOGUE_BROKEN},
    {"READY\n|RESULT 2\nOK\n", "an", DIALOGUE_BROKEN},
};

TEST_EACH(follows_what_a_listener_says, dialogues)
{
    static const char letters[] = {
        [HEARD_ACCEPTANCE] = 'a', [HEARD_REJECTION] = 'r', [HEARD_NONSENSE] = 'n'};
    struct dialogue dialogue = {0};
    char heard[64] = "", *next = heard;
    for (const char *byte = dialogues[row].said; *byte; byte++) {
        if (*byte == '|')
            dialogue_ask(&dialogue);
        else if ((*next = letters[dialogue_hear(&dialogue, *byte)]))
            next++;
    }
    ck_assert_str_eq(heard, dialogues[row].heard);
    ck_assert_int_eq(dialogue.stage, dialogues[row].stage);
}

TEST(a_family_stands_for_its_types)
{
    ck_assert_uint_eq(topic_parse("tick"), TOPIC_BIT(TOPIC_TICK_5) | TOPIC_BIT(TOPIC_TICK_60) |
                                               TOPIC_BIT(TOPIC_TICK_3600));
    ck_assert_uint_eq(topic_parse("EVENT"), TOPIC_BIT(TOPIC_COUNT) - 1);
    ck_assert_uint_eq(topic_parse("PROCESS"), 0);
    ck_assert_uint_eq(topic_parse(""), 0);
}

TEST_ROWS(a_type_stands_for_itself, TOPIC_COUNT)
{
    ck_assert_uint_eq(topic_parse(topic_name((enum topic)row)), TOPIC_BIT(row));
}
