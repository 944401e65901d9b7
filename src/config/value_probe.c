/* The values of `ready` and `health`. */
#include "config/value.h"

#include "base/pattern.h"
#include "base/text.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum { HIGHEST_FD = 1023, LONGEST_PATTERN = 1000, MOST_PATTERN_COPIES = 2000 };

static bool read_url(struct reading *reading, const char *text, struct spec_probe *probe)
{
    size_t length = strcspn(text, "/?#");
    const char *authority = value_copy(reading, text, length), *rest = text + length;
    const char *target = value_copy(reading, rest, strcspn(rest, "#"));
    if (!authority || !target)
        return false;
    for (const char *at = target; *at; at++)
        if ((unsigned char)*at <= ' ')
            return error_set(&reading->error, "a URL cannot hold white space; write it as %%20");
    probe->port = "80";
    probe->path = *target == '/' ? target : arena_printf(reading->arena, "/%s", target);
    return probe->path && value_read_host(reading, authority, &probe->host, &probe->port);
}

/* The larger number of {N} or {M,N}. */
static size_t repeat_count(const char *brace)
{
    char *end;
    size_t count = strtoul(brace + 1, &end, 10),
           most = *end == ',' ? strtoul(end + 1, NULL, 10) : 0;
    return MIN(MAX(count, most), MOST_PATTERN_COPIES);
}

/* Repeats are unrolled, and nested ones multiply, so a short pattern can take all memory. */
static bool is_modest(const char *pattern)
{
    size_t sum = 1, factor = 1;
    for (const char *at = pattern; *at && sum * factor <= MOST_PATTERN_COPIES; at++) {
        size_t count = *at == '{' ? repeat_count(at) : *at == '+' || *at == '*';
        if (at > pattern && strchr(")}+*?", at[-1]))
            factor *= count + 1;
        else
            sum += count;
    }
    return sum * factor <= MOST_PATTERN_COPIES && strlen(pattern) <= LONGEST_PATTERN;
}

static bool read_pattern(struct reading *reading, const char *text, struct spec_probe *probe)
{
    if (!*text)
        return error_set(&reading->error, "the pattern is empty");
    if (!is_modest(text))
        return error_set(&reading->error, "the pattern is too long, or repeats too much");
    struct error reason;
    struct pattern *compiled = pattern_new(text, &reason);
    if (!compiled && errno == ENOMEM)
        return error_set_errno(&reading->error, "cannot compile the pattern");
    if (!compiled)
        return error_set(&reading->error, "'%.100s' is not a regular expression: %s", text,
                         reason.message);
    pattern_free(compiled);
    if (strstr(text, "\\d"))
        load_warn(reading->load, reading->origin,
                  "%s: in a POSIX expression \\d is no digit; write [0-9]", reading->key->name);
    probe->pattern = text;
    return true;
}

static const char *without_quotes(struct reading *reading, const char *text)
{
    const char *end = *text == '"' || *text == '\'' ? expand_closing_quote(text) : NULL;
    return end && !end[1] ? arena_strndup(reading->arena, text + 1, strlen(text) - 2) : text;
}

static bool read_subject(struct reading *reading, const char *text, struct spec_probe *probe)
{
    int64_t fd;
    switch (probe->kind) {
    case PROBE_NONE:
    case PROBE_NOTIFY:
        return !*text || error_set(&reading->error, "'%.100s' has no place here", text);
    case PROBE_DELAY:
        return value_read_duration(reading, text, &probe->delay);
    case PROBE_FD:
        if (!value_read_integer(reading, text, SPEC_FIRST_PASSED_FD, HIGHEST_FD, &fd))
            return false;
        probe->fd = (int)fd;
        return true;
    case PROBE_LOG:
        return read_pattern(reading, text, probe);
    case PROBE_FILE:
        return (probe->path = value_read_path(reading, text)) != NULL;
    case PROBE_TCP:
        return value_read_host(reading, text_skip(text, "//"), &probe->host, &probe->port);
    case PROBE_UNIX:
        return value_read_unix_address(reading, text, &probe->path);
    case PROBE_HTTP:
        return read_url(reading, text_skip(text, "//"), probe);
    case PROBE_EXEC:
        return (probe->argv = value_read_command(reading, text)) != NULL;
    }
    return false;
}

/* As in file:'${literal}'. */
static bool has_literal_subject(const char *text)
{
    const char *colon = text + strcspn(text, ":'\"$");
    const char *subject = *colon == ':' ? colon + 1 + strspn(colon + 1, BLANKS) : "";
    const char *end = *subject == '\'' ? expand_closing_quote(subject) : NULL;
    return end && !end[1];
}

/* A command expands word by word. Any other probe expands as a whole, and so only once. */
static const char *expand_probe(struct reading *reading, const char *text)
{
    if (text_after_any_case(text, "exec:") || has_literal_subject(text))
        return text;
    if (*text == '"' && text_after_any_case(text + 1, "exec:"))
        return expand_value(text, NULL, reading->arena, &reading->error);
    text = expand_value(text, reading->variables, reading->arena, &reading->error);
    reading->variables = NULL;
    return text;
}

/* `names` are those of `kinds`, and end with NULL. */
static bool read_probe(struct reading *reading, const char *text, const char *const *names,
                       const enum spec_probe_kind *kinds, struct spec_probe *field)
{
    if (!(text = expand_probe(reading, text)))
        return false;
    if (text_after_any_case(text, "https:"))
        return error_set(&reading->error, "https is not spoken; use exec:curl -fsS URL");
    size_t length = strcspn(text, ":");
    const char *name = value_copy(reading, text, length);
    int choice = name ? value_choose(reading, name, names) : -1;
    if (choice < 0)
        return false;
    struct spec_probe probe = {.kind = kinds[choice]};
    const char *rest = text[length] ? text + length + 1 + strspn(text + length + 1, BLANKS) : "";
    const char *subject = probe.kind == PROBE_EXEC ? rest : without_quotes(reading, rest);
    if (!subject || !read_subject(reading, subject, &probe))
        return false;
    if (probe.kind != PROBE_NONE)
        probe.text =
            arena_printf(reading->arena, "%s%s%s", names[choice], *subject ? ":" : "", subject);
    *field = probe;
    return true;
}

static bool read_ready(struct reading *reading, const char *text, void *field)
{
    static const char *const names[] = {"started", "delay", "notify", "fd",   "tcp", "unix",
                                        "http",    "file",  "log",    "exec", NULL};
    static const enum spec_probe_kind kinds[] = {PROBE_NONE, PROBE_DELAY, PROBE_NOTIFY, PROBE_FD,
                                                 PROBE_TCP,  PROBE_UNIX,  PROBE_HTTP,   PROBE_FILE,
                                                 PROBE_LOG,  PROBE_EXEC};
    return read_probe(reading, text, names, kinds, field);
}

static bool read_health(struct reading *reading, const char *text, void *field)
{
    static const char *const names[] = {"tcp", "unix", "http", "file", "exec", "none", NULL};
    static const enum spec_probe_kind kinds[] = {PROBE_TCP,  PROBE_UNIX, PROBE_HTTP,
                                                 PROBE_FILE, PROBE_EXEC, PROBE_NONE};
    return read_probe(reading, text, names, kinds, field);
}

static void dump_ready(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    const struct spec_probe *probe = field;
    text_add_json_string(out, probe->text ? probe->text : "started");
}

static void dump_health(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    const struct spec_probe *probe = field;
    text_add_json_string(out, probe->text);
}

const struct value_type value_ready = {
    .syntax = SYNTAX_PROBE, .read = read_ready, .dump = dump_ready};
const struct value_type value_health = {
    .syntax = SYNTAX_PROBE, .read = read_health, .dump = dump_health};
