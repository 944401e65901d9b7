#include "control/answer.h"

#include <stdio.h>
#include <string.h>

struct buffer *answer_begin(struct client *client, bool ok)
{
    struct buffer *out = &client->out;
    json_writer_object(out, NULL);
    json_writer_flag(out, "ok", ok);
    json_writer_number(out, "version", PROTOCOL_VERSION);
    return out;
}

PRINTF_LIKE(3, 0)
static void begin_error(struct buffer *out, const char *code, const char *format, va_list arguments)
{
    struct buffer message = {0};
    buffer_vprintf(&message, format, arguments);
    json_writer_object(out, "error");
    json_writer_text(out, "code", code);
    json_writer_text(out, "message", buffer_text(&message));
    out->failed |= message.failed;
    buffer_free(&message);
}

void answer_begin_error(struct buffer *out, const char *code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    begin_error(out, code, format, arguments);
    va_end(arguments);
}

/* Whoever asked for a change may count on `errors`, however early it was refused. */
void answer_end_refusal(struct buffer *out)
{
    json_writer_object_end(out);
    json_writer_json(out, "errors", "[]");
    json_writer_line_end(out);
}

struct buffer *answer_begin_change(struct client *client)
{
    struct buffer *out = answer_begin(client, true);
    json_writer_json(out, "errors", "[]");
    return out;
}

bool answer_refuse(struct client *client, const char *code, const char *format, ...)
{
    struct buffer *out = answer_begin(client, false);
    va_list arguments;
    va_start(arguments, format);
    begin_error(out, code, format, arguments);
    va_end(arguments);
    answer_end_refusal(out);
    return false;
}

void answer_out_of_memory(struct client *client)
{
    buffer_add_text(&client->out, OUT_OF_MEMORY_REFUSAL);
}

void answer_bad_config(struct client *client, const struct buffer *findings)
{
    if (findings->length == 0) {
        answer_out_of_memory(client);
        return;
    }
    struct buffer *out = answer_begin(client, false);
    answer_begin_error(out, fault_code_name(FAULT_BAD_CONFIG),
                       "the configuration is wrong, so nothing was changed");
    json_writer_lines(out, "problems", buffer_text(findings));
    answer_end_refusal(out);
}

struct hint answer_hint(const char *name)
{
    struct hint hint = {""};
    if (name)
        snprintf(hint.text, sizeof hint.text, "; did you mean \"%s\"?", name);
    return hint;
}
