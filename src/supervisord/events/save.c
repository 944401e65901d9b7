/* The listeners' part of an upgrade. Pools and channels are listed by their member's path. */
#include "base/names.h"
#include "loop/descriptor.h"
#include "protocol/descriptors.h"
#include "protocol/values.h"
#include "protocol/words.h"
#include "supervisord/events/internal.h"

#include <stdlib.h>

static const struct names stage_names =
    NAMES([LISTENER_PROTOCOL_GREETING] = "greeting", [LISTENER_PROTOCOL_READY] = "ready",
          [LISTENER_PROTOCOL_HEADER] = "header", [LISTENER_PROTOCOL_LENGTH] = "length",
          [LISTENER_PROTOCOL_BODY] = "body", [LISTENER_PROTOCOL_BROKEN] = "broken");

static json_t *save_event(const struct queued_event *event)
{
    if (!event)
        return json_null();
    return json_pack("{ss sI sI so}", "type", event_type_name(event->type), "serial",
                     (json_int_t)event->serial, "pool_serial", (json_int_t)event->pool_serial,
                     "payload", bytes_to_json(buffer_text(&event->payload), event->payload.length));
}

static json_t *save_channel(const struct channel *channel, json_t *kept)
{
    const struct listener_protocol *protocol = &channel->protocol;
    return json_pack(
        "{ss so so ss si si si so so}", "path", channel->member->spec->path, "from",
        descriptor_save(channel->reader.fd, kept), "to", descriptor_save(channel->writer.fd, kept),
        "stage", names_text(&stage_names, protocol->stage), "seen", protocol->seen, "length",
        protocol->length, "accepts", protocol->accepts, "event", save_event(channel->event),
        "unsent", bytes_to_json(buffer_text(&channel->unsent), channel->unsent.length));
}

static json_t *save_pool(const struct pool *pool, json_t *kept)
{
    json_t *queue = json_array(), *channels = json_array();
    LIST_EACH (link, &pool->queue)
        queue = append_or_free(queue, save_event(CONTAINER_OF(link, struct queued_event, link)));
    LIST_EACH (link, &pool->channels)
        channels =
            append_or_free(channels, save_channel(CONTAINER_OF(link, struct channel, link), kept));
    return json_pack("{ss sI so so}", "path", pool->owner->spec->path, "serial",
                     (json_int_t)pool->next_serial, "queue", queue, "channels", channels);
}

json_t *listeners_save(const struct listeners *listeners, json_t *descriptors)
{
    json_t *pools = json_array();
    LIST_EACH (link, &listeners->pools)
        pools =
            append_or_free(pools, save_pool(CONTAINER_OF(link, struct pool, link), descriptors));
    return json_pack("{sI so}", "serial", (json_int_t)listeners->next_serial, "pools", pools);
}

static struct member *member_in(const struct listeners *listeners, const json_t *object)
{
    const char *path = text_at(object, "path");
    return path ? core_find(listeners->core, path) : NULL;
}

static bool find_type(const char *name, enum event_type *type)
{
    for (*type = 0; *type < EVENT_TYPE_COUNT; ++*type)
        if (text_equal(name, event_type_name(*type)))
            return true;
    return false;
}

static struct queued_event *restore_event(const json_t *saved)
{
    struct queued_event *event = calloc(1, sizeof *event);
    if (!event || !find_type(text_at(saved, "type"), &event->type) ||
        !bytes_add_from_json(&event->payload, json_object_get(saved, "payload"))) {
        queued_event_free(event);
        return NULL;
    }
    event->serial = (uint64_t)number_at(saved, "serial");
    event->pool_serial = (uint64_t)number_at(saved, "pool_serial");
    event->offered = true;
    return event;
}

static bool restore_channel(struct pool *pool, struct member *member, const json_t *saved)
{
    int from = descriptor_restore(json_object_get(saved, "from"));
    int to = descriptor_restore(json_object_get(saved, "to"));
    int stage = names_find(&stage_names, text_at(saved, "stage"));
    bool valid = pool && member && from >= 0 && to >= 0 && stage >= 0;
    struct channel *channel = valid ? pool_add_channel(pool, member, from, to) : NULL;
    if (!channel) {
        descriptor_close(&from);
        descriptor_close(&to);
        return false;
    }
    channel->protocol = (struct listener_protocol){
        .stage = (enum listener_protocol_stage)stage,
        .seen = (uint32_t)number_at(saved, "seen"),
        .length = (uint32_t)number_at(saved, "length"),
        .accepts = number_at(saved, "accepts"),
    };
    const json_t *event = json_object_get(saved, "event");
    bool whole = (!json_is_object(event) || (channel->event = restore_event(event))) &&
                 bytes_add_from_json(&channel->unsent, json_object_get(saved, "unsent"));
    channel_flush(channel);
    return whole;
}

static bool restore_pool(struct listeners *listeners, const json_t *saved)
{
    struct pool *pool = listeners_pool_of(listeners, member_in(listeners, saved));
    const json_t *queue = json_object_get(saved, "queue");
    const json_t *channels = json_object_get(saved, "channels");
    bool whole = true;
    for (size_t i = 0; i < json_array_size(channels); i++) {
        const json_t *channel = json_array_get(channels, i);
        whole &= restore_channel(pool, member_in(listeners, channel), channel);
    }
    if (!pool)
        return whole;

    pool->next_serial = (uint64_t)number_at(saved, "serial");
    for (size_t i = 0; i < json_array_size(queue); i++) {
        struct queued_event *event = restore_event(json_array_get(queue, i));
        if (!event)
            return false;
        list_append(&pool->queue, &event->link);
        pool->queued++;
    }
    return whole;
}

bool listeners_restore(struct listeners *listeners, const json_t *saved, struct error *error)
{
    listeners_rescan(listeners);
    listeners->next_serial = (uint64_t)number_at(saved, "serial");
    const json_t *pools = json_object_get(saved, "pools");
    bool whole = true;
    for (size_t i = 0; i < json_array_size(pools); i++)
        whole &= restore_pool(listeners, json_array_get(pools, i));
    return whole || error_set(error, "cannot take over all event listeners");
}
