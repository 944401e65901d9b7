/* The value that says what an event listener subscribes to. */
#include "config/value.h"

#include "spec/event_type.h"

#include <ctype.h>

static bool check_type(struct reading *reading, const char *name)
{
    uint32_t topics = event_type_parse(name);
    if (topics && !(topics & TOPICS_THAT_HAPPEN))
        load_warn(reading->load, reading->origin,
                  "events: %s never happens here; see PROCESS_STATE and PROCESS_LOG", name);
    if (topics || value_is_word(name, "none"))
        return true;
    const char *near = event_type_suggest(name);
    return near ? error_set(&reading->error, "there is no event type '%.100s'; did you mean '%s'?",
                            name, near)
                : error_set(&reading->error, "'%.100s' is not an event type such as PROCESS_STATE",
                            name);
}

static bool read_events(struct reading *reading, const char *text, void *field)
{
    const char **names = NULL;
    size_t count = 0;
    for (char *name; (name = value_next_item(reading, &text));) {
        for (char *letter = name; *letter; letter++)
            *letter = (char)toupper((unsigned char)*letter);
        if (!check_type(reading, name) ||
            !(names = value_grow(reading, names, count, sizeof *names)))
            return false;
        names[count++] = name;
    }
    *(spec_words *)field = names;
    return count > 0 || error_set(&reading->error, "it names no event type");
}

const struct value_type value_events = {.read = read_events, .dump = value_dump_words};
