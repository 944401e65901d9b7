#include "upgrade/state.h"

#include "base/text.h"
#include "protocol/values.h"

enum { MICROSECONDS_PER_SECOND = 1000000 };

/* What becomes of one key of an object. A key without a rule stays as it is. */
struct rule {
    const char *key;
    const char *new_key;      /* NULL: the same */
    const char *const *names; /* of an enum that was saved by number */
    bool is_flag;             /* was saved as 0 or 1 */
    const struct rule *inner; /* for an object, or for each object of a list */
    const char *const *keys;  /* for a list of values, or each list in a list: makes it an object */
};

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})
#define RULES(...) ((const struct rule[]){__VA_ARGS__, {0}})
#define RENAME(from, to) .key = (from), .new_key = (to)
#define FLAG(from, to) RENAME(from, to), .is_flag = true
#define ENUM(from, ...) .key = (from), .names = LIST(__VA_ARGS__)
#define WITHIN(from, ...) .key = (from), .inner = RULES(__VA_ARGS__)

#define DESTINATION_KINDS "console", "inherit", "none", "syslog", "file"
#define STREAMS "merged", "stdout", "stderr"

static const struct rule sink[] = {{ENUM("kind", DESTINATION_KINDS)}, {0}};

static const struct rule probe[] = {
    {ENUM("kind", "none", "delay", "notify", "fd", "log", "file", "tcp", "unix", "http", "exec")},
    {0},
};

static const struct rule groups[] = {
    {WITHIN("process", {FLAG("sets_nice", NULL)}, {FLAG("supervisor_env", "supervisor_variables")},
            {ENUM("streams", "logged", "daemon", "client", "socket", "event_listener")},
            {WITHIN("rlimits", {RENAME("limit.rlim_cur", "soft")},
                    {RENAME("limit.rlim_max", "hard")}, {FLAG("is_floor", "is_minimum")})})},
    {WITHIN("log", {RENAME("out", "stdout"), .inner = sink},
            {RENAME("err", "stderr"), .inner = sink}, {FLAG("timestamps", NULL)},
            {ENUM("drops", "block", "drop"), .new_key = "overflow"},
            {ENUM("events", "none", "stdout", "stderr", "both", "merged")})},
    {WITHIN("policy", {FLAG("autostart", NULL)}, {FLAG("await_ready", NULL)},
            {FLAG("recover", NULL)}, {ENUM("role", "required", "optional", "leader")},
            {ENUM("restart", "on-failure", "always", "never")},
            {ENUM("stop_target", "main", "tree")}, {ENUM("order", "sequential", "parallel")},
            {ENUM("strategy", "one-for-one", "one-for-all", "rest-for-one")})},
    {WITHIN("hooks", {RENAME("cleanup.items", "cleanup")},
            {RENAME("on_dispose.items", "on_dispose")})},
    {WITHIN("checks", {.key = "ready", .inner = probe}, {.key = "health", .inner = probe})},
    {.key = "triggers"},
    {0},
};

/* With "supervisor_variables", what "supervisor_env" stood for. */
static const char *const *const supervisor_settings =
    LIST("keeps_stdin_open", "keeps_daemon_home", "reopens_logs_on_usr2");

static const struct rule spec[] = {
    {.key = "groups", .inner = groups},
    {WITHIN("daemon", {FLAG("no_socket", NULL)},
            {ENUM("containment", "auto", "cgroup", "tracking")})},
    {WITHIN("sources", {FLAG("is_pattern", NULL)})},
    {0},
};

static const struct rule member[] = {
    {RENAME("wish", "desired")},
    {RENAME("verdict", "run_result")},
    {RENAME("place", "start_order")},
    {FLAG("open", "holds_resources")},
    {FLAG("arrived", "unblocks_next")},
    {FLAG("proven", "start_succeeded")},
    {FLAG("owes_cleanup", "cleanup_pending")},
    {FLAG("rerun", "rerun_pending")},
    {RENAME("due", "deadline")},
    {RENAME("next_heartbeat", "watchdog_deadline")},
    {RENAME("timeline.started", "started_at")},
    {RENAME("timeline.ready", "ready_at")},
    {RENAME("timeline.signalled", "signalled_at")},
    {RENAME("timeline.gone", "gone_at")},
    {0},
};

static const struct rule resources[] = {
    {WITHIN("log", {RENAME("out", "stdout"), .keys = LIST("kind", "sink"), .inner = sink},
            {RENAME("err", "stderr"), .keys = LIST("kind", "sink"), .inner = sink},
            {WITHIN("history", {ENUM("stream", STREAMS)}),
             .keys = LIST("time", "sequence", "stream", "text")},
            {WITHIN("taps", {ENUM("stream", STREAMS)}), .new_key = "pipes"})},
    {0},
};

static const struct rule event[] = {
    {ENUM("topic", "PROCESS_STATE_STARTING", "PROCESS_STATE_RUNNING", "PROCESS_STATE_BACKOFF",
          "PROCESS_STATE_STOPPING", "PROCESS_STATE_EXITED", "PROCESS_STATE_STOPPED",
          "PROCESS_STATE_FATAL", "PROCESS_LOG_STDOUT", "PROCESS_LOG_STDERR",
          "SUPERVISOR_STATE_CHANGE_RUNNING", "SUPERVISOR_STATE_CHANGE_STOPPING", "TICK_5",
          "TICK_60", "TICK_3600", "PROCESS_GROUP_ADDED", "PROCESS_GROUP_REMOVED"),
     .new_key = "type"},
    {0},
};

static const struct rule channel[] = {
    {ENUM("stage", "greeting", "ready", "header", "length", "body", "broken")},
    {RENAME("notice", "event"), .inner = event},
    {0},
};

static const struct rule daemon_record[] = {
    {WITHIN("control", {RENAME("last_work", "last_transient")},
            {WITHIN("clients", {RENAME("leaving", "closing")},
                    {WITHIN("pending", {RENAME("attached", "transient")})})})},
    {WITHIN("runtime", {WITHIN("keeper", {RENAME("census", "pid_owners")}), .new_key = "processes"},
            {WITHIN("output", {WITHIN("sinks", {ENUM("kind", "standard", "file", "syslog")})})},
            {WITHIN("listeners", {WITHIN("pools", {.key = "queue", .inner = event},
                                         {.key = "channels", .inner = channel})}),
             .new_key = "event_listeners"})},
    {0},
};

static json_t *name_value(const char *const *names, const json_t *number)
{
    for (json_int_t i = 0; names[i] && json_is_integer(number); i++)
        if (i == json_integer_value(number))
            return json_string(names[i]);
    return NULL;
}

static json_t *name_items(const char *const *keys, const json_t *list)
{
    if (!json_is_integer(json_array_get(list, 0))) {
        json_t *objects = json_array();
        for (size_t i = 0; i < json_array_size(list); i++)
            objects = append_or_free(objects, name_items(keys, json_array_get(list, i)));
        return objects;
    }
    json_t *object = json_object();
    for (size_t i = 0; keys[i]; i++)
        object = set_or_free(object, keys[i], json_incref(json_array_get(list, i)));
    return object;
}

static bool apply(const struct rule *rules, json_t *value);

static bool apply_rule(const struct rule *rule, json_t *object)
{
    json_t *old = json_object_get(object, rule->key);
    if (!old)
        return true;
    json_t *value = rule->names     ? name_value(rule->names, old)
                    : rule->keys    ? name_items(rule->keys, old)
                    : rule->is_flag ? json_boolean(json_integer_value(old))
                                    : json_incref(old);
    if (json_object_set_new(object, rule->new_key ? rule->new_key : rule->key, value) < 0)
        return false;
    if (rule->new_key)
        json_object_del(object, rule->key);
    return !rule->inner || apply(rule->inner, value);
}

/* To an object, or to each object of a list. */
static bool apply(const struct rule *rules, json_t *value)
{
    for (size_t i = 0; i < json_array_size(value); i++)
        if (!apply(rules, json_array_get(value, i)))
            return false;
    for (; json_is_object(value) && rules->key; rules++)
        if (!apply_rule(rules, value))
            return false;
    return true;
}

/* Removes the key. Its value is for json_decref, or NULL. */
static json_t *take(json_t *object, const char *key)
{
    json_t *value = json_incref(json_object_get(object, key));
    json_object_del(object, key);
    return value;
}

/* The one setting "streams" has become three. */
static bool split_streams(json_t *process)
{
    static const struct {
        const char *streams, *foreground, *input;
        bool captures_output;
    } meanings[] = {
        {"logged", "none", "none", true},           {"daemon", "daemon", "none", false},
        {"client", "client", "none", false},        {"socket", "none", "socket", true},
        {"event_listener", "none", "events", true},
    };
    for (size_t i = 0; i < COUNT_OF(meanings); i++)
        if (text_equal(text_at(process, "streams"), meanings[i].streams))
            return json_object_del(process, "streams") == 0 &&
                   json_object_update_new(
                       process, json_pack("{ss ss sb}",                         //
                                          "foreground", meanings[i].foreground, //
                                          "stdin", meanings[i].input,           //
                                          "captures_output", meanings[i].captures_output)) == 0;
    return true;
}

static bool split_settings(json_t *processes)
{
    for (size_t i = 0; i < json_array_size(processes); i++) {
        json_t *process = json_array_get(processes, i);
        if (!split_streams(process))
            return false;
        json_t *flag = json_object_get(process, "supervisor_variables");
        for (const char *const *key = supervisor_settings; flag && *key; key++)
            if (json_object_set(process, *key, flag) < 0)
                return false;
    }
    return true;
}

/* Release 0.1.0 gave these settings to a supervisord program with autostart=false, whose priority
 * gives its place in the order. */
static bool add_keep_place(json_t *policies)
{
    for (size_t i = 0; i < json_array_size(policies); i++) {
        json_t *policy = json_array_get(policies, i);
        if (!flag_at(policy, "autostart") && !flag_at(policy, "await_ready") &&
            number_at(policy, "retry_delay") == MICROSECONDS_PER_SECOND &&
            text_equal(text_at(policy, "role"), "optional") &&
            json_object_set_new(policy, "keep_place", json_true()) < 0)
            return false;
    }
    return true;
}

/* Format 1 listed the groups apart, in the order of their first use. In format 2 the first node
 * to use a group holds it. */
static bool move_groups_into(json_t *node, json_t *lists)
{
    for (const struct rule *kind = groups; kind->key; kind++) {
        json_t *list = json_object_get(lists, kind->key);
        size_t index = (size_t)number_at(node, kind->key);
        json_t *group = json_array_get(list, index);
        if (!json_is_null(group) && (json_object_set(node, kind->key, group) < 0 ||
                                     json_array_set_new(list, index, json_null()) < 0))
            return false;
    }
    return true;
}

static bool write_spec(struct record_writer *writer, const char *type, json_t *old)
{
    if (!apply(spec, old))
        return false;
    json_t *nodes = take(old, "nodes"), *lists = take(old, "groups");
    size_t count = json_array_size(nodes);
    bool whole = split_settings(json_object_get(lists, "process")) &&
                 add_keep_place(json_object_get(lists, "policy")) &&
                 json_object_set_new(old, "node_count", json_integer((json_int_t)count)) == 0;
    if (whole)
        record_write(writer, type, json_incref(old));
    for (size_t i = 0; i < count && whole; i++) {
        json_t *node = json_array_get(nodes, i);
        whole = move_groups_into(node, lists);
        if (whole)
            record_write(writer, "node", json_incref(node));
    }
    json_decref(nodes);
    json_decref(lists);
    return whole;
}

static bool write_specs(struct record_writer *writer, json_t *tree)
{
    bool whole = write_spec(writer, "spec", json_object_get(tree, "spec"));
    json_t *attached = json_object_get(tree, "attached");
    for (size_t i = 0; i < json_array_size(attached) && whole; i++) {
        json_t *item = json_array_get(attached, i), *old = json_object_get(item, "spec");
        whole = json_object_set(old, "scope", json_object_get(item, "scope")) == 0 &&
                write_spec(writer, "transient_spec", old);
    }
    return whole;
}

static bool flatten_member(json_t *old)
{
    json_t *values = take(old, "values");
    return json_object_update_new(old, values) == 0 &&
           (!text_equal(text_at(old, "stage"), "resting") ||
            json_object_set_new(old, "stage", json_string("done")) == 0) &&
           apply(member, old);
}

static bool convert_resources(json_t *old)
{
    return apply(resources, old);
}

/* Takes an object of objects by path, and writes a record for each. */
static bool write_each(struct record_writer *writer, const char *type, json_t *by_path,
                       bool (*convert)(json_t *old))
{
    bool whole = true;
    const char *path;
    json_t *old;
    json_object_foreach(by_path, path, old)
    {
        whole = whole && (!convert || convert(old)) &&
                json_object_set_new(old, "path", json_string(path)) == 0;
        if (whole)
            record_write(writer, type, json_incref(old));
        json_object_clear(old);
    }
    json_decref(by_path);
    return whole;
}

json_t *format_1_migrate(json_t *old, struct record_writer *writer)
{
    json_t *tree = take(old, "tree"), *runtime = json_object_get(old, "runtime");
    bool whole =
        write_specs(writer, tree) &&
        write_each(writer, "member", take(tree, "members"), flatten_member) &&
        write_each(writer, "resources", take(runtime, "members"), convert_resources) &&
        write_each(writer, "failure", take(json_object_get(old, "control"), "failures"), NULL);
    json_decref(tree);
    json_object_del(old, "version");
    json_object_del(runtime, "version");
    json_object_del(json_object_get(runtime, "output"), "version");
    return whole && apply(daemon_record, old) ? json_incref(old) : NULL;
}
