/* Random trees, and the edits that a reload brings. */
#ifndef SIM_BLUEPRINT_H
#define SIM_BLUEPRINT_H

#include "machine.h"

enum { MOST_PARTS = 24 };

struct part {
    char path[PATH_SIZE];
    size_t parent;
    enum spec_kind kind;
    bool removed;
    unsigned version; /* the program's name is "v" and this number */
    size_t needs[2];  /* 0: none */
    struct spec_policy policy;
    struct spec_hooks hooks;
    struct spec_checks checks;
    struct spec_triggers triggers;
    struct spec_process process;
};

struct blueprint {
    size_t count;
    struct part parts[MOST_PARTS];
};

/* A declared tree, which may end in the daemon's command. */
void blueprint_draw(struct blueprint *blueprint);
/* What exec or with would attach at `path`. */
void blueprint_draw_guest(struct blueprint *blueprint, const char *path);
void blueprint_edit(struct blueprint *blueprint);

/* Drops needs until there is no cycle. */
struct spec *blueprint_build(struct blueprint *blueprint);

#endif
