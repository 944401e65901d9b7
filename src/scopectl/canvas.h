/* Lines of styled text for a stream or the screen. Whatever is put on a canvas is only text:
 * control characters and stray bytes are spelled out, so a name or a line of output cannot steer
 * the terminal. */
#ifndef SCOPECTL_CANVAS_H
#define SCOPECTL_CANVAS_H

#include "base/buffer.h"

enum style { STYLE_PLAIN, STYLE_BOLD, STYLE_DIM, STYLE_GOOD, STYLE_BUSY, STYLE_BAD, STYLE_PATH };
enum { STYLE_COUNT = STYLE_PATH + 1 };

struct canvas {
    struct buffer text;
    int fd;                   /* -1: the text stays until its owner takes it */
    int failure;              /* the errno of the first write that failed */
    const char *const *codes; /* what switches to each style, or NULL for none */
    enum style style;
    int width, height, column;
    bool is_terminal;
    bool can_redraw; /* it understands cursor movements */
    bool unicode;    /* our own lines and symbols need not be ASCII */
    bool clips;      /* what would pass `width` is dropped */
};

/* Takes the size and abilities of the terminal, or 80 plain columns. */
void canvas_open(struct canvas *canvas, int fd);
void canvas_measure(struct canvas *canvas);
/* False if anything has been lost; `failure` says why. */
bool canvas_flush(struct canvas *canvas);

void canvas_put(struct canvas *canvas, enum style style, const char *text);
/* The same, for text that may hold NUL. */
void canvas_put_bytes(struct canvas *canvas, enum style style, const char *bytes, size_t size);
/* A program's output. On a terminal its colours show or are left out, and so is its erasing. */
void canvas_put_output(struct canvas *canvas, const char *bytes, size_t size, bool wraps);
void canvas_printf(struct canvas *canvas, enum style style, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* One of our own symbols, in the form that the terminal can show. */
void canvas_put_symbol(struct canvas *canvas, enum style style, const char *unicode,
                       const char *ascii);
/* So that it ends just before `column`. */
void canvas_put_right(struct canvas *canvas, enum style style, const char *text, int column);
/* In at most `room` columns. The front is cut, since names tend to differ at their ends. */
void canvas_put_tail(struct canvas *canvas, enum style style, const char *text, int room);
/* As many whole words as the line has room for. Returns the rest, which is "" in the end. */
const char *canvas_put_words(struct canvas *canvas, enum style style, const char *text);
/* Over as many lines as it takes, each indented as far as the first. */
void canvas_put_wrapped(struct canvas *canvas, enum style style, const char *text);
void canvas_pad_to(struct canvas *canvas, int column);
void canvas_end_line(struct canvas *canvas);

/* How many columns canvas_put would take. */
int canvas_text_width(const char *text);
/* Loading a locale costs as much as a small command does, so it waits until it is needed. */
void canvas_load_locale(void);

#endif
