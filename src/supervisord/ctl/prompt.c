/* The interactive prompt. Line editing comes from libedit where that is installed. It is loaded
 * only here, so that a script's calls do not pay for it. */
#include "supervisord/ctl/ctl.h"

#include "base/text.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static struct {
    char *(*readline)(const char *prompt);
    int (*add_history)(const char *line);
    char **line;
    struct ctl *ctl;
    json_t *candidates;
} editor;

static char *keep(struct ctl *ctl, const char *line)
{
    return line ? arena_strndup(&ctl->arena, line, strcspn(line, "\n")) : NULL;
}

char *prompt_read(struct ctl *ctl, const char *prompt)
{
    char *line = NULL;
    size_t size = 0;
    bool edits = editor.readline && *prompt;
    fputs(edits ? "" : prompt, stdout);
    fflush(stdout);
    bool has_line =
        edits ? (line = editor.readline(prompt)) != NULL : getline(&line, &size, stdin) > 0;
    char *kept = has_line && !ctl_interrupted ? keep(ctl, line) : NULL;
    clearerr(stdin);
    free(line);
    return kept;
}

bool prompt_for_credentials(struct ctl *ctl)
{
    ctl->server.username = prompt_read(ctl, "Username:");
    ctl->server.password = ctl->server.username ? keep(ctl, getpass("Password:")) : NULL;
    putchar('\n');
    return ctl->server.password && !ctl_interrupted;
}

static void list_candidates(struct ctl *ctl, const char *word)
{
    const char *line = *editor.line + strspn(*editor.line, " ");
    json_object_clear(editor.candidates);
    if (strlen(line) <= strlen(word) || text_after(line, "help ")) {
        for (size_t i = 0; commands_name(i); i++)
            json_object_set(editor.candidates, commands_name(i), json_null());
        return;
    }
    bool takes_groups =
        text_after(line, "add ") || text_after(line, "remove ") || text_after(line, "update ");
    ctl->has_given_up = false;
    ctl->results = json_array();
    FIELD_EACH_OF (process, call(ctl, "getAllProcessInfo", "[]")) {
        const char *name =
            takes_groups ? field_text(process.value, "group") : processes_name(ctl, process.value);
        json_object_set(editor.candidates, name, json_null());
    }
    json_decref(ctl->results);
}

/* Gives one match at each call, beginning anew when `state` is 0. */
static char *complete(const char *word, int state)
{
    if (state == 0)
        list_candidates(editor.ctl, word);
    for (void *first; (first = json_object_iter(editor.candidates));) {
        const char *candidate = json_object_iter_key(first);
        char *match = text_after(candidate, word) ? strdup(candidate) : NULL;
        json_object_del(editor.candidates, candidate);
        if (match)
            return match;
    }
    return NULL;
}

static void load_editor(struct ctl *ctl)
{
    void *library = dlopen("libedit.so.2", RTLD_NOW);
    library = library ? library : dlopen("libedit.so.0", RTLD_NOW);
    char *(**completer)(const char *, int) =
        library ? dlsym(library, "rl_completion_entry_function") : NULL;
    if (!completer)
        return;
    *completer = complete;
    *(void **)&editor.readline = dlsym(library, "readline");
    *(void **)&editor.add_history = dlsym(library, "add_history");
    editor.line = dlsym(library, "rl_line_buffer");
    editor.ctl = ctl;
    editor.candidates = json_object();
}

static FILE *open_history(struct ctl *ctl)
{
    FILE *history = ctl->history_file ? fopen(ctl->history_file, "a+e") : NULL;
    char *line = NULL;
    size_t size = 0;
    while (history && editor.add_history && getline(&line, &size, history) > 0) {
        line[strcspn(line, "\n")] = '\0';
        editor.add_history(line);
    }
    free(line);
    return history;
}

void prompt_loop(struct ctl *ctl)
{
    if (isatty(STDIN_FILENO) && isatty(STDOUT_FILENO))
        load_editor(ctl);
    FILE *history = open_history(ctl);
    const char *prompt = arena_printf(&ctl->arena, "%s> ", ctl->prompt);
    commands_run(ctl, "status");
    while (prompt && !ctl->has_quit) {
        const char *line = ctl_interrupted ? NULL : prompt_read(ctl, prompt);
        if (line && *line && editor.add_history)
            editor.add_history(line);
        if (line && *line && history)
            fprintf(history, "%s\n", line);
        commands_run(ctl, line ? line : "quit");
    }
    if (history)
        fclose(history);
}
