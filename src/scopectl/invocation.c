#include "scopectl/command.h"

#include "base/duration.h"
#include "base/signals.h"
#include "protocol/json_writer.h"
#include "scopectl/format.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_DIGITS = 9 };

static bool take_word(struct invocation *invocation, const char *word, struct error *error)
{
    const struct command *command = invocation->command;
    if (!command)
        return (invocation->command = command_find(word, error)) != NULL;
    if (command_operand(command, invocation->operand_count)) {
        invocation->operands[invocation->operand_count++] = word;
        return true;
    }
    if (command->runs_program)
        return error_set(error, "put -- before the command \"%s\"", word);
    return error_set(error, "\"%s\" is one argument too many for %s", word, command->name);
}

static bool take_rest(struct invocation *invocation, char **rest, struct error *error)
{
    if (invocation->command && invocation->command->runs_program) {
        invocation->program = rest;
        return true;
    }
    for (; *rest; rest++)
        if (!take_word(invocation, *rest, error))
            return false;
    return true;
}

bool invocation_read(struct invocation *invocation, char **argv, struct error *error)
{
    /* The operands are gathered over words that have been read already. */
    *invocation = (struct invocation){.operands = (const char **)argv + 1};
    struct options options = {.flags = command_flags, .count = FLAG_COUNT};
    options_begin(&options, argv);
    for (;;) {
        options.allowed = command_allowed_flags(invocation->command);
        switch (options_next(&options, error)) {
        case OPTION_FLAG:
            invocation->flags[options.found] = options.value ? options.value : "";
            break;
        case OPTION_OPERAND:
            if (!invocation->command && strcmp(options.value, "help") == 0)
                invocation->flags[FLAG_HELP] = "";
            else if (!take_word(invocation, options.value, error))
                return false;
            break;
        case OPTION_SEPARATOR:
            return take_rest(invocation, options.rest, error);
        case OPTION_END:
            return true;
        case OPTION_ERROR:
            return false;
        }
    }
}

static bool refuse_name(const char *what, const char *value, const char *nearest,
                        struct error *error)
{
    if (nearest)
        return error_set(error, "unknown %s \"%s\"; did you mean \"%s\"?", what, value, nearest);
    return error_set(error, "unknown %s \"%s\"", what, value);
}

static bool check_value(enum value_kind kind, const char *value, struct error *error)
{
    usec_t span;
    size_t digits = strspn(value, "0123456789");
    switch (kind) {
    case VALUE_NONE:
        break;
    case VALUE_PATH:
    case VALUE_SCOPE:
        /* An unset variable in a script must not come to mean the root. */
        return *value || error_set(error, "a path is empty; the root is \"/\"");
    case VALUE_FILE:
        return *value || error_set(error, "the name of a file is empty");
    case VALUE_SIGNAL:
        return signal_parse(value) || refuse_name("signal", value, signal_suggest(value), error);
    case VALUE_STATE:
        return state_find(value, strlen(value)) ||
               refuse_name("state", value, state_suggest(value), error);
    case VALUE_GRACE:
    case VALUE_DURATION:
        return (kind == VALUE_GRACE && strcasecmp(value, "none") == 0) ||
               duration_parse(value, &span) ||
               error_set(error, "\"%s\" is not a duration, like 250ms, 5s or 1m30s", value);
    case VALUE_COUNT:
        return (digits > 0 && digits <= MOST_DIGITS && !value[digits]) ||
               error_set(error, "\"%s\" is not a whole number below a billion", value);
    }
    return true;
}

static bool check_flags(const struct invocation *invocation, struct error *error)
{
    const char *const *flags = invocation->flags;
    for (size_t id = 0; id < FLAG_COUNT; id++)
        if (flags[id] && !check_value(command_flag_uses[id].kind, flags[id], error))
            return false;
    if (flags[FLAG_JSON] && !(invocation->command->flags & FLAG_BIT(FLAG_JSON)))
        return error_set(error, "%s has no --json", invocation->command->name);
    if (flags[FLAG_JSON] && flags[FLAG_SVG])
        return error_set(error, "give --json or --svg, not both");
    return true;
}

bool invocation_check(const struct invocation *invocation, struct error *error)
{
    const struct command *command = invocation->command;
    size_t count = invocation->operand_count;
    const struct operand *next = count < MOST_OPERANDS ? command->operands[count] : NULL;
    if (next && !next->optional)
        return error_set(error, "%s needs a %s", command->name, next->name);
    if (command->runs_program && !(invocation->program && invocation->program[0]))
        return error_set(error, "%s needs a COMMAND after --", command->name);
    for (size_t i = 0; i < count; i++)
        if (!check_value(command_operand(command, i)->kind, invocation->operands[i], error))
            return false;
    return check_flags(invocation, error);
}

static void add_field(struct buffer *request, const char *field, enum value_kind kind,
                      const char *value)
{
    if (kind == VALUE_NONE)
        json_writer_flag(request, field, true);
    else if (kind == VALUE_COUNT)
        json_writer_number(request, field, strtol(value, NULL, 10));
    else if (kind == VALUE_FILE)
        json_writer_word(request, field, value);
    else
        json_writer_text(request, field, value);
}

static void add_list(struct buffer *request, const char *field, const char **values, size_t count)
{
    json_writer_list(request, field);
    for (size_t i = 0; i < count; i++)
        json_writer_text(request, NULL, values[i]);
    json_writer_list_end(request);
}

void invocation_begin_request(const struct invocation *invocation, struct buffer *request)
{
    json_writer_object(request, NULL);
    json_writer_text(request, "command", invocation->command->name);
    for (size_t id = 0; id < FLAG_COUNT; id++) {
        const struct flag_use *use = &command_flag_uses[id];
        if (invocation->flags[id] && use->field)
            add_field(request, use->field, use->kind, invocation->flags[id]);
    }
    for (size_t i = 0; i < invocation->operand_count; i++) {
        const struct operand *operand = command_operand(invocation->command, i);
        const char **values = invocation->operands + i;
        if (operand->repeats && invocation->operand_count > i + 1) {
            add_list(request, operand->field, values, invocation->operand_count - i);
            break;
        }
        add_field(request, operand->field, operand->kind, *values);
    }
}
