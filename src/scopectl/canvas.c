#include "scopectl/canvas.h"

#include "base/text.h"

#include <errno.h>
#include <limits.h>
#include <locale.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <unistd.h>
#include <wchar.h>

enum {
    DEFAULT_WIDTH = 80,
    DEFAULT_HEIGHT = 24,
    TAB_WIDTH = 8,
    ESCAPE_WIDTH = sizeof "\\x1b" - 1,
    FLUSH_SIZE = 15 * 1024,
};

static const char *const ansi_codes[STYLE_COUNT] = {
    [STYLE_PLAIN] = "\033[0m",   [STYLE_BOLD] = "\033[0;1m",  [STYLE_DIM] = "\033[0;2m",
    [STYLE_GOOD] = "\033[0;32m", [STYLE_BUSY] = "\033[0;33m", [STYLE_BAD] = "\033[0;1;31m",
    [STYLE_PATH] = "\033[0;36m",
};

static const char *setting(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

static bool locale_is_utf8(void)
{
    static const char *const names[] = {"LC_ALL", "LC_CTYPE", "LANG"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const char *value = setting(names[i]);
        if (value)
            return strcasestr(value, "utf-8") || strcasestr(value, "utf8");
    }
    return false;
}

void canvas_load_locale(void)
{
    static bool loaded;
    if (!loaded && !setlocale(LC_CTYPE, "C.UTF-8"))
        setlocale(LC_CTYPE, "");
    loaded = true;
}

void canvas_measure(struct canvas *canvas)
{
    struct winsize size = {0};
    canvas->is_terminal = ioctl(canvas->fd, TIOCGWINSZ, &size) == 0;
    canvas->width = size.ws_col ? size.ws_col : DEFAULT_WIDTH;
    canvas->height = size.ws_row ? size.ws_row : DEFAULT_HEIGHT;
}

void canvas_open(struct canvas *canvas, int fd)
{
    *canvas = (struct canvas){.fd = fd};
    canvas_measure(canvas);
    canvas->can_redraw = canvas->is_terminal && !text_equal(getenv("TERM"), "dumb");
    canvas->unicode = canvas->is_terminal && locale_is_utf8();
    canvas->codes = canvas->can_redraw && !setting("NO_COLOR") ? ansi_codes : NULL;
}

bool canvas_flush(struct canvas *canvas)
{
    if (canvas->text.failed)
        canvas->failure = ENOMEM;
    for (size_t done = 0; done < canvas->text.length && !canvas->failure;) {
        ssize_t count = write(canvas->fd, canvas->text.data + done, canvas->text.length - done);
        if (count >= 0)
            done += (size_t)count;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){.fd = canvas->fd, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            canvas->failure = errno;
    }
    buffer_clear(&canvas->text);
    return !canvas->failure;
}

struct extent {
    size_t size;
    int width;
};

static bool is_plain(char byte)
{
    return byte >= ' ' && byte <= '~';
}

/* One character, as text_add_printable shows it. */
static struct extent next_character(const char *bytes, size_t size)
{
    uint32_t character;
    if (is_plain(bytes[0]) || bytes[0] == '\t')
        return (struct extent){1, bytes[0] == '\t' ? TAB_WIDTH : 1};
    size_t length = utf8_decode(bytes, size, &character);
    if (length == 0 || character < 0xa0)
        return (struct extent){1, ESCAPE_WIDTH};
    canvas_load_locale();
    int width = wcwidth((wchar_t)character);
    return (struct extent){length, width < 0 ? 1 : width};
}

/* The longest beginning that fits. A tab counts as its widest. */
static struct extent fit(const char *bytes, size_t size, int room)
{
    struct extent whole = {0, 0};
    while (whole.size < size) {
        struct extent next = next_character(bytes + whole.size, size - whole.size);
        if (next.width > room - whole.width)
            break;
        whole.size += next.size;
        whole.width += next.width;
    }
    return whole;
}

/* Nearly all text is printable ASCII, which needs neither decoding nor escapes. */
static size_t plain_length(const char *text)
{
    size_t length = 0;
    while (is_plain(text[length]))
        length++;
    return length;
}

int canvas_text_width(const char *text)
{
    size_t plain = plain_length(text);
    return text[plain] ? fit(text, strlen(text), INT_MAX / 2).width : (int)plain;
}

static void set_style(struct canvas *canvas, enum style style)
{
    if (canvas->codes && style != canvas->style)
        buffer_add_text(&canvas->text, canvas->codes[style]);
    canvas->style = style;
}

void canvas_put_bytes(struct canvas *canvas, enum style style, const char *bytes, size_t size)
{
    set_style(canvas, style);
    struct extent shown =
        fit(bytes, size, canvas->clips ? canvas->width - canvas->column : INT_MAX / 2);
    text_add_printable(&canvas->text, bytes, shown.size);
    canvas->column = shown.size < size ? canvas->width : canvas->column + shown.width;
}

void canvas_put(struct canvas *canvas, enum style style, const char *text)
{
    size_t plain = plain_length(text);
    if (text[plain] || canvas->clips) {
        canvas_put_bytes(canvas, style, text, strlen(text));
        return;
    }
    set_style(canvas, style);
    buffer_add(&canvas->text, text, plain);
    canvas->column += (int)plain;
}

void canvas_printf(struct canvas *canvas, enum style style, const char *format, ...)
{
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    canvas->text.failed |= text.failed;
    canvas_put(canvas, style, buffer_text(&text));
    buffer_free(&text);
}

void canvas_put_symbol(struct canvas *canvas, enum style style, const char *unicode,
                       const char *ascii)
{
    canvas_put(canvas, style, canvas->unicode ? unicode : ascii);
}

void canvas_put_right(struct canvas *canvas, enum style style, const char *text, int column)
{
    int start = column - canvas_text_width(text);
    canvas_pad_to(canvas, MAX(start, canvas->column + 1));
    canvas_put(canvas, style, text);
}

void canvas_put_tail(struct canvas *canvas, enum style style, const char *text, int room)
{
    int width = canvas_text_width(text);
    if (width > room) {
        int end = canvas->column + room;
        canvas_put_symbol(canvas, style, "…", "...");
        for (size_t size = strlen(text); size > 0 && canvas->column + width > end;) {
            struct extent dropped = next_character(text, size);
            text += dropped.size;
            size -= dropped.size;
            width -= dropped.width;
        }
    }
    canvas_put(canvas, style, text);
}

const char *canvas_put_words(struct canvas *canvas, enum style style, const char *text)
{
    size_t size = strlen(text);
    size_t taken = fit(text, size, MAX(canvas->width - canvas->column, TAB_WIDTH)).size;
    const char *space = taken < size ? memrchr(text, ' ', taken + 1) : NULL;
    if (space && space > text)
        taken = (size_t)(space - text);
    canvas_put_bytes(canvas, style, text, taken);
    return text + taken + (text[taken] == ' ');
}

void canvas_put_wrapped(struct canvas *canvas, enum style style, const char *text)
{
    int indent = canvas->column;
    while (*(text = canvas_put_words(canvas, style, text))) {
        canvas_end_line(canvas);
        canvas_pad_to(canvas, indent);
    }
}

void canvas_put_output(struct canvas *canvas, const char *bytes, size_t size, bool wraps)
{
    bool shows_colour = canvas->codes == ansi_codes && !wraps, is_coloured = false;
    struct buffer text = {0};
    size_t done = 0;
    for (size_t at = 0; canvas->is_terminal && at < size; at++) {
        size_t code = text_code_length(bytes + at, size - at);
        if (code == 0)
            continue;
        if (wraps)
            buffer_add(&text, bytes + done, at - done);
        else
            canvas_put_bytes(canvas, STYLE_PLAIN, bytes + done, at - done);
        done = at + code;
        if (shows_colour && bytes[done - 1] == 'm') {
            buffer_add(&canvas->text, bytes + at, code);
            is_coloured = true;
        }
    }
    if (wraps) {
        buffer_add(&text, bytes + done, size - done);
        canvas_put_wrapped(canvas, STYLE_PLAIN, buffer_text(&text));
    } else {
        canvas_put_bytes(canvas, STYLE_PLAIN, bytes + done, size - done);
    }
    if (is_coloured)
        buffer_add_text(&canvas->text, ansi_codes[STYLE_PLAIN]);
    canvas->text.failed |= text.failed;
    buffer_free(&text);
}

void canvas_pad_to(struct canvas *canvas, int column)
{
    int gap = (canvas->clips ? MIN(column, canvas->width) : column) - canvas->column;
    char *room = gap > 0 ? buffer_reserve(&canvas->text, (size_t)gap) : NULL;
    if (room) {
        memset(room, ' ', (size_t)gap);
        buffer_commit(&canvas->text, (size_t)gap);
        canvas->column += gap;
    }
}

void canvas_end_line(struct canvas *canvas)
{
    set_style(canvas, STYLE_PLAIN);
    buffer_add_char(&canvas->text, '\n');
    canvas->column = 0;
    if (canvas->fd >= 0 && canvas->text.length >= FLUSH_SIZE)
        canvas_flush(canvas);
}
