#include "control/call.h"

#include "base/signals.h"
#include "base/suggest.h"
#include "control/answer.h"
#include "control/command.h"
#include "protocol/words.h"

#include <signal.h>
#include <string.h>

#define LONGEST_SECONDS (100 * 365 * 24 * 3600.0)

enum { DEFAULT_LINES = 100 };

struct form {
    bool (*read)(struct call *call, const json_t *value, void *into);
    const char *description;
};

static bool read_flag(UNUSED struct call *call, const json_t *value, void *into)
{
    *(bool *)into = json_is_true(value);
    return json_is_boolean(value);
}

static bool read_count(UNUSED struct call *call, const json_t *value, void *into)
{
    *(size_t *)into = (size_t)json_integer_value(value);
    return json_is_integer(value) && json_integer_value(value) >= 0;
}

static bool read_duration(UNUSED struct call *call, const json_t *value, void *into)
{
    if (json_is_string(value))
        return duration_parse(json_string_value(value), into);
    double seconds = json_number_value(value);
    if (!json_is_number(value) || seconds < 0 || seconds > LONGEST_SECONDS)
        return false;
    *(usec_t *)into = (usec_t)(seconds * SECOND);
    return true;
}

static bool read_grace(struct call *call, const json_t *value, void *into)
{
    *(usec_t *)into = ENDLESS;
    return (json_is_string(value) && strcasecmp(json_string_value(value), "none") == 0) ||
           read_duration(call, value, into);
}

int call_read_signal(const json_t *value)
{
    if (json_is_string(value))
        return signal_parse(json_string_value(value));
    json_int_t number = json_integer_value(value);
    return number > 0 && number <= SIGRTMAX ? (int)number : 0;
}

static bool read_signal(UNUSED struct call *call, const json_t *value, void *into)
{
    return (*(int *)into = call_read_signal(value)) != 0;
}

static bool read_word(struct call *call, const json_t *value, void *into)
{
    return (*(const char **)into = word_from_json(&call->arena, value)) != NULL;
}

static bool read_words(struct call *call, const json_t *value, void *into)
{
    return (*(spec_words *)into = words_from_json(&call->arena, value)) != NULL;
}

static bool read_path(struct call *call, const json_t *value, void *into)
{
    return json_is_string(value) &&
           (*(struct member **)into = lookup_member(call->client, json_string_value(value)));
}

static bool read_paths(struct call *call, const json_t *value, void *into)
{
    bool is_list = json_is_array(value);
    size_t count = is_list ? json_array_size(value) : 1;
    struct member **items = count ? arena_alloc(&call->arena, count, sizeof *items) : NULL;
    for (size_t i = 0; items && i < count; i++)
        if (!read_path(call, is_list ? json_array_get(value, i) : value, &items[i]))
            return false;
    *(struct targets *)into = (struct targets){items, count};
    return items != NULL;
}

static const struct form a_flag = {read_flag, "true or false"},
                         a_count = {read_count, "a whole number, 0 or more"},
                         a_duration = {read_duration, "a duration such as \"1.5s\""},
                         a_grace = {read_grace, "a duration such as \"1.5s\", or \"none\""},
                         a_signal = {read_signal, "a signal such as \"TERM\" or 15"},
                         a_word = {read_word, "a string"},
                         some_words = {read_words, "a list of strings"},
                         a_path = {read_path, "a path"},
                         some_paths = {read_paths, "a path, or a list of at least one"};

static const struct field_row {
    const char *name;
    enum call_field field;
    const struct form *form;
    size_t offset;
} rows[] = {
    {"path", TAKES_PATH, &a_path, offsetof(struct call, member)},
    {"paths", TAKES_PATHS, &some_paths, offsetof(struct call, targets)},
    {"path", TAKES_PATHS, &some_paths, offsetof(struct call, targets)},
    {"grace", TAKES_GRACE, &a_grace, offsetof(struct call, grace)},
    {"timeout", TAKES_TIMEOUT, &a_duration, offsetof(struct call, timeout)},
    {"signal", TAKES_SIGNAL, &a_signal, offsetof(struct call, signal)},
    {"state", TAKES_STATE, &a_word, offsetof(struct call, state)},
    {"lines", TAKES_LINES, &a_count, offsetof(struct call, lines)},
    {"instances", TAKES_INSTANCES, &a_count, offsetof(struct call, instances)},
    {"argv", TAKES_ARGV, &some_words, offsetof(struct call, argv)},
    {"env", TAKES_ENV, &some_words, offsetof(struct call, env)},
    {"file", TAKES_FILE, &a_word, offsetof(struct call, file)},
    {"directory", TAKES_DIRECTORY, &a_word, offsetof(struct call, directory)},
    {"no_wait", TAKES_NO_WAIT, &a_flag, offsetof(struct call, no_wait)},
    {"rolling", TAKES_ROLLING, &a_flag, offsetof(struct call, rolling)},
    {"dry_run", TAKES_DRY_RUN, &a_flag, offsetof(struct call, dry_run)},
    {"drain", TAKES_DRAIN, &a_flag, offsetof(struct call, drain)},
    {"follow", TAKES_FOLLOW, &a_flag, offsetof(struct call, follow)},
    {"reload", TAKES_RELOAD, &a_flag, offsetof(struct call, reload)},
    {"quiet", TAKES_QUIET, &a_flag, offsetof(struct call, quiet)},
    {"files", TAKES_FILES, &a_flag, offsetof(struct call, files)},
    {"marks", TAKES_MARKS, &a_flag, offsetof(struct call, marks)},
    {"strict", TAKES_STRICT, &a_flag, offsetof(struct call, strict)},
    {"usage", TAKES_USAGE, &a_flag, offsetof(struct call, usage)},
};

static const struct field_row *find_row(const struct call *call, const char *name)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        if (!(rows[i].field & (call->command->required | call->command->optional)))
            continue;
        if (strcmp(rows[i].name, name) == 0)
            return &rows[i];
        suggestion_consider(&suggestion, rows[i].name);
    }
    answer_refuse(call->client, REFUSAL_BAD_REQUEST, "%s has no field \"%.80s\"%s",
                  call->command->name, name, answer_hint(suggestion.best).text);
    return NULL;
}

static bool read_field(struct call *call, const struct field_row *row, const json_t *value)
{
    size_t before = call->client->out.length;
    if (row->form->read(call, value, (char *)call + row->offset))
        return true;
    bool refused_already = call->client->out.length > before;
    if (call->arena.failed)
        answer_out_of_memory(call->client);
    else if (!refused_already)
        answer_refuse(call->client, REFUSAL_BAD_REQUEST, "\"%s\" must be %s", row->name,
                      row->form->description);
    return false;
}

bool call_read(struct call *call, struct client *client, const struct command *command,
               json_t *request)
{
    *call = (struct call){
        .client = client,
        .control = client->control,
        .command = command,
        .request = request,
        .member = core_root(client->control->daemon.core),
        .grace = NEVER,
        .timeout = NEVER,
        .lines = DEFAULT_LINES,
    };
    if (command->reads_own_fields)
        return true;
    unsigned given = 0;
    const char *name;
    json_t *value;
    json_object_foreach(request, name, value)
    {
        if (strcmp(name, "command") == 0 || json_is_null(value))
            continue;
        const struct field_row *row = find_row(call, name);
        if (row && (given & row->field))
            return answer_refuse(client, REFUSAL_BAD_REQUEST,
                                 "give \"path\" or \"paths\", not both");
        if (!row || !read_field(call, row, value))
            return false;
        given |= row->field;
    }
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        if (rows[i].field & command->required & ~given)
            return answer_refuse(client, REFUSAL_BAD_REQUEST, "%s needs \"%s\": %s", command->name,
                                 rows[i].name, rows[i].form->description);
    return true;
}
