#include "supervisord/config/sections.h"

#include "base/text.h"

#include <string.h>

#define DEFAULT_RESULT_HANDLER "supervisor.dispatchers:default_handler"
enum { DEFAULT_SOCKET_MODE = 0700 };

static void translate_permissions(const struct reader *reader, struct translated_keys *translated,
                                  struct value socket)
{
    struct translation *translation = reader->translation;
    int64_t mode = DEFAULT_SOCKET_MODE;
    reader_octal(reader, "socket_mode", &mode);
    translated_keys_put(translated, KEY_LISTEN_MODE, socket,
                        arena_printf(translation->arena, "%03o", (unsigned)(mode & 0777)));

    struct value owner = reader_text(reader, "socket_owner");
    translated_keys_put_text(translated, KEY_LISTEN_OWNER,
                             owner.text ? owner : reader_text(reader, "user"));
}

void special_programs_translate_fastcgi(const struct reader *reader,
                                        struct translated_keys *translated)
{
    struct translation *translation = reader->translation;
    struct reader for_all = *reader; /* the processes share one socket */
    for_all.numbered = false;
    struct value socket = reader_required(&for_all, "socket");
    if (!socket.text)
        return;

    const char *address = text_after(socket.text, "tcp://");
    const char *path = text_after(socket.text, "unix://");
    if (address) {
        socket.text = arena_printf(translation->arena, "tcp:%s", address);
    } else if (path && *path == '/') {
        socket.text = arena_printf(translation->arena, "unix:%s", path);
        translate_permissions(&for_all, translated, socket);
    } else {
        socket = reader_refuse(reader, "socket", socket, "tcp://HOST:PORT or unix:///PATH");
    }
    translated_keys_put_text(translated, KEY_LISTEN, socket);
    translated_keys_put(translated, KEY_LISTEN_STDIN, socket, "yes");
    reader_ignore(reader, "socket_backlog",
                  "the backlog is the largest allowed; net.core.somaxconn sets that");
}

void special_programs_translate_listener(const struct reader *reader,
                                         struct translated_keys *translated)
{
    struct translation *translation = reader->translation;
    struct value events = reader_required(reader, "events");
    if (events.text) {
        struct buffer names = {0};
        for (struct slice rest = slice_of(events.text), item; reader_take_item(&rest, &item);) {
            buffer_add_text(&names, names.length ? " " : "");
            buffer_add(&names, item.start, slice_length(item));
        }
        events.text = arena_keep(translation->arena, &names);
    }
    translated_keys_put_text(translated, KEY_EVENTS, events);

    int64_t size = 0;
    struct value buffer = reader_integer(reader, "buffer_size", &size);
    if (buffer.text && size < 1)
        buffer = reader_refuse(reader, "buffer_size", buffer, "1 or more");
    translated_keys_put_number(translated, KEY_EVENT_BUFFER, buffer,
                               clamp(size, 1, keys[KEY_EVENT_BUFFER].most), "");

    struct value handler = reader_text(reader, "result_handler");
    if (handler.text && strcmp(handler.text, DEFAULT_RESULT_HANDLER) != 0) {
        /* Those in use are supervisor_stdout and its copies, which print the programs' output. */
        if (translation->file && events.text && strcasestr(events.text, "PROCESS_LOG"))
            translation->file->relays_output = true;
        else
            reader_ignore(
                reader, "result_handler",
                "there are no Python plug-ins, so this listener gets no events; for output "
                "on the console, use stdout_logfile=/dev/stdout or leave it AUTO");
        /* The listener's results would all count as FAIL, and events be requeued for ever. */
        translated_keys_put(translated, KEY_EVENTS, handler, "none");
    }
}
