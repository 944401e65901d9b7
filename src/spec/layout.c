#include "spec/layout.h"

#include "base/table.h"
#include "base/text.h"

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

static const struct names foreground_names = NAMES(
    [FOREGROUND_NONE] = "none", [FOREGROUND_DAEMON] = "daemon", [FOREGROUND_CLIENT] = "client");
static const struct names input_names =
    NAMES([INPUT_NONE] = "none", [INPUT_SOCKET] = "socket", [INPUT_EVENTS] = "events");

#define OWNER struct spec_process
static const struct field process_fields[] = {
    {ROW_TEXT("directory", directory)},
    {ROW_TEXT("user", user)},
    {ROW_TEXT("group", group)},
    {ROW_NUMBER("umask", umask)},
    {ROW_FLAG("sets_nice", sets_nice)},
    {ROW_NUMBER("nice", nice)},
    {ROW_ARRAY("rlimits", rlimits, rlimit_count, layout_rlimit)},
    {ROW_WORDS("env", env)},
    {ROW_ENUM("foreground", foreground, foreground_names)},
    {ROW_ENUM("stdin", input, input_names)},
    {ROW_FLAG("captures_output", captures_output)},
    {ROW_WORDS("events", events)},
    {ROW_NUMBER("event_buffer", event_buffer)},
    {ROW_FLAG("supervisor_variables", supervisor_variables)},
    {ROW_FLAG("keeps_stdin_open", keeps_stdin_open)},
    {ROW_FLAG("keeps_daemon_home", keeps_daemon_home)},
    {ROW_FLAG("reopens_logs_on_usr2", reopens_logs_on_usr2)},
    {ROW_FLAG("has_users_values", has_users_values)},
};
const struct layout layout_process = LAYOUT(process_fields);
#undef OWNER

const struct names sink_kind_names =
    NAMES([SINK_CONSOLE] = "console", [SINK_INHERIT] = "inherit", [SINK_NONE] = "none",
          [SINK_SYSLOG] = "syslog", [SINK_FILE] = "file");

#define OWNER struct spec_sink
static const struct field sink_fields[] = {
    {ROW_ENUM("kind", kind, sink_kind_names)},
    {ROW_TEXT("path", path)},
    {ROW_NUMBER("max_size", max_size)},
    {ROW_NUMBER("backups", backups)},
};
static const struct layout layout_sink = LAYOUT(sink_fields);
#undef OWNER

static const struct names overflow_names = NAMES([false] = "block", [true] = "drop");
static const struct names log_events_names = NAMES(
    [LOG_EVENTS_NONE] = "none", [LOG_EVENTS_STDOUT] = "stdout", [LOG_EVENTS_STDERR] = "stderr",
    [LOG_EVENTS_BOTH] = "both", [LOG_EVENTS_MERGED] = "merged");

#define OWNER struct spec_log
static const struct field log_fields[] = {
    {ROW_STRUCT("stdout", out, layout_sink)},
    {ROW_STRUCT("stderr", err, layout_sink)},
    {ROW_TEXT("owner", owner)},
    {ROW_NUMBER("mode", access.mode)},
    {ROW_NUMBER("uid", access.user)},
    {ROW_NUMBER("gid", access.group)},
    {ROW_FLAG("timestamps", timestamps)},
    {ROW_ENUM("overflow", drops, overflow_names)},
    {ROW_ENUM("events", events, log_events_names)},
};
const struct layout layout_log = LAYOUT(log_fields);
#undef OWNER

static const struct names role_names =
    NAMES([ROLE_REQUIRED] = "required", [ROLE_OPTIONAL] = "optional", [ROLE_LEADER] = "leader");
static const struct names restart_names = NAMES(
    [RESTART_ON_FAILURE] = "on-failure", [RESTART_ALWAYS] = "always", [RESTART_NEVER] = "never");
static const struct names stop_target_names =
    NAMES([STOP_TARGET_MAIN] = "main", [STOP_TARGET_TREE] = "tree");
static const struct names order_names =
    NAMES([ORDER_SEQUENTIAL] = "sequential", [ORDER_PARALLEL] = "parallel");
static const struct names strategy_names =
    NAMES([STRATEGY_ONE_FOR_ONE] = "one-for-one", [STRATEGY_ONE_FOR_ALL] = "one-for-all",
          [STRATEGY_REST_FOR_ONE] = "rest-for-one");

#define OWNER struct spec_policy
static const struct field policy_fields[] = {
    {ROW_FLAG("autostart", autostart)},
    {ROW_FLAG("keep_place", keep_place)},
    {ROW_FLAG("await_ready", await_ready)},
    {ROW_ENUM("role", role, role_names)},
    {ROW_NUMBER("start_timeout", start_timeout)},
    {ROW_NUMBER("start_retries", start_retries)},
    {ROW_NUMBER("retry_delay", retry_delay)},
    {ROW_ENUM("restart", restart, restart_names)},
    {ROW_BYTES("success_codes", success_codes)},
    {ROW_NUMBER("restart_delay_min", restart_delay_min)},
    {ROW_NUMBER("restart_delay_max", restart_delay_max)},
    {ROW_NUMBER("restart_limit", restart_limit)},
    {ROW_NUMBER("restart_window", restart_window)},
    {ROW_NUMBER("restart_retries", restart_retries)},
    {ROW_NUMBER("stop_signal", stop_signal)},
    {ROW_ENUM("stop_target", stop_target, stop_target_names)},
    {ROW_NUMBER("grace", grace)},
    {ROW_ENUM("order", order, order_names)},
    {ROW_ENUM("strategy", strategy, strategy_names)},
    {ROW_FLAG("recover", recover)},
    {ROW_NUMBER("deadline", deadline)},
};
const struct layout layout_policy = LAYOUT(policy_fields);
#undef OWNER

#define OWNER spec_words
static const struct field command_fields[] = {{.name = "argv", .kind = FIELD_WORDS}};
static const struct layout layout_command = LAYOUT(command_fields);
#undef OWNER

#define OWNER struct spec_hooks
static const struct field hooks_fields[] = {
    {ROW_WORDS("stop_command", stop_command)},
    {ROW_WORDS("on_error", on_error)},
    {ROW_ARRAY("cleanup", cleanup.items, cleanup.count, layout_command)},
    {ROW_ARRAY("on_dispose", on_dispose.items, on_dispose.count, layout_command)},
};
const struct layout layout_hooks = LAYOUT(hooks_fields);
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

#define OWNER struct spec_checks
static const struct field checks_fields[] = {
    {ROW_STRUCT("ready", ready, layout_probe)},
    {ROW_STRUCT("health", health, layout_probe)},
    {ROW_NUMBER("health_interval", health_interval)},
    {ROW_NUMBER("health_timeout", health_timeout)},
    {ROW_NUMBER("health_failures", health_failures)},
    {ROW_NUMBER("watchdog", watchdog)},
    {ROW_TEXT("pid_file", pid_file)},
};
const struct layout layout_checks = LAYOUT(checks_fields);
#undef OWNER

#define OWNER struct spec_address
static const struct field address_fields[] = {
    {ROW_TEXT("text", text)}, {ROW_TEXT("host", host)},   {ROW_TEXT("port", port)},
    {ROW_TEXT("path", path)}, {ROW_NUMBER("mode", mode)}, {ROW_TEXT("owner", owner)},
};
static const struct layout layout_address = LAYOUT(address_fields);
#undef OWNER

#define OWNER struct spec_triggers
static const struct field triggers_fields[] = {
    {ROW_ARRAY("listen", listen, listen_count, layout_address)},
    {ROW_WORDS("watch", watch)},
    {ROW_NUMBER("every", every)},
    {ROW_TEXT("cron", cron)},
};
const struct layout layout_triggers = LAYOUT(triggers_fields);
#undef OWNER

static const struct names containment_names =
    NAMES([CONTAINMENT_AUTO] = "auto", [CONTAINMENT_CGROUP] = "cgroup",
          [CONTAINMENT_TRACKING] = "tracking");

#define OWNER struct spec_daemon
static const struct field daemon_fields[] = {
    {ROW_TEXT("socket", socket)},
    {ROW_FLAG("no_socket", no_socket)},
    {ROW_TEXT("socket_group", socket_group)},
    {ROW_TEXT("user", user)},
    {ROW_TEXT("pid_file", pid_file)},
    {ROW_ENUM("containment", containment, containment_names)},
    {ROW_NUMBER("stop_on", stop_on)},
};
const struct layout layout_daemon = LAYOUT(daemon_fields);
#undef OWNER

#define OWNER struct spec_source
static const struct field source_fields[] = {
    {ROW_TEXT("path", path)},
    {ROW_FLAG("is_pattern", is_pattern)},
    {ROW_NUMBER("digest", digest)},
};
const struct layout layout_source = LAYOUT(source_fields);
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
