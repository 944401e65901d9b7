/* Makes a spec. Add the nodes in file order, then finish:
 *
 *     struct spec_builder *builder = spec_builder_new();
 *     spec_builder_add(builder, &(struct spec_node){.path = "/"});
 *     spec_builder_add(builder, &(struct spec_node){.path = "db", .kind = SPEC_SERVICE, ...});
 *     spec_builder_need(builder, "app/web", "db", NULL, 0);
 *     struct spec *spec = spec_builder_finish(builder, &error);
 *
 * Everything that is passed in is copied. Failures are kept for spec_builder_finish, so no other
 * call needs a check, and each accepts the NULL that spec_builder_new returns without memory. */
#ifndef SPEC_BUILDER_H
#define SPEC_BUILDER_H

#include "base/error.h"
#include "spec/spec.h"

struct spec_builder;

/* `file` may be NULL. */
typedef void spec_complain(void *context, const char *file, uint32_t line, const char *message);

struct spec_builder *spec_builder_new(void);
/* Hears of every fault in the tree; spec_builder_finish tells only of the first. */
void spec_builder_on_error(struct spec_builder *builder, spec_complain *complain, void *context);

/* Reads the draft's path, file, line, kind, instance, argv and groups, but not `links`. A NULL
 * group is the default one. The first node is the top, and any other follows its scope. A member
 * that is a foreground command is added last, and gets a tier of its own. */
void spec_builder_add(struct spec_builder *builder, const struct spec_node *draft);
/* Either node may be added later. `file` and `line` are for messages. */
void spec_builder_need(struct spec_builder *builder, const char *path, const char *needed,
                       const char *file, uint32_t line);

void spec_builder_set_daemon(struct spec_builder *builder, const struct spec_daemon *daemon);
void spec_builder_set_environment(struct spec_builder *builder, spec_words environment);
void spec_builder_set_sources(struct spec_builder *builder, const struct spec_source *sources,
                              size_t count);
void spec_builder_set_scales(struct spec_builder *builder, const struct spec_scale *scales,
                             size_t count);

/* The bytes that the spec holds so far. */
size_t spec_builder_size(const struct spec_builder *builder);

/* Orders and links the nodes, and frees the builder. NULL for a cycle, a need that cannot be met,
 * a node out of place, or lack of memory. */
struct spec *spec_builder_finish(struct spec_builder *builder, struct error *error);

struct spec_exec {
    const char *path; /* directly below the scope */
    spec_words argv;
    const char *client; /* who asked */
    bool drains;        /* it gets no stop signal, only its grace */
};

/* The one job of `scopectl exec`, with the settings of `model`, a node of `owner`. NULL
 * without memory. */
struct spec *spec_for_exec(const struct spec *owner, const struct spec_node *model,
                           const struct spec_exec *exec);

#endif
