#include "config/config.h"

#include "base/text.h"
#include "config/value.h"

enum { DUMP_VERSION = 1 };

static void add_key(struct buffer *out, const struct key *key, const struct settings *settings)
{
    buffer_add_text(out, ", \"");
    buffer_add_text(out, key == &keys[KEY_COMMAND] ? "argv" : key->name);
    buffer_add_text(out, key->type->unit ? key->type->unit : "");
    buffer_add_text(out, "\": ");
    key->type->dump(out, key, (const char *)settings + key->offset);
}

static void add_needs(struct buffer *out, struct spec_nodes needs)
{
    buffer_add_text(out, ", \"needs\": [");
    for (size_t i = 0; i < needs.count; i++) {
        buffer_add_text(out, i > 0 ? ", " : "");
        text_add_json_string(out, needs.items[i]->path);
    }
    buffer_add_char(out, ']');
}

static void add_member(struct buffer *out, const struct spec *spec, const struct spec_node *node)
{
    struct settings settings = settings_of_node(node);
    unsigned section = key_section(node->kind, !node->parent);
    settings.daemon = spec->daemon;
    buffer_add_text(out, "  {\"path\": ");
    text_add_json_string(out, node->path);
    buffer_printf(out, ", \"kind\": \"%s\"", spec_kind_name(node->kind));
    if (node->instance)
        buffer_printf(out, ", \"instance\": %u", node->instance);
    if (node->parent)
        add_needs(out, node->links->needs);
    for (const struct key *key = keys; key < keys + KEY_COUNT; key++)
        if (key->sections & section && key->type->dump)
            add_key(out, key, &settings);
    buffer_add_char(out, '}');
}

void config_dump(const struct spec *spec, struct buffer *out)
{
    buffer_printf(out, "{\"version\": %d, \"members\": [\n", DUMP_VERSION);
    for (size_t i = 0; i < spec->count; i++) {
        add_member(out, spec, spec->nodes[i]);
        buffer_add_text(out, i + 1 < spec->count ? ",\n" : "\n");
    }
    buffer_add_text(out, "]}\n");
}
