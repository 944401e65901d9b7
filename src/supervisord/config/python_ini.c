#include "supervisord/config/python_ini.h"

#include "base/text.h"
#include "config/encoding.h"

#include <string.h>

struct stanza_name {
    const char *prefix;
    struct slice rest;
};

/* The state of parsing one file. */
struct scan {
    struct python_ini *ini;
    struct origin origin;
    struct stanza *stanza;
    struct assignment *assignment; /* whose value a deeper line would continue */
    size_t indentation;            /* of its key */
    struct buffer value;
};

static bool stanza_matches(const void *item, const void *key)
{
    const struct stanza_name *wanted = key;
    const char *rest = text_after(((const struct stanza *)item)->name, wanted->prefix);
    return rest && slice_is(wanted->rest, rest);
}

/* Hashes the prefix (through the first colon) and the rest apart, as python_ini_find does. */
static uint64_t stanza_hash(const char *prefix, struct slice name)
{
    struct slice kind = slice_of(prefix);
    const char *colon = *prefix ? NULL : memchr(name.start, ':', slice_length(name));
    if (colon) {
        kind = (struct slice){name.start, colon + 1};
        name.start = kind.end;
    }
    return hash_bytes(hash_bytes(0, kind.start, slice_length(kind)), name.start,
                      slice_length(name));
}

struct stanza *python_ini_find(const struct python_ini *ini, const char *prefix, struct slice name)
{
    return table_find(&ini->stanzas_by_name, stanza_hash(prefix, name), stanza_matches,
                      &(struct stanza_name){prefix, name});
}

static bool assignment_matches(const void *item, const void *key)
{
    const struct assignment *assignment = item, *wanted = key;
    return assignment->stanza == wanted->stanza && strcmp(assignment->key, wanted->key) == 0;
}

static uint64_t assignment_hash(const struct stanza *stanza, const char *key)
{
    return hash_bytes((uintptr_t)stanza, key, strlen(key));
}

static struct assignment *find_assignment(const struct python_ini *ini, const struct stanza *stanza,
                                          const char *key)
{
    return table_find(&ini->assignments_by_key, assignment_hash(stanza, key), assignment_matches,
                      &(struct assignment){.stanza = stanza, .key = key});
}

struct assignment *python_ini_take(const struct python_ini *ini, const struct stanza *stanza,
                                   const char *key)
{
    struct assignment *assignment = find_assignment(ini, stanza, key);
    struct assignment *fallback =
        find_assignment(ini, python_ini_find(ini, "", slice_of("DEFAULT")), key);
    if (fallback)
        fallback->used = true;
    if (assignment)
        assignment->used = true;
    return assignment ? assignment : fallback;
}

bool python_ini_has_own(const struct python_ini *ini, const struct stanza *stanza, const char *key)
{
    return find_assignment(ini, stanza, key) != NULL;
}

static bool follows_space(struct slice line, const char *at)
{
    if (at == line.start)
        return true;
    const char *previous = at - 1;
    while (previous > line.start && at - previous < 3 && (*previous & 0xc0) == 0x80)
        previous--;
    struct slice character = {previous, at};
    return python_starts_with_space(character) &&
           python_character_size(character) == slice_length(character);
}

/* Python looks at the first `;` and the first `#`, then at the second of each, and so on, and
 * stops at the first round in which one follows white space. So in "a;b ;c #d" it is "#d". */
static const char *find_comment(struct slice line)
{
    static const char marks[] = {';', '#'};
    const char *from[] = {line.start, line.start}, *comment = line.end;
    while (comment == line.end && (from[0] < line.end || from[1] < line.end)) {
        for (size_t i = 0; i < COUNT_OF(marks); i++) {
            const char *mark = memchr(from[i], marks[i], (size_t)(line.end - from[i]));
            from[i] = mark ? mark + 1 : line.end;
            if (mark && mark < comment && follows_space(line, mark))
                comment = mark;
        }
    }
    return comment;
}

static struct slice content_of(struct slice line)
{
    return python_strip((struct slice){line.start, find_comment(line)});
}

bool python_ini_is_header(struct slice line, struct slice *name)
{
    line = content_of(line);
    if (slice_length(line) < 3 || *line.start != '[')
        return false;
    name->start = line.start + 1;
    name->end = memrchr(line.start + 2, ']', slice_length(line) - 2);
    return name->end != NULL;
}

static void finish_assignment(struct scan *scan)
{
    struct load *load = scan->ini->load;
    if (!scan->assignment)
        return;
    struct slice value = slice_of(buffer_text(&scan->value));
    while (value.end > value.start && value.end[-1] == '\n')
        value.end--;
    const char *copy = arena_strndup(&load->arena, value.start, slice_length(value));
    if (!copy || scan->value.failed)
        load_out_of_memory(load);
    scan->assignment->value = copy ? copy : "";
    scan->assignment = NULL;
    buffer_clear(&scan->value);
}

static void begin_stanza(struct scan *scan, struct slice name)
{
    struct python_ini *ini = scan->ini;
    if ((scan->stanza = python_ini_find(ini, "", name)))
        return;
    struct stanza draft = {
        .name = arena_strndup(&ini->load->arena, name.start, slice_length(name)),
        .origin = scan->origin,
    };
    struct stanza *stanza = arena_copy(&ini->load->arena, &draft, sizeof draft);
    if (!draft.name || !stanza ||
        !table_add(&ini->stanzas_by_name, stanza_hash("", name), stanza)) {
        load_out_of_memory(ini->load);
        return;
    }
    *(ini->last_stanza ? &ini->last_stanza->next : &ini->stanzas) = stanza;
    scan->stanza = ini->last_stanza = stanza;
}

static struct assignment *add_assignment(struct python_ini *ini, struct stanza *stanza,
                                         const char *key)
{
    struct assignment draft = {.stanza = stanza, .key = key};
    struct assignment *assignment = arena_copy(&ini->load->arena, &draft, sizeof draft);
    if (!assignment ||
        !table_add(&ini->assignments_by_key, assignment_hash(stanza, key), assignment))
        return NULL;
    *(stanza->last_assignment ? &stanza->last_assignment->next : &stanza->assignments) = assignment;
    return stanza->last_assignment = assignment;
}

static void begin_assignment(struct scan *scan, struct slice content)
{
    struct load *load = scan->ini->load;
    const char *delimiter = content.start;
    while (delimiter < content.end && *delimiter != '=' && *delimiter != ':')
        delimiter++;
    if (delimiter == content.end || delimiter == content.start) {
        load_error(load, scan->origin,
                   "expected [section] or key=value; to continue a value, indent the line deeper "
                   "than its key");
        return;
    }

    struct slice name = python_strip((struct slice){content.start, delimiter});
    char *key = arena_strndup(&load->arena, name.start, slice_length(name));
    for (char *letter = key; letter && *letter; letter++)
        if (*letter >= 'A' && *letter <= 'Z')
            *letter += 'a' - 'A';
    scan->assignment = key ? find_assignment(scan->ini, scan->stanza, key) : NULL;
    if (!key ||
        (!scan->assignment && !(scan->assignment = add_assignment(scan->ini, scan->stanza, key)))) {
        load_out_of_memory(load);
        return;
    }
    scan->assignment->origin = scan->origin;
    struct slice value = python_strip((struct slice){delimiter + 1, content.end});
    buffer_add(&scan->value, value.start, slice_length(value));
}

static size_t count_characters(struct slice text)
{
    size_t count = 0;
    for (; text.start < text.end; count++)
        text.start += python_character_size(text);
    return count;
}

static void read_line(struct scan *scan, struct slice line)
{
    struct slice content = content_of(line), name;
    if (content.start == content.end) {
        bool is_blank = content.start == line.end;
        if (is_blank && scan->assignment)
            buffer_add_char(&scan->value, '\n');
        return;
    }
    struct error error;
    if (!encoding_check(content.start, slice_length(content), &error))
        load_error(scan->ini->load, scan->origin, "%s", error.message);
    size_t indentation = count_characters((struct slice){line.start, content.start});
    if (scan->assignment && indentation > scan->indentation) {
        buffer_add_char(&scan->value, '\n');
        buffer_add(&scan->value, content.start, slice_length(content));
        return;
    }

    finish_assignment(scan);
    scan->indentation = indentation;
    if (python_ini_is_header(line, &name))
        begin_stanza(scan, name);
    else if (scan->stanza)
        begin_assignment(scan, content);
    else
        load_error(scan->ini->load, scan->origin,
                   "text above the first section; a comment begins with ; or #");
}

void python_ini_read(struct python_ini *ini, const struct source *source)
{
    struct scan scan = {.ini = ini, .origin.source = source};
    for (const char *at = source->text; *at && !load_is_abandoned(ini->load);) {
        struct slice line = {at, strchrnul(at, '\n')};
        scan.origin.line++;
        read_line(&scan, line);
        at = *line.end ? line.end + 1 : line.end;
        if (ini->load->arena.total > LIMIT_SPEC_BYTES)
            load_abandon(ini->load, scan.origin, "too many sections and keys");
    }
    finish_assignment(&scan);
    buffer_free(&scan.value);
}

void python_ini_free(struct python_ini *ini)
{
    table_free(&ini->stanzas_by_name);
    table_free(&ini->assignments_by_key);
}
