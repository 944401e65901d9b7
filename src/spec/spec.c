#include "spec/spec.h"

#include "base/buffer.h"
#include "base/port.h"
#include "base/text.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

#define PARSE(...)
#define STORE(...)
#define DEFAULT(setting, ...) .setting = __VA_ARGS__,
const struct settings spec_defaults = {
#include "spec/keys.def"
};

const struct spec_links spec_default_links = {0};

struct spec *spec_new(void)
{
    struct spec *spec = malloc(sizeof *spec);
    if (spec)
        *spec = (struct spec){.references = 1, .daemon = spec_default_daemon};
    return spec;
}

struct spec *spec_retain(struct spec *spec)
{
    spec->references++;
    return spec;
}

void spec_release(struct spec *spec)
{
    if (!spec || --spec->references > 0)
        return;
    for (size_t i = 0; i < spec->reserved_port_count; i++)
        port_release(spec->reserved_ports[i]);
    arena_free(&spec->arena);
    free(spec);
}

unsigned spec_lease_port(const struct spec_lease *lease)
{
    return lease->value ? (uint16_t)strtoul(lease->value, NULL, 10) : 0;
}

void spec_reserve_ports(struct spec *spec)
{
    size_t most = 0;
    for (size_t i = 0; i < spec->count; i++)
        most += spec->nodes[i]->process->ports.count;
    if (most == 0 || !(spec->reserved_ports = arena_alloc(&spec->arena, most, sizeof(uint16_t))))
        return;
    for (size_t i = 0; i < spec->count; i++) {
        struct spec_leases ports = spec->nodes[i]->process->ports;
        for (const struct spec_lease *port = ports.items; ports.count-- > 0; port++)
            if (port->is_auto && port_reserve(spec_lease_port(port)))
                spec->reserved_ports[spec->reserved_port_count++] = (uint16_t)spec_lease_port(port);
    }
}

size_t spec_words_count(spec_words words)
{
    size_t count = 0;
    while (words && words[count])
        count++;
    return count;
}

static const char *word_with_pid(const char *word, const char *pid, struct arena *arena)
{
    struct buffer filled = {0};
    for (const char *mark; (mark = strstr(word, SPEC_PID_PLACEHOLDER));) {
        buffer_add(&filled, word, (size_t)(mark - word));
        buffer_add_text(&filled, pid);
        word = mark + strlen(SPEC_PID_PLACEHOLDER);
    }
    buffer_add_text(&filled, word);
    return arena_keep(arena, &filled);
}

spec_words spec_words_with_pid(spec_words words, const char *pid, struct arena *arena)
{
    size_t count = spec_words_count(words);
    const char **copy = NULL;
    for (size_t i = 0; i < count; i++) {
        if (!strstr(words[i], SPEC_PID_PLACEHOLDER))
            continue;
        if (!copy && !(copy = arena_copy(arena, words, (count + 1) * sizeof *words)))
            return NULL;
        if (!(copy[i] = word_with_pid(words[i], pid, arena)))
            return NULL;
    }
    return copy ? copy : words;
}

static int compare_path_to_node(const void *path, const void *node)
{
    return strcmp(path, (*(struct spec_node *const *)node)->path);
}

const struct spec_node *spec_find(const struct spec *spec, const char *path)
{
    struct spec_node **found =
        bsearch(path, spec->by_path, spec->count, sizeof(struct spec_node *), compare_path_to_node);
    return found ? *found : NULL;
}

const struct spec_scale *spec_find_scale(const struct spec *spec, const char *path)
{
    for (size_t i = 0; i < spec->scale_count; i++)
        if (strcmp(spec->scales[i].path, path) == 0)
            return &spec->scales[i];
    return NULL;
}

bool spec_is_pool(const struct spec *spec, const struct spec_node *node)
{
    return node->children.count ? node->children.items[0]->instance != 0
                                : node->kind == SPEC_SCOPE && spec_find_scale(spec, node->path);
}

const char *spec_node_name(const struct spec_node *node)
{
    return text_last_name(node->path);
}

const char *spec_kind_name(enum spec_kind kind)
{
    static const char *const names[] = {
        [SPEC_SCOPE] = "scope", [SPEC_SERVICE] = "service", [SPEC_JOB] = "job"};
    return names[kind];
}
