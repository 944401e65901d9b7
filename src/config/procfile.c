#include "config/procfile.h"

#include "base/port.h"
#include "base/text.h"
#include "config/effective_settings.h"
#include "config/encoding.h"
#include "config/quote.h"
#include "config/source.h"

#include <stdlib.h>
#include <string.h>

#define NAME_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-"
#define RELEASE "release"

/* For a shell that stays. Were it to die of the stop signal at once, its programs would get the
 * terminal's SIGHUP, and the stop signal again, in the middle of their own stop. */
#define OUTLAST_PROGRAMS "trap \"wait; exit 143\" TERM; "
#define SHELL_OPERATORS ";&|("

enum { DEFAULT_PORT = 5000, PORT_STEP = 100 };

bool procfile_has_name(const char *path)
{
    const char *rest = text_after(text_last_name(path), "Procfile");
    return rest && (!*rest || *rest == '.');
}

bool procfile_recognises(const struct source *source)
{
    if (source->includer || !procfile_has_name(source->name))
        return false;
    const char *text = source->text + strspn(source->text, SPACES "\n");
    while (*text == '#' || *text == ';') {
        text = strchr(text, '\n');
        text += strspn(text, SPACES "\n");
    }
    return *text != '[';
}

/* Takes over `value`. */
static void add_value(struct document *document, struct section *section, enum key_id key,
                      struct buffer *value)
{
    if (value->failed)
        load_out_of_memory(document->load);
    else
        document_add_value(document, section, &keys[key], buffer_text(value), section->origin);
    buffer_free(value);
}

static void add_text(struct document *document, struct section *section, enum key_id key,
                     const char *text)
{
    document_add_value(document, section, &keys[key], text, section->origin);
}

static long find_first_port(struct document *document)
{
    struct lone_root root;
    lone_root_begin(&root, document);
    struct variables *variables = &root.effective.variables;
    const char *text = variables->find(variables, "PORT", strlen("PORT"));
    char *end = NULL;
    long port = text && *text ? strtol(text, &end, 10) : DEFAULT_PORT;
    if ((end && *end) || port < 0 || port > PORT_HIGHEST) {
        load_error(document->load, document->root.origin,
                   "the variable PORT is not a number from 0 to %d", PORT_HIGHEST);
        port = DEFAULT_PORT;
    }
    lone_root_end(&root);
    return port;
}

/* Whether "exec" before the command leaves its meaning as it is. */
static bool is_one_program(const char *command)
{
    static const char *const builtins[] = {".",    "cd",     "command", "eval", "exec",
                                           "exit", "export", "read",    "set",  "source",
                                           "type", "ulimit", "umask",   "wait"};
    size_t length = strspn(command, NAME_CHARACTERS "./");
    for (size_t i = 0; i < COUNT_OF(builtins); i++)
        if (text_is(builtins[i], command, length))
            return false;
    return *command != '-' && length == strcspn(command, SPACES) &&
           !strpbrk(command, SHELL_OPERATORS);
}

static void add_program(struct document *document, const char *name, const char *command, long port,
                        struct origin origin)
{
    const struct section *first = document_find(document, name);
    if (first) {
        load_error(document->load, origin, "%.100s is repeated; the first is on line %u", name,
                   first->origin.line);
        return;
    }
    bool is_release = strcmp(name, RELEASE) == 0;
    struct section *section =
        document_add_section(document, is_release ? SPEC_JOB : SPEC_SERVICE, name, origin);
    if (!section)
        return;
    struct buffer value = {0}, script = {0};
    buffer_printf(&script, "%s%s", is_one_program(command) ? "exec " : OUTLAST_PROGRAMS, command);
    buffer_add_text(&value, "/bin/sh -c ");
    quote_word(&value, buffer_text(&script));
    value.failed |= script.failed;
    buffer_free(&script);
    add_value(document, section, KEY_COMMAND, &value);
    buffer_printf(&value, "PORT=%ld", port);
    add_value(document, section, KEY_ENV, &value);
    buffer_printf(&value, "PS=%s.1", name);
    add_value(document, section, KEY_ENV, &value);
}

/* `line` has no blank at either end. */
static void read_entry(struct document *document, char *line, long port, struct origin origin)
{
    struct load *load = document->load;
    struct error error;
    char *name_end = line + strspn(line, NAME_CHARACTERS);
    const char *colon = name_end + strspn(name_end, SPACES);
    if (!encoding_check(line, strlen(line), &error)) {
        load_error(load, origin, "%s", error.message);
    } else if (name_end == line || *colon != ':') {
        load_error(load, origin,
                   "the line is not NAME: COMMAND, with a name of letters, digits, _ and -");
    } else if (!colon[1]) {
        load_error(load, origin, "no command follows the colon");
    } else {
        *name_end = '\0';
        add_program(document, line, colon + 1 + strspn(colon + 1, SPACES), port, origin);
    }
}

/* The end of any entry ends them all. The release runs before the others, if there are any. */
static void relate_entries(struct document *document)
{
    const struct section *release = document_find(document, RELEASE);
    for (struct section *each = document->root.children; each && !load_is_abandoned(document->load);
         each = each->next_sibling) {
        if (each != release || document->by_path.count == 1)
            add_text(document, each, KEY_ROLE, "leader");
        if (release && each != release)
            add_text(document, each, KEY_NEEDS, RELEASE);
    }
}

void procfile_read(struct document *document, const struct source *source)
{
    struct load *load = document->load;
    struct origin origin = {source, 0};
    struct section *root = document_add_section(document, SPEC_SCOPE, "", origin);
    char *text = arena_strndup(&load->arena, source->text, source->length);
    if (!root || !text)
        return;
    load->skips_bad_variables = true;
    if (!load->options->env_file)
        add_text(document, root, KEY_ENV_FILE_OPTIONAL, ".env");
    add_text(document, root, KEY_TTY, "yes");
    add_text(document, root, KEY_ORDER, "parallel");
    add_text(document, root, KEY_STOP_TARGET, "tree");

    long port = find_first_port(document);
    while (*text && !load_is_abandoned(load)) {
        char *line = text + strspn(text, SPACES), *end = strchr(line, '\n');
        text = end + 1;
        origin.line++;
        while (end > line && strchr(SPACES, end[-1]))
            end--;
        *end = '\0';
        if (*line && *line != '#') {
            read_entry(document, line, port, origin);
            port += PORT_STEP;
        }
    }
    if (!root->children && load->errors == 0)
        load_error(load, root->origin, "there is no entry; write NAME: COMMAND, one a line");
    relate_entries(document);
}
