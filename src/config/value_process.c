/* The values that say what a process runs, and as whom. */
#include "config/dialect.h"
#include "config/value.h"

#include "base/ids.h"
#include "base/text.h"
#include "config/syntax.h"

#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { LEAST_NICE = -20, MOST_NICE = 19, ALL_PERMISSIONS = 0777 };

static bool names_file(struct reading *reading, const char *name, size_t length)
{
    const char *copy = value_copy(reading, name, length);
    const char *path = copy ? value_read_path(reading, copy) : NULL;
    struct stat status;
    return path && stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

/* People quote a command as they would any other value. A shell would take all of it for the name
 * of a program, and so do we where it can be a path with a blank in it. */
static bool is_quoted_whole(struct reading *reading, const char *text)
{
    const char *end = *text == '"' ? expand_closing_quote(text) : NULL;
    if (!end || end[1] || !strpbrk(text, BLANKS))
        return false;
    spec_words words = words_split(text, reading->variables, reading->arena, &reading->error);
    if (!words)
        return true;
    const char *name = words[0];
    size_t first = strcspn(name, BLANKS);
    bool is_spelt_as_path = memchr(name, '/', first) && strchr(name + first, '/') &&
                            !strstr(name, " -") && !strstr(name, " /");
    return !names_file(reading, name, strlen(name)) &&
           (!is_spelt_as_path || names_file(reading, name, first));
}

static const char *without_quotes(struct reading *reading, const char *text)
{
    char *inner = value_copy(reading, text + 1, strlen(text) - 2), *to = inner;
    for (const char *from = inner; from && (*to = *from); from++, to++)
        if (from[0] == '\\' && (from[1] == '"' || from[1] == '\\'))
            *to = *++from;
    return inner;
}

spec_words value_read_command(struct reading *reading, const char *text)
{
    if (reading->variables && is_quoted_whole(reading, text))
        text = without_quotes(reading, text);
    spec_words words =
        text ? words_split(text, reading->variables, reading->arena, &reading->error) : NULL;
    if (!words || (words[0] && *words[0]))
        return words;
    error_set(&reading->error, "it names no program");
    return NULL;
}

static bool read_command(struct reading *reading, const char *text, void *field)
{
    return (*(spec_words *)field = value_read_command(reading, text)) != NULL;
}

static void dump_command(struct buffer *out, const struct key *key, const void *field)
{
    struct arena scratch = {0};
    spec_words words = spec_words_with_pid(*(const spec_words *)field, "${SCOPED_PID}", &scratch);
    if (words)
        value_dump_words(out, key, &words);
    else
        buffer_add_text(out, "null");
    out->failed |= *(const spec_words *)field && !words;
    arena_free(&scratch);
}

const struct value_type value_command = {
    .syntax = SYNTAX_COMMAND, .read = read_command, .dump = dump_command};

static bool read_commands(struct reading *reading, const char *text, void *field)
{
    struct spec_commands *commands = field;
    spec_words words = value_read_command(reading, text);
    spec_words *items =
        words ? value_grow(reading, commands->items, commands->count, sizeof *items) : NULL;
    if (!items)
        return false;
    items[commands->count++] = words;
    commands->items = items;
    return true;
}

static void dump_commands(struct buffer *out, const struct key *key, const void *field)
{
    const struct spec_commands *commands = field;
    buffer_add_char(out, '[');
    for (size_t i = 0; i < commands->count; i++) {
        buffer_add_text(out, i > 0 ? ", " : "");
        dump_command(out, key, &commands->items[i]);
    }
    buffer_add_char(out, ']');
}

const struct value_type value_commands = {
    .syntax = SYNTAX_COMMAND, .read = read_commands, .dump = dump_commands};

/* A number needs no entry: containers often run under one that has none. */
static bool check_account(struct reading *reading, const char *name, bool is_group)
{
    struct load *load = reading->load;
    int64_t id;
    if (!name[strspn(name, "-0123456789")])
        return value_read_integer(reading, name, 0, UINT32_MAX - 1, &id);
    struct table *known = is_group ? &load->groups : &load->users;
    if (load->options->purpose == CONFIG_TO_DESCRIBE || table_find_text(known, name))
        return true;
    if (is_group ? !getgrnam(name) : !getpwnam(name))
        return error_set(&reading->error, "there is no %s '%.100s'", is_group ? "group" : "user",
                         name);
    char *copy = arena_strdup(&load->arena, name);
    return (copy && table_add(known, hash_text(name), copy)) || load_out_of_memory(load);
}

static bool read_user(struct reading *reading, const char *text, void *field)
{
    if (strchr(text, ':') && reading->load->options->purpose != CONFIG_TO_DESCRIBE)
        return error_set(&reading->error, "'%.100s' is not a user; a group has its own key", text);
    *(const char **)field = text;
    return check_account(reading, text, false);
}

const struct value_type value_user = {.read = read_user, .dump = value_dump_text};

static bool read_group(struct reading *reading, const char *text, void *field)
{
    *(const char **)field = text;
    return check_account(reading, text, true);
}

const struct value_type value_group = {.read = read_group, .dump = value_dump_text};

/* USER or USER:GROUP. */
static bool read_owner(struct reading *reading, const char *text, void *field)
{
    size_t length = strcspn(text, ":");
    const char *user = value_copy(reading, text, length);
    *(const char **)field = text;
    return user && check_account(reading, user, false) &&
           (!text[length] || check_account(reading, text + length + 1, true));
}

const struct value_type value_owner = {.read = read_owner, .dump = value_dump_text};

/* Looked up now, since a rotation must not wait for a name service. */
static bool read_log_owner(struct reading *reading, const char *text, void *field)
{
    struct spec_log *log = field;
    if (!read_owner(reading, text, &log->owner))
        return false;
    if (reading->load->options->purpose == CONFIG_TO_DESCRIBE)
        return true;
    size_t length = strcspn(text, ":");
    const char *user = value_copy(reading, text, length);
    if (!user)
        return false;
    return (id_of_user(user, &log->access.user, &log->access.group) &&
            (!text[length] || id_of_group(text + length + 1, &log->access.group))) ||
           error_set(&reading->error, "'%.100s' is not USER or USER:GROUP", text);
}

static void dump_log_owner(struct buffer *out, const struct key *key, const void *field)
{
    value_dump_text(out, key, &((const struct spec_log *)field)->owner);
}

const struct value_type value_log_owner = {.read = read_log_owner, .dump = dump_log_owner};

static bool read_mode(struct reading *reading, const char *text, void *field)
{
    const char *digits = text_skip(text, "0o");
    unsigned long mode = strtoul(digits, NULL, 8);
    if (!*digits || digits[strspn(digits, "01234567")] || mode > ALL_PERMISSIONS)
        return error_set(&reading->error, "'%.100s' is not an octal number from 000 to 777", text);
    *(int *)field = (int)mode;
    return true;
}

static void dump_mode(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    if (*(const int *)field < 0)
        buffer_add_text(out, "null");
    else
        buffer_printf(out, "\"%03o\"", *(const unsigned *)field);
}

const struct value_type value_mode = {.read = read_mode, .dump = dump_mode};

static bool read_nice(struct reading *reading, const char *text, void *field)
{
    struct spec_process *process = field;
    int64_t nice;
    if (!value_read_integer(reading, text, LEAST_NICE, MOST_NICE, &nice))
        return false;
    process->nice = (int)nice;
    return process->sets_nice = true;
}

static void dump_nice(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    const struct spec_process *process = field;
    if (process->sets_nice)
        buffer_add_integer(out, process->nice);
    else
        buffer_add_text(out, "null");
}

const struct value_type value_nice = {.read = read_nice, .dump = dump_nice};

static const char *const resources[RLIMIT_NLIMITS + 1] = {
    [RLIMIT_AS] = "as",
    [RLIMIT_CORE] = "core",
    [RLIMIT_CPU] = "cpu",
    [RLIMIT_DATA] = "data",
    [RLIMIT_FSIZE] = "fsize",
    [RLIMIT_LOCKS] = "locks",
    [RLIMIT_MEMLOCK] = "memlock",
    [RLIMIT_MSGQUEUE] = "msgqueue",
    [RLIMIT_NICE] = "nice",
    [RLIMIT_NOFILE] = "nofile",
    [RLIMIT_NPROC] = "nproc",
    [RLIMIT_RSS] = "rss",
    [RLIMIT_RTPRIO] = "rtprio",
    [RLIMIT_RTTIME] = "rttime",
    [RLIMIT_SIGPENDING] = "sigpending",
    [RLIMIT_STACK] = "stack",
};

static bool read_amount(struct reading *reading, int resource, const char *text, rlim_t *amount)
{
    uint64_t size;
    usec_t span;
    if (value_is_word(text, "unlimited") || value_is_word(text, "infinity") ||
        strcmp(text, "-1") == 0) {
        *amount = RLIM_INFINITY;
    } else if (resource == RLIMIT_CPU) {
        if (!value_read_duration(reading, text, &span))
            return false;
        *amount = (rlim_t)((span + SECOND - 1) / SECOND);
    } else {
        if (!value_read_size(reading, text, &size))
            return error_set(&reading->error,
                             "'%.100s' is not a number, a size such as 64M, or unlimited", text);
        *amount = (rlim_t)size;
    }
    return true;
}

/* NAME=LIMIT or NAME=SOFT:HARD, or either with >=. */
static bool read_rlimit(struct reading *reading, const char **cursor, struct spec_rlimit *rlimit)
{
    const char *text = *cursor, *equals = strchr(text, '=');
    if (!equals)
        return error_set(&reading->error, "'%.100s' is not NAME=LIMIT, as in nofile=4096", text);
    text = text_skip(text, "RLIMIT_");
    rlimit->is_floor = equals > text && equals[-1] == '>';
    const char *name = value_copy(reading, text, (size_t)(equals - text) - rlimit->is_floor);
    if (!name || (rlimit->resource = value_choose(reading, name, resources)) < 0)
        return false;
    if (rlimit->resource == RLIMIT_LOCKS)
        return error_set(&reading->error,
                         "Linux ignores the limit on locks, and scoped marks processes with it");
    *cursor = equals + 1;
    char *hard = value_next_item(reading, cursor), *soft = strsep(&hard, ":");
    if (!soft)
        return error_set(&reading->error, "no limit follows %s=", name);
    if (!read_amount(reading, rlimit->resource, soft, &rlimit->limit.rlim_cur) ||
        !read_amount(reading, rlimit->resource, hard ? hard : soft, &rlimit->limit.rlim_max))
        return false;
    return rlimit->limit.rlim_cur <= rlimit->limit.rlim_max ||
           error_set(&reading->error, "the soft limit of %s is above its hard limit", name);
}

/* They are kept in the order of their resources, so that equal sets compare equal. */
static bool set_rlimit(struct reading *reading, struct spec_process *process,
                       struct spec_rlimit rlimit)
{
    struct spec_rlimit *set = arena_alloc(reading->arena, process->rlimit_count + 1, sizeof *set);
    if (!set)
        return false;
    size_t count = 0, old = 0;
    while (old < process->rlimit_count && process->rlimits[old].resource < rlimit.resource)
        set[count++] = process->rlimits[old++];
    set[count++] = rlimit;
    for (; old < process->rlimit_count; old++)
        if (process->rlimits[old].resource != rlimit.resource)
            set[count++] = process->rlimits[old];
    process->rlimits = set;
    process->rlimit_count = count;
    return true;
}

static bool read_rlimits(struct reading *reading, const char *text, void *field)
{
    struct spec_rlimit rlimit = {0};
    while (*(text += strspn(text, LIST_SEPARATORS)))
        if (!read_rlimit(reading, &text, &rlimit) || !set_rlimit(reading, field, rlimit))
            return false;
    return true;
}

static void add_amount(struct buffer *out, rlim_t amount)
{
    if (amount == RLIM_INFINITY)
        buffer_add_text(out, "null");
    else
        buffer_add_integer(out, (int64_t)amount);
}

static void dump_rlimits(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    const struct spec_process *process = field;
    buffer_add_char(out, '{');
    for (size_t i = 0; i < process->rlimit_count; i++) {
        const struct spec_rlimit *rlimit = &process->rlimits[i];
        buffer_printf(out, "%s\"%s%s\": [", i > 0 ? ", " : "", resources[rlimit->resource],
                      rlimit->is_floor ? ">=" : "");
        add_amount(out, rlimit->limit.rlim_cur);
        buffer_add_text(out, ", ");
        add_amount(out, rlimit->limit.rlim_max);
        buffer_add_char(out, ']');
    }
    buffer_add_char(out, '}');
}

const struct value_type value_rlimits = {
    .syntax = SYNTAX_LINES, .read = read_rlimits, .dump = dump_rlimits};

static void dump_env(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    spec_words env = *(const spec_words *)field;
    buffer_add_char(out, '{');
    for (size_t i = 0; env && env[i]; i++) {
        size_t length = strcspn(env[i], "=");
        buffer_add_text(out, i > 0 ? ", " : "");
        text_add_json(out, env[i], length);
        buffer_add_text(out, ": ");
        text_add_json_string(out, env[i] + length + 1);
    }
    buffer_add_char(out, '}');
}

/* environment.c reads it, because all other values depend on it. */
const struct value_type value_env = {.syntax = SYNTAX_LINES, .dump = dump_env};

static bool read_events(struct reading *reading, const char *text, void *field)
{
    return reading->load->options->dialect->read_events(reading, text, field);
}

const struct value_type value_events = {.read = read_events, .dump = value_dump_words};
