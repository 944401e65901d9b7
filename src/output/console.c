/* The daemon's own messages, and the format that they share with `log = console`. */
#include "base/table.h"
#include "output/internal.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    MESSAGE_SIZE = 2048,                 /* output_say needs no memory up to here */
    MESSAGE_ALLOWANCE = 4 * 1024 * 1024, /* on a congested stderr; a tree of 10,000 fits */
    WIDEST_ALIGNED_PATH = 24,
};

struct format console_format(const struct output *output, const struct sink *sink)
{
    if (output->options.format == OUTPUT_JSON)
        return (struct format){.kind = FORMAT_JSON};
    if (!sink->fd_writer.is_terminal)
        return (struct format){.kind = FORMAT_PREFIXED};
    return (struct format){
        .kind = FORMAT_TERMINAL,
        .colour = output->allows_colour,
        .path_width = output->path_width,
        .palette = &output->palette,
    };
}

void console_align_with(struct output *output, size_t path_length)
{
    if (path_length > output->path_width && path_length <= WIDEST_ALIGNED_PATH)
        output->path_width = path_length;
}

void output_introduce(struct output *output, const char *path)
{
    struct palette *palette = &output->palette;
    console_align_with(output, strlen(path));
    if (palette->count < COUNT_OF(palette->owners))
        palette->owners[palette->count++] = hash_text(path);
}

void output_set_timestamps(struct output *output, bool timestamps)
{
    output->timestamps = timestamps;
}

static bool put_message(struct output *output, const struct output_message *message)
{
    struct buffer *out = &output->scratch;
    struct format format = console_format(output, output->err);
    format.timestamps = output->timestamps;
    buffer_clear(out);
    format_message(out, &format, message, wall_clock_now());
    output->message_excess += out->length;
    return !out->failed && sink_put(output->err, NULL, out->data, out->length) == 0;
}

void console_report_lost_messages(struct output *output)
{
    if (output->lost_messages == 0 || sink_is_congested(output->err) || output->err->failing)
        return;
    char text[96];
    snprintf(text, sizeof text, "dropped %" PRIu64 " of its own messages", output->lost_messages);
    if (put_message(output, &(struct output_message){.level = LEVEL_WARNING, .text = text}))
        output->lost_messages = 0;
}

void output_tell(struct output *output, const struct output_message *message)
{
    if (output->options.hooks) {
        output->options.hooks->tell(output->options.hooks, message);
        return;
    }
    console_report_lost_messages(output);
    if (!sink_is_congested(output->err))
        output->message_excess = 0;
    if (output->message_excess >= MESSAGE_ALLOWANCE || !put_message(output, message))
        output->lost_messages++;
}

void output_say(struct output *output, enum output_level level, const char *path,
                const char *format, ...)
{
    char text[MESSAGE_SIZE];
    struct buffer whole = {0};
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (length >= (int)sizeof text) {
        va_start(arguments, format);
        buffer_vprintf(&whole, format, arguments);
        va_end(arguments);
    }
    output_tell(output, &(struct output_message){
                            .level = level,
                            .path = path,
                            .text = whole.length ? whole.data : text,
                        });
    buffer_free(&whole);
}
