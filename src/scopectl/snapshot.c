#include "scopectl/snapshot.h"

#include "base/buffer.h"
#include "scopectl/format.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum { MOST_DIGITS = 18, SHORTEST_MEMBER = 64 };

/* What is left of the line. `end` is at its NUL. */
struct cursor {
    const char *at, *end;
};

/* Each take_ function moves the cursor past what it has read, or returns false. */

static inline bool take(struct cursor *in, const char *literal)
{
    size_t length = strlen(literal);
    if ((size_t)(in->end - in->at) < length || memcmp(in->at, literal, length) != 0)
        return false;
    in->at += length;
    return true;
}

static bool take_number(struct cursor *in, int64_t *number)
{
    const char *first = in->at, *at = first;
    int64_t value = 0;
    while (*at >= '0' && *at <= '9' && at - first < MOST_DIGITS)
        value = value * 10 + (*at++ - '0');
    *number = value;
    in->at = at;
    return at > first;
}

/* The rest of a string without escapes, and its closing quote. */
static bool take_string(struct cursor *in, size_t *length)
{
    const char *at = in->at;
    while (*at && *at != '"' && *at != '\\')
        at++;
    *length = (size_t)(at - in->at);
    in->at = at;
    return take(in, "\"");
}

static bool take_plain_member(struct cursor *in, struct row *row, struct arena *strings)
{
    size_t path_length, length;
    if (!take(in, "{\"path\":\""))
        return false;
    const char *path = in->at;
    if (!take_string(in, &path_length) || !take(in, ",\"kind\":\""))
        return false;
    row->is_scope = take(in, "scope\"");
    row->is_job = take(in, "job\"");
    if (!(row->is_scope || row->is_job || take(in, "service\"")) || !take(in, ",\"state\":\""))
        return false;
    const char *name = in->at;
    const struct state *state = take_string(in, &length) ? state_find(name, length) : NULL;
    bool plain =
        state && take(in, ",\"pid\":") && (take_number(in, &row->pid) || take(in, "null")) &&
        take(in, ",\"restarts\":") && take_number(in, &row->restarts) &&
        (!take(in, ",\"uptime_ms\":") || take_number(in, &row->uptime_ms)) && take(in, "}");
    if (!plain)
        return false;
    row->pid = row->pid ? row->pid : ABSENT;
    row->state = state->name;
    row->path = arena_strndup(strings, path, path_length);
    return row->path != NULL;
}

static bool take_any_member(struct cursor *in, struct row *row)
{
    json_error_t outcome;
    json_t *member = json_loads(in->at, JSON_ALLOW_NUL | JSON_DISABLE_EOF_CHECK, &outcome);
    if (!member)
        return false;
    in->at += outcome.position;
    *row = (struct row){
        .path = field_text(member, "path"),
        .state = field_text(member, "state"),
        .details = member,
        .pid = field_number(member, "pid"),
        .restarts = field_number(member, "restarts"),
        .uptime_ms = field_number(member, "uptime_ms"),
        .is_scope = strcmp(field_text(member, "kind"), "scope") == 0,
        .is_job = strcmp(field_text(member, "kind"), "job") == 0,
    };
    return true;
}

static bool take_member(struct cursor *in, struct snapshot *snapshot)
{
    if (snapshot->count == snapshot->capacity) {
        size_t capacity = snapshot->capacity * 2 + (size_t)(in->end - in->at) / SHORTEST_MEMBER + 1;
        struct row *rows = reallocarray(snapshot->rows, capacity, sizeof *rows);
        if (!rows)
            return false;
        snapshot->rows = rows;
        snapshot->capacity = capacity;
    }
    struct row *row = &snapshot->rows[snapshot->count];
    const char *start = in->at;
    *row = (struct row){.uptime_ms = ABSENT};
    if (!take_plain_member(in, row, &snapshot->strings)) {
        in->at = start;
        if (!take_any_member(in, row))
            return false;
    }
    snapshot->count++;
    return true;
}

static int count_names(const char *path)
{
    int names = 1;
    for (const char *at = path; *at; at++)
        names += *at == '/';
    return path[0] == '/' ? 0 : names;
}

static void lay_out(struct snapshot *snapshot)
{
    int top = snapshot->count ? count_names(snapshot->rows[0].path) : 0;
    uint64_t later = 0;
    for (size_t i = snapshot->count; i-- > 0;) {
        struct row *row = &snapshot->rows[i];
        int depth = count_names(row->path) - top;
        row->depth = (uint8_t)MIN(MAX(depth, 0), SNAPSHOT_DEEPEST);
        uint64_t own = (uint64_t)1 << row->depth;
        row->rails = later & (own * 2 - 1);
        later = row->rails | own;
    }
}

json_t *snapshot_read(struct snapshot *snapshot, const char *line)
{
    /* This cannot match inside a string, where quotes are escaped. */
    static const char opening[] = "\"members\":[";
    snapshot_free(snapshot);
    const char *at = strstr(line, opening);
    if (!at)
        return fields_parse(line);

    struct buffer rest = {0};
    struct cursor in = {at + strlen(opening), at + strlen(at)};
    buffer_add(&rest, line, (size_t)(in.at - line));
    while (*in.at != ']' && take_member(&in, snapshot) && take(&in, ","))
        continue;
    buffer_add_text(&rest, in.at);
    json_t *answer = *in.at == ']' && !rest.failed ? fields_parse(rest.data) : NULL;
    buffer_free(&rest);
    if (answer)
        lay_out(snapshot);
    else
        snapshot_free(snapshot);
    return answer;
}

void snapshot_free(struct snapshot *snapshot)
{
    for (size_t i = 0; i < snapshot->count; i++)
        json_decref(snapshot->rows[i].details);
    free(snapshot->rows);
    arena_free(&snapshot->strings);
    *snapshot = (struct snapshot){0};
}

size_t snapshot_find(const struct snapshot *snapshot, const char *path, size_t hint)
{
    for (size_t i = 0; i < snapshot->count; i++) {
        size_t index = (hint + i) % snapshot->count;
        if (strcmp(snapshot->rows[index].path, path) == 0)
            return index;
    }
    return snapshot->count;
}
