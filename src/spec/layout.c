#include "spec/layout.h"

#include "base/table.h"
#include "base/text.h"
#include "base/write_access.h"

#include <string.h>

#define OWNER struct spec_rlimit
static const struct field rlimit_fields[] = {
    {ROW_NUMBER("resource", resource)},
    {ROW_NUMBER("soft", limit.rlim_cur)},
    {ROW_NUMBER("hard", limit.rlim_max)},
    {ROW_FLAG("is_minimum", is_floor)},
};
static const struct layout layout_rlimit = LAYOUT(rlimit_fields);
#undef OWNER

#define OWNER struct spec_directory
static const struct field directory_fields[] = {{ROW_TEXT("path", path)},
                                                {ROW_NUMBER("mode", mode)}};
static const struct layout layout_directory = LAYOUT(directory_fields);
#undef OWNER

#define OWNER struct spec_lease
static const struct field lease_fields[] = {
    {ROW_TEXT("name", name)},
    {ROW_TEXT("value", value)},
    {ROW_FLAG("is_auto", is_auto)},
};
static const struct layout layout_lease = LAYOUT(lease_fields);
#undef OWNER

static const struct names foreground_names = NAMES(
    [FOREGROUND_NONE] = "none", [FOREGROUND_DAEMON] = "daemon", [FOREGROUND_CLIENT] = "client");
static const struct names input_names =
    NAMES([INPUT_NONE] = "none", [INPUT_SOCKET] = "socket", [INPUT_EVENTS] = "events");

const struct names sink_kind_names =
    NAMES([SINK_CONSOLE] = "console", [SINK_INHERIT] = "inherit", [SINK_NONE] = "none",
          [SINK_SYSLOG] = "syslog", [SINK_JOURNAL] = "journal", [SINK_FILE] = "file");

#define OWNER struct spec_sink
static const struct field sink_fields[] = {
    {ROW_ENUM("kind", kind, sink_kind_names)},
    {ROW_TEXT("path", path)},
    {ROW_NUMBER("max_size", max_size)},
    {ROW_NUMBER("backups", backups)},
};
static const struct layout layout_sink = LAYOUT(sink_fields);
#undef OWNER

#define OWNER spec_words
static const struct field command_fields[] = {{.name = "argv", .kind = FIELD_WORDS}};
static const struct layout layout_command = LAYOUT(command_fields);
#undef OWNER

static const struct names probe_kind_names =
    NAMES([PROBE_NONE] = "none", [PROBE_DELAY] = "delay", [PROBE_NOTIFY] = "notify",
          [PROBE_FD] = "fd", [PROBE_LOG] = "log", [PROBE_FILE] = "file", [PROBE_TCP] = "tcp",
          [PROBE_UNIX] = "unix", [PROBE_HTTP] = "http", [PROBE_EXEC] = "exec");

#define OWNER struct spec_probe
static const struct field probe_fields[] = {
    {ROW_ENUM("kind", kind, probe_kind_names)},
    {ROW_TEXT("text", text)},
    {ROW_NUMBER("delay", delay)},
    {ROW_NUMBER("fd", fd)},
    {ROW_TEXT("host", host)},
    {ROW_TEXT("port", port)},
    {ROW_TEXT("path", path)},
    {ROW_TEXT("pattern", pattern)},
    {ROW_WORDS("argv", argv)},
};
static const struct layout layout_probe = LAYOUT(probe_fields);
#undef OWNER

#define OWNER struct spec_address
static const struct field address_fields[] = {
    {ROW_TEXT("text", text)}, {ROW_TEXT("host", host)},   {ROW_TEXT("port", port)},
    {ROW_TEXT("path", path)}, {ROW_NUMBER("mode", mode)}, {ROW_TEXT("owner", owner)},
};
static const struct layout layout_address = LAYOUT(address_fields);
#undef OWNER

#define OWNER struct spec_scale
static const struct field scale_fields[] = {
    {ROW_TEXT("path", path)},
    {ROW_NUMBER("declared", declared)},
    {ROW_NUMBER("size", size)},
};
const struct layout layout_scale = LAYOUT(scale_fields);
#undef OWNER

static const struct names writer_names =
    NAMES([WRITE_ACCESS_NONE] = "none", [WRITE_ACCESS_USER] = "user",
          [WRITE_ACCESS_GROUP] = "group", [WRITE_ACCESS_ANYONE] = "anyone");

#define OWNER struct spec_source
static const struct field source_fields[] = {
    {ROW_TEXT("path", path)},
    {ROW_FLAG("is_pattern", is_pattern)},
    {ROW_FLAG("has_variables", has_variables)},
    {ROW_NUMBER("digest", digest)},
    {ROW_TEXT("text", text)},
    {ROW_WORDS("matches", matches)},
    {ROW_NUMBER("device", device)},
    {ROW_NUMBER("inode", inode)},
    {ROW_ENUM("writer", writer_kind, writer_names)},
    {ROW_NUMBER("writer_id", writer_id)},
    {ROW_FLAG("has_other_writers", has_other_writers)},
};
const struct layout layout_source = LAYOUT(source_fields);
#undef OWNER

/* The row of a field whose C type tells its kind. Any other type does not compile. */
/* clang-format off */
#define KIND_OF(value) _Generic(value,                                                   \
    const char *: FIELD_TEXT, spec_words: FIELD_WORDS, uint8_t *: FIELD_BYTES,           \
    bool: FIELD_NUMBER, int: FIELD_NUMBER, unsigned: FIELD_NUMBER, int64_t: FIELD_NUMBER, \
    uint64_t: FIELD_NUMBER)
#define ROW_PLAIN(key, member)                           \
    ROW_SIZED(key, member, KIND_OF(((OWNER *)0)->member)), \
    .is_flag = _Generic(((OWNER *)0)->member, bool: true, default: false)
/* clang-format on */

/* keys.def is read once for each group, and STORE keeps the rows of that GROUP: only for those does
 * the pasted name expand, which makes KEEP_ROW the second argument in place of DROP_ROW. */
#define SAME_process_process ~, KEEP_ROW
#define SAME_log_log ~, KEEP_ROW
#define SAME_policy_policy ~, KEEP_ROW
#define SAME_hooks_hooks ~, KEEP_ROW
#define SAME_checks_checks ~, KEEP_ROW
#define SAME_triggers_triggers ~, KEEP_ROW
#define SAME_daemon_daemon ~, KEEP_ROW
#define PASTE(a, b) a##b
#define JOIN(a, b) PASTE(a, b)
#define SECOND_OF(first, second, ...) second
#define KEEP_OR_DROP(...) SECOND_OF(__VA_ARGS__, DROP_ROW, ~)
#define KEEP_ROW(flags, ...) {__VA_ARGS__, .forces_restart = ((flags)&KEY_FORCES_RESTART) != 0},
#define DROP_ROW(...)
#define STORE(group, ...) KEEP_OR_DROP(JOIN(SAME_##group##_, GROUP))(__VA_ARGS__)
#define PARSE(...)
#define DEFAULT(...)
#define OWNER struct JOIN(spec_, GROUP)

#define GROUP process
static const struct field process_fields[] = {
#include "spec/keys.def"
};
const struct layout layout_process = LAYOUT(process_fields);
#undef GROUP

#define GROUP log
static const struct field log_fields[] = {
#include "spec/keys.def"
};
const struct layout layout_log = LAYOUT(log_fields);
#undef GROUP

#define GROUP policy
static const struct field policy_fields[] = {
#include "spec/keys.def"
};
const struct layout layout_policy = LAYOUT(policy_fields);
#undef GROUP

#define GROUP hooks
static const struct field hooks_fields[] = {
#include "spec/keys.def"
};
const struct layout layout_hooks = LAYOUT(hooks_fields);
#undef GROUP

#define GROUP checks
static const struct field checks_fields[] = {
#include "spec/keys.def"
};
const struct layout layout_checks = LAYOUT(checks_fields);
#undef GROUP

#define GROUP triggers
static const struct field triggers_fields[] = {
#include "spec/keys.def"
};
const struct layout layout_triggers = LAYOUT(triggers_fields);
#undef GROUP

#define GROUP daemon
static const struct field daemon_fields[] = {
#include "spec/keys.def"
};
const struct layout layout_daemon = LAYOUT(daemon_fields);
#undef GROUP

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

bool field_equal(const struct field *field, const void *a_owner, const void *b_owner)
{
    const char *a = a_owner, *b = b_owner;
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
        if (!field_equal(&layout->fields[i], a, b))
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
