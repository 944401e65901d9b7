#include "scopectl/snapshot.h"

#include "base/buffer.h"
#include "scopectl/format.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum { MOST_DIGITS = 18, SHORTEST_MEMBER = 64 };

/* Each take_ function moves `at` past what it has read, or returns false. */

static inline bool take(const char **at, const char *literal)
{
    size_t length = strlen(literal);
    if (strncmp(*at, literal, length) != 0)
        return false;
    *at += length;
    return true;
}

static bool take_number(const char **at, int64_t *number)
{
    int digits = 0;
    for (*number = 0; **at >= '0' && **at <= '9' && digits < MOST_DIGITS; digits++)
        *number = *number * 10 + (*(*at)++ - '0');
    return digits > 0;
}

/* The rest of a string without escapes, and its closing quote. */
static bool take_string(const char **at, size_t *length)
{
    *length = strcspn(*at, "\"\\");
    *at += *length;
    return take(at, "\"");
}

static bool take_plain_member(const char **at, struct row *row, struct arena *strings)
{
    size_t path_length, length;
    if (!take(at, "{\"path\":\""))
        return false;
    const char *path = *at;
    if (!take_string(at, &path_length) || !take(at, ",\"kind\":\""))
        return false;
    row->is_scope = take(at, "scope\"");
    row->is_job = take(at, "job\"");
    if (!(row->is_scope || row->is_job || take(at, "service\"")) || !take(at, ",\"state\":\""))
        return false;
    const char *name = *at;
    const struct state *state = take_string(at, &length) ? state_find(name, length) : NULL;
    bool plain =
        state && take(at, ",\"pid\":") && (take_number(at, &row->pid) || take(at, "null")) &&
        take(at, ",\"restarts\":") && take_number(at, &row->restarts) &&
        (!take(at, ",\"uptime_ms\":") || take_number(at, &row->uptime_ms)) && take(at, "}");
    if (!plain)
        return false;
    row->pid = row->pid ? row->pid : ABSENT;
    row->state = state->name;
    row->path = arena_strndup(strings, path, path_length);
    return row->path != NULL;
}

static bool take_any_member(const char **at, struct row *row)
{
    json_error_t outcome;
    json_t *member = json_loads(*at, JSON_ALLOW_NUL | JSON_DISABLE_EOF_CHECK, &outcome);
    if (!member)
        return false;
    *at += outcome.position;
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

static bool take_member(const char **at, struct snapshot *snapshot)
{
    if (snapshot->count == snapshot->capacity) {
        size_t capacity = snapshot->capacity * 2 + strlen(*at) / SHORTEST_MEMBER + 1;
        struct row *rows = reallocarray(snapshot->rows, capacity, sizeof *rows);
        if (!rows)
            return false;
        snapshot->rows = rows;
        snapshot->capacity = capacity;
    }
    struct row *row = &snapshot->rows[snapshot->count];
    const char *start = *at;
    *row = (struct row){.uptime_ms = ABSENT};
    if (!take_plain_member(at, row, &snapshot->strings)) {
        *at = start;
        if (!take_any_member(at, row))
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
    at += strlen(opening);
    buffer_add(&rest, line, (size_t)(at - line));
    while (*at != ']' && take_member(&at, snapshot) && take(&at, ","))
        continue;
    buffer_add_text(&rest, at);
    json_t *answer = *at == ']' && !rest.failed ? fields_parse(rest.data) : NULL;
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
