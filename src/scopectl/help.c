#include "scopectl/command.h"

#include <string.h>

enum { SUMMARY_COLUMN = 28 };

static void add_flags(struct buffer *out, const struct command *command)
{
    for (size_t id = 0; id < FLAG_COUNT; id++) {
        const struct flag *flag = &command_flags[id];
        if (!(command->flags & FLAG_BIT(id)))
            continue;
        if (flag->letter)
            buffer_printf(out, " [-%c", flag->letter);
        else
            buffer_printf(out, " [--%s", flag->name);
        if (flag->value)
            buffer_printf(out, " %s", flag->value);
        buffer_add_char(out, ']');
    }
}

static void add_operands(struct buffer *out, const struct command *command)
{
    for (size_t i = 0; i < MOST_OPERANDS && command->operands[i]; i++) {
        const struct operand *operand = command->operands[i];
        buffer_printf(out, operand->optional ? " [%s%s]" : " %s%s", operand->name,
                      operand->repeats ? "..." : "");
    }
    if (command->runs_program)
        buffer_add_text(out, " -- COMMAND...");
}

void help_add_usage(struct buffer *out, const struct command *command)
{
    buffer_add_text(out, "Usage: scopectl ");
    if (command) {
        buffer_add_text(out, command->name);
        add_flags(out, command);
        add_operands(out, command);
    } else {
        buffer_add_text(out, "[-s SOCKET | -c FILE] COMMAND [ARGUMENT...]");
    }
    buffer_add_char(out, '\n');
}

static void add_commands(struct buffer *out)
{
    buffer_add_text(out, "\nCommands:\n");
    for (size_t i = 0; i < command_count; i++) {
        size_t start = out->length;
        buffer_printf(out, "  %s", commands[i].name);
        add_operands(out, &commands[i]);
        int gap = SUMMARY_COLUMN - (int)(out->length - start);
        buffer_printf(out, "%*s%s\n", gap, "", commands[i].summary);
    }
}

void help_add(struct buffer *out, const struct command *command)
{
    help_add_usage(out, command);
    if (command)
        buffer_printf(out, "\n%s: %s.\n%s\n", command->name, command->summary, command->details);
    else
        add_commands(out);
    buffer_add_text(out, "\nOptions:\n");
    options_add_help(out, command_flags, FLAG_COUNT, command_allowed_flags(command));
    if (!command)
        buffer_add_text(
            out, "\nA PATH is like app/web, or just web where that is unique. The root is /.\n"
                 "Exit status: 0 done, 1 failed or refused, 2 usage, 4 no such path, 5 no daemon.\n"
                 "See \"scopectl COMMAND --help\" and scopectl(1).\n");
}
