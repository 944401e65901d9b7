/* The variables that a member's `env` and `env_file` set, on top of those of its scope. */
#ifndef CONFIG_ENVIRONMENT_H
#define CONFIG_ENVIRONMENT_H

#include "config/value.h"

struct taint;

/* Begin with {.outer = ...}. The outer one must not change afterwards. */
struct environment {
    const struct environment *outer;
    struct table own;
    struct buffer words; /* the outer one's and its own, once it has any of its own */
    size_t bytes;        /* of its own */
};

const char *environment_find(const struct environment *environment, const char *name,
                             size_t length);
/* NULL also if the variable is not set. */
const struct taint *environment_taint(const struct environment *environment, const char *name,
                                      size_t length);
/* `assignment` is NAME=value, and must outlive the environment. Lack of memory shows in the
 * arena. */
void environment_set(struct environment *environment, const char *assignment,
                     const struct taint *taint, struct arena *arena);
/* The assignment that the text of an `env` entry makes, or NULL. */
const char *environment_read(struct reading *reading, const char *text);

/* NULL if there are none. */
spec_words environment_words(const struct environment *environment);
size_t environment_bytes(const struct environment *environment);
void environment_free(struct environment *environment);

#endif
