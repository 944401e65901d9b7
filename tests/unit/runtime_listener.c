#include "supervisord/event_type.h"
#include "supervisord/events/listener_protocol.h"
#include "unit.h"

/* In `said`, a `|` stands for an event being sent. `heard` has a letter for each outcome. */
static const struct {
    const char *said, *heard;
    enum listener_protocol_stage stage;
} dialogues[] = {
    {"READ", "", LISTENER_PROTOCOL_GREETING},
    {"READY\n", "", LISTENER_PROTOCOL_READY},
    {"READY\n|RESULT 2\nOK", "a", LISTENER_PROTOCOL_GREETING},
    {"READY\n|RESULT 2\nOKREADY\n|RESULT 4\nFAILREADY\n", "ar", LISTENER_PROTOCOL_READY},
    {"READY\n|RESULT 2\nNO", "r", LISTENER_PROTOCOL_GREETING},
    {"READY\n|RESULT 3\nOKK", "r", LISTENER_PROTOCOL_GREETING},
    {"READY\n|RESULT 0\nREADY\n", "r", LISTENER_PROTOCOL_READY},
    {"READY\n|RESULT 2\r\nOK", "a", LISTENER_PROTOCOL_GREETING},
    {"READY\n|RESULT 9\nREADY\n", "", LISTENER_PROTOCOL_BODY},
    {"hello\nREADY\n", "n", LISTENER_PROTOCOL_BROKEN},
    {"READY\nREADY\n", "n", LISTENER_PROTOCOL_BROKEN},
    {"READY\n|READY\n", "n", LISTENER_PROTOCOL_BROKEN},
    {"READY\n|RESULT \n", "n", LISTENER_PROTOCOL_BROKEN},
    {"READY\n|RESULT -2\n", "n", LISTENER_PROTOCOL_BROKEN},
    {"READY\n|RESULT 4294967298\nOK", "n", LISTENER_PROTOCOL_BROKEN},
    {"READY\n|RESULT 2\nOK\n", "an", LISTENER_PROTOCOL_BROKEN},
};

TEST_EACH(follows_what_a_listener_says, dialogues)
{
    static const char letters[] = {[REPLY_OK] = 'a', [REPLY_FAIL] = 'r', [REPLY_INVALID] = 'n'};
    struct listener_protocol protocol = {0};
    char heard[64] = "", *next = heard;
    for (const char *byte = dialogues[row].said; *byte; byte++) {
        if (*byte == '|')
            listener_protocol_event_sent(&protocol);
        else if ((*next = letters[listener_protocol_feed(&protocol, *byte)]))
            next++;
    }
    ck_assert_str_eq(heard, dialogues[row].heard);
    ck_assert_int_eq(protocol.stage, dialogues[row].stage);
}

TEST(a_family_stands_for_its_types)
{
    ck_assert_uint_eq(event_type_parse("tick"), EVENT_TYPE_BIT(EVENT_TYPE_TICK_5) |
                                                    EVENT_TYPE_BIT(EVENT_TYPE_TICK_60) |
                                                    EVENT_TYPE_BIT(EVENT_TYPE_TICK_3600));
    ck_assert_uint_eq(event_type_parse("EVENT"), EVENT_TYPE_BIT(EVENT_TYPE_COUNT) - 1);
    ck_assert_uint_eq(event_type_parse("PROCESS"), 0);
    ck_assert_uint_eq(event_type_parse(""), 0);
}

TEST_ROWS(a_type_stands_for_itself, EVENT_TYPE_COUNT)
{
    ck_assert_uint_eq(event_type_parse(event_type_name((enum event_type)row)), EVENT_TYPE_BIT(row));
}
