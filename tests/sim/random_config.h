/* Generates random configurations, and the edits to them that a reload brings. */
#ifndef SIM_RANDOM_CONFIG_H
#define SIM_RANDOM_CONFIG_H

#include "machine.h"

enum { MOST_SECTIONS = 24 };

struct section {
    char path[PATH_SIZE];
    size_t parent;
    enum spec_kind kind;
    bool removed, is_instance;
    unsigned version; /* the program's name is "v" and this number */
    size_t needs[2];  /* 0: none */
    struct spec_policy policy;
    struct spec_hooks hooks;
    struct spec_checks checks;
    struct spec_triggers triggers;
    struct spec_process process;
};

struct random_config {
    size_t count;
    struct section sections[MOST_SECTIONS];
};

/* A declared tree, which may end in the daemon's command. */
void random_config_generate(struct random_config *config);
/* What exec or with would add at `path`. */
void random_config_generate_transient(struct random_config *config, const char *path);
void random_config_edit(struct random_config *config);

/* Drops needs until there is no cycle. */
struct spec *random_config_build(struct random_config *config);

#endif
