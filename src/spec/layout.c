#include "spec/layout.h"

#include "base/table.h"
#include "base/text.h"

#include <string.h>

/* Each table first defines OWNER, the struct that it describes. */
#define FIELD(member, field_kind) \
    .name = #member, .kind = (field_kind), .offset = offsetof(OWNER, member)
#define SIZED(member, field_kind) FIELD(member, field_kind), .size = sizeof((OWNER *)0)->member
#define NUMBER(member) SIZED(member, FIELD_NUMBER)
#define TEXT(member) FIELD(member, FIELD_TEXT)
#define WORDS(member) FIELD(member, FIELD_WORDS)
#define STRUCT(member, layout) FIELD(member, FIELD_STRUCT), .inner = &(layout)
#define ARRAY(member, counter, layout) \
    FIELD(member, FIELD_ARRAY), .count_offset = offsetof(OWNER, counter), .inner = &(layout)
#define LAYOUT(...)                                                                      \
    {                                                                                    \
        sizeof(OWNER), COUNT_OF(((struct field[]){__VA_ARGS__})), (const struct field[]) \
        {                                                                                \
            __VA_ARGS__                                                                  \
        }                                                                                \
    }

#define OWNER struct spec_rlimit
static const struct layout layout_rlimit = LAYOUT({NUMBER(resource)}, {NUMBER(limit.rlim_cur)},
                                                  {NUMBER(limit.rlim_max)}, {NUMBER(is_floor)});
#undef OWNER

#define OWNER struct spec_process
const struct layout layout_process =
    LAYOUT({TEXT(directory)}, {TEXT(user)}, {TEXT(group)}, {NUMBER(umask)}, {NUMBER(sets_nice)},
           {NUMBER(nice)}, {ARRAY(rlimits, rlimit_count, layout_rlimit)}, {WORDS(env)},
           {NUMBER(streams)}, {WORDS(events)}, {NUMBER(event_buffer)}, {NUMBER(supervisor_env)});
#undef OWNER

#define OWNER struct spec_sink
static const struct layout layout_sink =
    LAYOUT({NUMBER(kind)}, {TEXT(path)}, {NUMBER(max_size)}, {NUMBER(backups)});
#undef OWNER

#define OWNER struct spec_log
const struct layout layout_log = LAYOUT({STRUCT(out, layout_sink)}, {STRUCT(err, layout_sink)},
                                        {NUMBER(timestamps)}, {NUMBER(drops)}, {NUMBER(events)});
#undef OWNER

#define OWNER struct spec_policy
const struct layout layout_policy =
    LAYOUT({NUMBER(autostart)}, {NUMBER(await_ready)}, {NUMBER(role)}, {NUMBER(start_timeout)},
           {NUMBER(start_retries)}, {NUMBER(retry_delay)}, {NUMBER(restart)},
           {SIZED(success_codes, FIELD_BYTES)}, {NUMBER(restart_delay_min)},
           {NUMBER(restart_delay_max)}, {NUMBER(restart_limit)}, {NUMBER(restart_window)},
           {NUMBER(restart_retries)}, {NUMBER(stop_signal)}, {NUMBER(stop_target)}, {NUMBER(grace)},
           {NUMBER(order)}, {NUMBER(strategy)}, {NUMBER(recover)}, {NUMBER(deadline)});
#undef OWNER

#define OWNER spec_words
static const struct layout layout_command = LAYOUT({.name = "argv", .kind = FIELD_WORDS});
#undef OWNER

#define OWNER struct spec_hooks
const struct layout layout_hooks = LAYOUT(
    {WORDS(stop_command)}, {WORDS(on_error)}, {ARRAY(cleanup.items, cleanup.count, layout_command)},
    {ARRAY(on_dispose.items, on_dispose.count, layout_command)});
#undef OWNER

#define OWNER struct spec_probe
static const struct layout layout_probe =
    LAYOUT({NUMBER(kind)}, {TEXT(text)}, {NUMBER(delay)}, {NUMBER(fd)}, {TEXT(host)}, {TEXT(port)},
           {TEXT(path)}, {TEXT(pattern)}, {WORDS(argv)});
#undef OWNER

#define OWNER struct spec_checks
const struct layout layout_checks = LAYOUT(
    {STRUCT(ready, layout_probe)}, {STRUCT(health, layout_probe)}, {NUMBER(health_interval)},
    {NUMBER(health_timeout)}, {NUMBER(health_failures)}, {NUMBER(watchdog)}, {TEXT(pid_file)});
#undef OWNER

#define OWNER struct spec_address
static const struct layout layout_address =
    LAYOUT({TEXT(text)}, {TEXT(host)}, {TEXT(port)}, {TEXT(path)}, {NUMBER(mode)}, {TEXT(owner)});
#undef OWNER

#define OWNER struct spec_triggers
const struct layout layout_triggers = LAYOUT({ARRAY(listen, listen_count, layout_address)},
                                             {WORDS(watch)}, {NUMBER(every)}, {TEXT(cron)});
#undef OWNER

#define OWNER struct spec_daemon
const struct layout layout_daemon =
    LAYOUT({TEXT(socket)}, {NUMBER(no_socket)}, {TEXT(socket_group)}, {TEXT(user)},
           {TEXT(pid_file)}, {NUMBER(containment)}, {NUMBER(stop_on)});
#undef OWNER

#define OWNER struct spec_source
const struct layout layout_source = LAYOUT({TEXT(path)}, {NUMBER(is_pattern)}, {NUMBER(digest)});
#undef OWNER

const void *field_pointer(const struct field *field, const void *owner)
{
    const void *pointer;
    memcpy(&pointer, (const char *)owner + field->offset, sizeof pointer);
    return pointer;
}

size_t field_count(const struct field *field, const void *owner)
{
    size_t count;
    memcpy(&count, (const char *)owner + field->count_offset, sizeof count);
    return count;
}

static bool arrays_equal(const struct field *field, const void *a, const void *b)
{
    size_t count = field_count(field, a), size = field->inner->size;
    if (count != field_count(field, b))
        return false;
    const char *a_items = field_pointer(field, a), *b_items = field_pointer(field, b);
    for (size_t i = 0; i < count; i++)
        if (!layout_equal(field->inner, a_items + i * size, b_items + i * size))
            return false;
    return true;
}

static bool fields_equal(const struct field *field, const char *a, const char *b)
{
    switch (field->kind) {
    case FIELD_NUMBER:
    case FIELD_BYTES:
        return memcmp(a + field->offset, b + field->offset, field->size) == 0;
    case FIELD_TEXT:
        return text_equal(field_pointer(field, a), field_pointer(field, b));
    case FIELD_WORDS:
        return spec_words_equal(field_pointer(field, a), field_pointer(field, b));
    case FIELD_STRUCT:
        return layout_equal(field->inner, a + field->offset, b + field->offset);
    case FIELD_ARRAY:
        return arrays_equal(field, a, b);
    }
    return false;
}

bool layout_equal(const struct layout *layout, const void *a, const void *b)
{
    if (a == b)
        return true;
    for (size_t i = 0; i < layout->count; i++)
        if (!fields_equal(&layout->fields[i], a, b))
            return false;
    return true;
}

static uint64_t add_text(uint64_t hash, const char *text)
{
    return text ? hash_bytes(hash, text, strlen(text)) : hash;
}

static uint64_t add_field(uint64_t hash, const struct field *field, const char *owner)
{
    switch (field->kind) {
    case FIELD_NUMBER:
    case FIELD_BYTES:
        return hash_bytes(hash, owner + field->offset, field->size);
    case FIELD_TEXT:
        return add_text(hash, field_pointer(field, owner));
    case FIELD_WORDS:
        for (spec_words word = field_pointer(field, owner); word && *word; word++)
            hash = add_text(hash, *word);
        break;
    case FIELD_STRUCT:
        return layout_hash(field->inner, owner + field->offset, hash);
    case FIELD_ARRAY:
        for (size_t i = 0; i < field_count(field, owner); i++) {
            const char *items = field_pointer(field, owner);
            hash = layout_hash(field->inner, items + i * field->inner->size, hash);
        }
        break;
    }
    return hash;
}

uint64_t layout_hash(const struct layout *layout, const void *value, uint64_t hash)
{
    for (size_t i = 0; i < layout->count; i++)
        hash = add_field(hash, &layout->fields[i], value);
    return hash;
}
