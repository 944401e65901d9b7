/* Our end of a process's pipe: reads it, cuts at line ends, and holds it back during a stall. */
#ifndef OUTPUT_PIPE_READER_H
#define OUTPUT_PIPE_READER_H

#include "output/log.h"

#include <ev.h>

enum { PIPE_READER_LONGEST_LINE = 64 * 1024 }; /* that is sure to stay whole */

/* All readers share an epoll set of their own. That makes a reader smaller than an ev_io would, and
 * lets each turn of the loop serve only a few, however many flood. */
struct pipe_readers {
    ev_io readable;
    char *bytes;            /* what is being read */
    size_t pipe_total;      /* the capacity of all pipes together */
    struct list unfinished; /* those with part of a line, unless they are held */
    bool is_root;
};

struct pipe_reader_rest {
    size_t size;
    char bytes[];
};

enum pipe_class { PIPE_SMALL, PIPE_USUAL, PIPE_LARGE };

struct pipe_reader {
    struct log *log;
    struct pipe_reader *next;
    struct list link;              /* in pipe_readers.unfinished, or in its sink's `held` */
    struct pipe_reader_rest *rest; /* the start of a line, or NULL */
    int fd;
    uint32_t excess; /* bytes passed on since its sink became congested */
    uint8_t stream;  /* enum log_stream */
    uint8_t pipe;    /* enum pipe_class */
    uint8_t quiet_ticks;
    uint8_t run;      /* log->run, when it was opened */
    bool is_terminal; /* the master side of one, in place of a pipe */
    bool held;
    bool mid_line; /* the start of the current line has been passed on already */
};

/* False with errno, as are pipe_reader_open and pipe_reader_adopt. */
bool pipe_readers_init(struct output *output);
void pipe_readers_free(struct output *output);
/* Passes on the unfinished lines that nothing has been added to for a while. */
void pipe_readers_tick(struct output *output);

/* Makes a pipe and gives its write end. */
bool pipe_reader_open(struct log *log, enum log_stream stream, int *write_end);
/* For a terminal, or a pipe that an earlier daemon made. On success it owns `fd`. */
struct pipe_reader *pipe_reader_adopt(struct log *log, enum log_stream stream, int fd);
/* Keeps the start of a line until its end comes. False without memory. */
bool pipe_reader_keep_rest(struct pipe_reader *reader, const char *bytes, size_t size);

/* Reads what is in the pipe, and frees the reader at end of file. */
void pipe_reader_drain(struct pipe_reader *reader, bool despite_stall);
void pipe_reader_close(struct pipe_reader *reader);
void pipe_reader_resume(struct pipe_reader *reader);
void pipe_readers_resume(struct list *held);

#endif
