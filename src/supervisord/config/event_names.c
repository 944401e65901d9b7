/* The value of `events`: the event types that a listener subscribes to. */
#include "supervisord/config/dialect.h"
#include "supervisord/config/sections.h"
#include "supervisord/event_type.h"

#include <ctype.h>

static bool check_type(struct reading *reading, const char *name)
{
    uint32_t types = event_type_parse(name);
    bool is_for_scoped = reading->load->options->dialect == &supervisord_dialect;
    if (types && !(types & EVENT_TYPES_EMITTED) && is_for_scoped)
        load_warn(reading->load, reading->origin,
                  "events: %s never happens here; see PROCESS_STATE and PROCESS_LOG", name);
    if (types || value_is_word(name, "none"))
        return true;
    const char *near = event_type_suggest(name);
    return near ? error_set(&reading->error, "there is no event type '%.100s'; did you mean '%s'?",
                            name, near)
                : error_set(&reading->error, "'%.100s' is not an event type such as PROCESS_STATE",
                            name);
}

bool event_names_read(struct reading *reading, const char *text, spec_words *result)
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
    *result = names;
    return count > 0 || error_set(&reading->error, "it names no event type");
}
