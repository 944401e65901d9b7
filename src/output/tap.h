/* Our end of a process's pipe: reads it, cuts at line ends, and holds it back during a stall. */
#ifndef OUTPUT_TAP_H
#define OUTPUT_TAP_H

#include "output/log.h"

#include <ev.h>

enum { TAP_LONGEST_LINE = 64 * 1024 }; /* that is sure to stay whole */

/* All taps share an epoll set of their own. That makes a tap smaller than an ev_io would, and lets
 * each turn of the loop serve only a few, however many flood. */
struct taps {
    ev_io readable;
    char *bytes;            /* what is being read */
    size_t pipe_total;      /* the capacity of all pipes together */
    struct list unfinished; /* those with part of a line, unless they are held */
    bool is_root;
};

struct tap_rest {
    size_t size;
    char bytes[];
};

enum pipe_class { PIPE_SMALL, PIPE_USUAL, PIPE_LARGE };

struct tap {
    struct log *log;
    struct tap *next;
    struct list link;      /* in taps.unfinished, or in its sink's `held` */
    struct tap_rest *rest; /* the start of a line, or NULL */
    int fd;
    uint32_t excess; /* bytes passed on since its sink became congested */
    uint8_t stream;  /* enum log_stream */
    uint8_t pipe;    /* enum pipe_class */
    uint8_t quiet_ticks;
    bool held;
    bool mid_line; /* the start of the current line has been passed on already */
};

/* False with errno, as are tap_open and tap_adopt. */
bool taps_init(struct output *output);
void taps_free(struct output *output);
/* Passes on the unfinished lines that nothing has been added to for a while. */
void taps_tick(struct output *output);

/* Makes a pipe and gives its write end. */
bool tap_open(struct log *log, enum log_stream stream, int *write_end);
/* For a pipe that an earlier daemon made. On success it owns `fd`. */
struct tap *tap_adopt(struct log *log, enum log_stream stream, int fd);
/* Keeps the start of a line until its end comes. False without memory. */
bool tap_keep_rest(struct tap *tap, const char *bytes, size_t size);

/* Reads what is in the pipe, and frees the tap if that is all there will be. */
void tap_drain(struct tap *tap, bool despite_stall);
void tap_close(struct tap *tap);
void tap_resume(struct tap *tap);
void tap_resume_all(struct list *held);

#endif
