/* The listeners' part of an upgrade. Pools and channels are listed by their member's path. */
#include "runtime/descriptor.h"
#include "runtime/listener/internal.h"

#include <stdlib.h>

/* Output may be any bytes, which a JSON string cannot hold. */
static json_t *save_bytes(const struct buffer *bytes)
{
    json_t *saved = json_array();
    for (size_t i = 0; i < bytes->length; i++) {
        if (json_array_append_new(saved, json_integer((unsigned char)bytes->data[i])) != 0) {
            json_decref(saved);
            return NULL;
        }
    }
    return saved;
}

static bool restore_bytes(struct buffer *bytes, const json_t *saved)
{
    for (size_t i = 0; i < json_array_size(saved); i++)
        buffer_add_char(bytes, (char)json_integer_value(json_array_get(saved, i)));
    return !bytes->failed;
}

static json_t *save_notice(const struct notice *notice)
{
    if (!notice)
        return json_null();
    return json_pack("{si sI sI so}", "topic", notice->topic, "serial", (json_int_t)notice->serial,
                     "pool_serial", (json_int_t)notice->pool_serial, "payload",
                     save_bytes(&notice->payload));
}

static json_t *save_channel(const struct channel *channel, json_t *kept)
{
    const struct dialogue *dialogue = &channel->dialogue;
    return json_pack("{ss so so si si si si so so}", "path", channel->member->spec->path, "from",
                     descriptor_save(channel->reader.fd, kept), "to",
                     descriptor_save(channel->writer.fd, kept), "stage", dialogue->stage, "seen",
                     dialogue->seen, "length", dialogue->length, "accepts", dialogue->accepts,
                     "notice", save_notice(channel->notice), "unsent",
                     save_bytes(&channel->unsent));
}

/* The array, or NULL if it or the item is missing. */
static json_t *append(json_t *array, json_t *item)
{
    if (json_array_append_new(array, item) == 0)
        return array;
    json_decref(array);
    return NULL;
}

static json_t *save_pool(const struct pool *pool, json_t *kept)
{
    json_t *queue = json_array(), *channels = json_array();
    LIST_EACH (link, &pool->queue)
        queue = append(queue, save_notice(CONTAINER_OF(link, struct notice, link)));
    LIST_EACH (link, &pool->channels)
        channels = append(channels, save_channel(CONTAINER_OF(link, struct channel, link), kept));
    return json_pack("{ss sI so so}", "path", pool->owner->spec->path, "serial",
                     (json_int_t)pool->next_serial, "queue", queue, "channels", channels);
}

json_t *listeners_save(const struct listeners *listeners, json_t *descriptors)
{
    json_t *pools = json_array();
    LIST_EACH (link, &listeners->pools)
        pools = append(pools, save_pool(CONTAINER_OF(link, struct pool, link), descriptors));
    return json_pack("{sI so}", "serial", (json_int_t)listeners->next_serial, "pools", pools);
}

static uint64_t number_in(const json_t *object, const char *key)
{
    return (uint64_t)json_integer_value(json_object_get(object, key));
}

static struct member *member_in(const struct listeners *listeners, const json_t *object)
{
    const char *path = json_string_value(json_object_get(object, "path"));
    return path ? core_find(listeners->core, path) : NULL;
}

static struct notice *restore_notice(const json_t *saved)
{
    struct notice *notice = calloc(1, sizeof *notice);
    if (!notice || number_in(saved, "topic") >= TOPIC_COUNT ||
        !restore_bytes(&notice->payload, json_object_get(saved, "payload"))) {
        notice_free(notice);
        return NULL;
    }
    notice->topic = (enum topic)number_in(saved, "topic");
    notice->serial = number_in(saved, "serial");
    notice->pool_serial = number_in(saved, "pool_serial");
    notice->offered = true;
    return notice;
}

static bool restore_channel(struct pool *pool, struct member *member, const json_t *saved)
{
    int from = descriptor_restore(json_object_get(saved, "from"));
    int to = descriptor_restore(json_object_get(saved, "to"));
    bool valid =
        pool && member && from >= 0 && to >= 0 && number_in(saved, "stage") <= DIALOGUE_BROKEN;
    struct channel *channel = valid ? pool_add_channel(pool, member, from, to) : NULL;
    if (!channel) {
        descriptor_close(&from);
        descriptor_close(&to);
        return false;
    }
    channel->dialogue = (struct dialogue){
        .stage = (enum dialogue_stage)number_in(saved, "stage"),
        .seen = (uint32_t)number_in(saved, "seen"),
        .length = (uint32_t)number_in(saved, "length"),
        .accepts = number_in(saved, "accepts"),
    };
    const json_t *notice = json_object_get(saved, "notice");
    bool whole = (!json_is_object(notice) || (channel->notice = restore_notice(notice))) &&
                 restore_bytes(&channel->unsent, json_object_get(saved, "unsent"));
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

    pool->next_serial = number_in(saved, "serial");
    for (size_t i = 0; i < json_array_size(queue); i++) {
        struct notice *notice = restore_notice(json_array_get(queue, i));
        if (!notice)
            return false;
        list_append(&pool->queue, &notice->link);
        pool->queued++;
    }
    return whole;
}

bool listeners_restore(struct listeners *listeners, const json_t *saved, struct error *error)
{
    listeners_start_over(listeners);
    listeners->next_serial = number_in(saved, "serial");
    const json_t *pools = json_object_get(saved, "pools");
    bool whole = true;
    for (size_t i = 0; i < json_array_size(pools); i++)
        whole &= restore_pool(listeners, json_array_get(pools, i));
    return whole || error_set(error, "cannot take over all event listeners");
}
