/* The table of commands, their help, and those that concern the daemon as a whole. */
#include "supervisord/ctl/ctl.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#define BLANKS " \t\r\n"

static bool is_confirmed(struct ctl *ctl, const char *question)
{
    const char *answer = ctl->is_interactive ? prompt_read(ctl, question) : "y";
    return answer && (*answer == 'y' || *answer == 'Y');
}

static void run_shutdown(struct ctl *ctl, char **words UNUSED)
{
    if (!is_confirmed(ctl, "Really shut the remote supervisord process down y/N? "))
        return;
    if (call(ctl, "shutdown", "[]"))
        puts("Shut down");
    else if (ctl->fault == RPC_SHUTDOWN_STATE)
        puts("ERROR: already shutting down");
    else if (ctl->cause == ECONNREFUSED || ctl->cause == ENOENT)
        call_report(ctl, CTL_FAILED, "ERROR: %s %s (already shut down?)", ctl->server.url,
                    ctl->cause == ENOENT ? "no such file" : "refused connection");
    else
        call_give_up(ctl);
}

static void run_reload(struct ctl *ctl, char **words UNUSED)
{
    if (!is_confirmed(ctl, "Really restart the remote supervisord process y/N? "))
        return;
    if (call(ctl, "restart", "[]"))
        puts("Restarted supervisord");
    else if (ctl->fault == RPC_SHUTDOWN_STATE)
        call_report(ctl, CTL_FAILED, "ERROR: already shutting down");
    else
        call_give_up(ctl);
}

static void run_version(struct ctl *ctl, char **words UNUSED)
{
    const char *version = json_string_value(call(ctl, "getSupervisorVersion", "[]"));
    if (version)
        puts(version);
    else
        call_give_up(ctl);
}

static void run_open(struct ctl *ctl, char **words)
{
    if (!words[0] || !http_is_url(words[0])) {
        call_report(ctl, CTL_FAILED, "ERROR: url must be http:// or unix://");
        return;
    }
    int status = ctl->status;
    ctl->server.url = words[0];
    processes_status(ctl, (char *[]){NULL});
    ctl->status = status;
}

static void run_quit(struct ctl *ctl, char **words UNUSED)
{
    putchar('\n');
    ctl->has_quit = true;
}

static void run_help(struct ctl *ctl UNUSED, char **words)
{
    commands_explain(words[0]);
}

enum { NEEDS_SERVER = 1, TAKES_NOTHING = 2 };

static const struct command {
    const char *name;
    ctl_command *run;
    unsigned flags;
    const char *arguments, *help;
} commands[] = {
    {"add", groups_add, 0, "GROUP...", "run groups as the last reread found them"},
    {"avail", groups_avail, TAKES_NOTHING, "", "list every process of the file"},
    {"clear", processes_clear, NEEDS_SERVER, "NAME...|all", "empty the logs of processes"},
    {"exit", run_quit, 0, "", "leave the prompt"},
    {"fg", tail_foreground, NEEDS_SERVER, "NAME", "see a process's output, and type its input"},
    {"help", run_help, 0, "[COMMAND]", "show this help"},
    {"maintail", tail_main, NEEDS_SERVER, "[-f|-BYTES]", "show the end of the main log"},
    {"open", run_open, 0, "URL", "talk to the server at http://HOST:PORT or unix://PATH"},
    {"pid", processes_pid, NEEDS_SERVER, "[NAME...|all]", "show pids; with no name, the daemon's"},
    {"quit", run_quit, 0, "", "leave the prompt"},
    {"reload", run_reload, TAKES_NOTHING, "", "stop everything, read the file, and start again"},
    {"remove", groups_remove, 0, "GROUP...", "forget groups that are stopped"},
    {"reread", groups_reread, TAKES_NOTHING, "", "list what the file changes; apply nothing"},
    {"restart", processes_restart, NEEDS_SERVER, "NAME...|all", "stop, then start; reads no file"},
    {"shutdown", run_shutdown, TAKES_NOTHING, "", "stop everything, and end the daemon"},
    {"signal", processes_signal, NEEDS_SERVER, "SIGNAL NAME...|all", "signal processes"},
    {"start", processes_start, NEEDS_SERVER, "NAME...|all", "start processes; GROUP:* is a group"},
    {"status", processes_status, 0, "[NAME...]", "show the state of processes"},
    {"stop", processes_stop, NEEDS_SERVER, "NAME...|all", "stop processes; GROUP:* is a group"},
    {"tail", tail_process, NEEDS_SERVER, "[-f|-BYTES] NAME [stderr]", "show the end of a log"},
    {"update", groups_update, 0, "[GROUP...|all]", "read the file, and apply what it changes"},
    {"version", run_version, NEEDS_SERVER | TAKES_NOTHING, "", "show the server's version"},
};

const char *commands_name(size_t index)
{
    return index < COUNT_OF(commands) ? commands[index].name : NULL;
}

static const struct command *find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(commands[i].name, name) == 0)
            return &commands[i];
    return NULL;
}

void commands_explain(const char *name)
{
    const struct command *only = name ? find(name) : NULL;
    if (name && !only)
        printf("*** No help on %s\n", name);
    for (const struct command *each = commands; each < commands + COUNT_OF(commands); each++)
        if (!name || each == only)
            printf("  %-8s %-25s  %s\n", each->name, each->arguments, each->help);
}

static void dispatch(struct ctl *ctl, const char *line, char **words)
{
    const struct command *command = find(strcmp(words[0], "?") == 0 ? "help" : words[0]);
    if (!command) {
        call_report(ctl, CTL_FAILED, "*** Unknown syntax: %s", line + strspn(line, BLANKS));
    } else if (command->flags & TAKES_NOTHING && words[1]) {
        call_report(ctl, CTL_FAILED, "Error: %s accepts no arguments", command->name);
        commands_explain(command->name);
    } else if (!(command->flags & NEEDS_SERVER) || call_finds_server(ctl)) {
        command->run(ctl, words + 1);
    }
}

void commands_run(struct ctl *ctl, const char *line)
{
    struct buffer words = {0};
    char *rest = arena_strndup(&ctl->arena, line, strlen(line)), *word;
    do {
        word = rest ? strtok_r(rest, BLANKS, &rest) : NULL;
        buffer_add(&words, &word, sizeof word);
    } while (word);

    ctl->has_given_up = false;
    ctl->results = json_array();
    if (words.failed || ctl->arena.failed || !ctl->results)
        call_report(ctl, CTL_FAILED, "error: %s", strerror(ENOMEM));
    else if (words.length > sizeof word)
        dispatch(ctl, line, (void *)words.data);
    json_decref(ctl->results);
    buffer_free(&words);
}
