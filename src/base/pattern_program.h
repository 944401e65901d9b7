/* What pattern_compile.c makes of an expression, and pattern.c runs. */
#ifndef BASE_PATTERN_PROGRAM_H
#define BASE_PATTERN_PROGRAM_H

#include "base/buffer.h"
#include "base/error.h"

#include <stdint.h>

enum { PATTERN_GROUPS = 9 }; /* that can be referred back to */

enum opcode {
    OP_BYTE,
    OP_ANY,
    OP_SET,            /* the operand is an offset in `sets` */
    OP_ANCHOR,         /* one of ^ $ ` ' < > b B */
    OP_JUMP,           /* relative, so that code can be moved and copied */
    OP_SPLIT,          /* goes on, and jumps too */
    OP_SAVE,           /* group N begins at slot 2N and ends at 2N + 1, from 0 */
    OP_BACK_REFERENCE, /* to group N */
    OP_MATCH,
};

struct instruction {
    enum opcode opcode;
    int operand;
};

struct program {
    struct buffer code;  /* of struct instruction */
    struct buffer sets;  /* 256 bools each */
    unsigned referenced; /* a bit for each group */
};

/* The caller frees the buffers, also after a failure. */
bool pattern_compile(struct program *program, const char *source, struct error *error);

#endif
