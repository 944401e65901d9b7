#include "scoped/daemon.h"
#include "supervisord/daemon/command_line.h"
#include "supervisord/daemon/supervisor.h"
#include "supervisord/search.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* What lasts through restarts. */
struct invocation {
    const char *program;
    struct file_request request;
    int starter;
    bool only_recovers, has_run;
};

static int fail(struct invocation *invocation, const char *text)
{
    if (invocation->starter >= 0)
        startup_release_starter(&invocation->starter, text);
    else
        fputs(text, stderr);
    return EXIT_USAGE;
}

static int refuse(struct invocation *invocation, const char *cause)
{
    struct buffer text = {0};
    size_t length = strlen(cause);
    buffer_printf(&text, "Error: %s%sFor help, use %s -h\n", cause,
                  length && cause[length - 1] == '\n' ? "" : "\n", invocation->program);
    fail(invocation, text.failed ? cause : text.data);
    buffer_free(&text);
    return EXIT_USAGE;
}

static bool become_user(struct supervisor *supervisor, struct error *error)
{
    const char *user = supervisor->globals->user;
    if (!daemon_switch_user(user, error))
        return false;
    if (user)
        main_log_say(supervisor, LOG_LEVEL_INFO, "Set uid to user %u succeeded", geteuid());
    else if (geteuid() == 0)
        main_log_say(supervisor, LOG_LEVEL_CRITICAL,
                     "Supervisor is running as root.  Privileges were not dropped because no user "
                     "is specified in the config file.  If you intend to run as root, you can set "
                     "user=root in the config file to avoid this message.");
    return true;
}

static bool prepare(struct supervisor *supervisor, bool is_first, struct error *error)
{
    const struct buffer *included = &supervisor->first_file->included;
    for (size_t at = 0; at < included->length; at += strlen(included->data + at) + 1)
        main_log_say(supervisor, LOG_LEVEL_INFO, "Included extra file \"%s\" during parsing",
                     included->data + at);
    return startup_raise_limits(supervisor, error) && become_user(supervisor, error) &&
           startup_find_socket_and_gateway(supervisor, error) &&
           (!is_first || supervisor->globals->nodaemon ||
            startup_go_into_background(supervisor, error));
}

/* The daemon raises its limit on descriptors, and gives its children the one that it found. */
static void run_keeping_limit(struct supervisor *supervisor)
{
    struct rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    signals_hold();
    supervisor_run(supervisor);
    setrlimit(RLIMIT_NOFILE, &limit);
}

/* Returns the exit status, or -1 for a restart. */
static int run_once(struct invocation *invocation)
{
    struct config_report report = {0};
    struct supervisord_file *file = supervisord_file_read(&invocation->request, &report);
    if (!file) {
        refuse(invocation, config_report_text(&report));
        buffer_free(&report.text);
        return EXIT_USAGE;
    }
    struct supervisor supervisor = {.request = invocation->request,
                                    .first_file = file,
                                    .globals = &file->globals,
                                    .starter = &invocation->starter};
    main_log_tell_findings(&supervisor, config_report_text(&report));
    buffer_free(&report.text);

    struct error error;
    int status;
    if (invocation->only_recovers) {
        status = daemon_switch_user(file->globals.user, &error) ? startup_recover(&supervisor)
                                                                : refuse(invocation, error.message);
    } else if (prepare(&supervisor, !invocation->has_run, &error)) {
        run_keeping_limit(&supervisor);
        status = supervisor.state == SUPERVISOR_RESTARTING ? -1 : EXIT_SUCCESS;
        if (!supervisor.is_up && supervisor.failure.length)
            status = fail(invocation, supervisor.failure.data);
    } else {
        status = refuse(invocation, error.message);
    }
    invocation->has_run = true;
    buffer_free(&supervisor.early_lines);
    buffer_free(&supervisor.gateway);
    buffer_free(&supervisor.failure);
    supervisord_file_release(file);
    return status;
}

/* The path is absolute, since a reread comes after `directory` has been entered. */
static bool find_file(const char *given, const char *directory, struct buffer *path,
                      struct error *error)
{
    struct buffer found = {0};
    if (!given && search_for_configuration(&found, error))
        given = found.data;
    if (given && *given != '/')
        buffer_printf(path, "%s/", directory);
    if (given)
        buffer_add_text(path, given);
    bool exists = given && (access(buffer_text(path), F_OK) == 0 ||
                            error_set(error, "could not find config file %s", given));
    buffer_free(&found);
    return exists;
}

static int run(struct invocation *invocation, const struct command_line *line)
{
    char directory[PATH_MAX];
    struct buffer path = {0};
    struct error error;
    int status = -1;
    /* The kernel drops what PID 1 is not ready for. */
    if (getpid() == 1)
        signals_hold();
    if (!getcwd(directory, sizeof directory))
        strcpy(directory, "/");
    if (!find_file(line->file, directory, &path, &error))
        status = refuse(invocation, error.message);
    invocation->request = (struct file_request){path.data, directory, line->overrides, NULL};
    invocation->only_recovers = line->only_recovers;
    while (status < 0)
        status = run_once(invocation);
    startup_release_starter(&invocation->starter, NULL);
    buffer_free(&path);
    return status;
}

int main(int argc, char **argv)
{
    struct invocation invocation = {.program = argv[0], .starter = -1};
    struct command_line line;
    struct error error;
    if (!daemon_open_standard_streams())
        return EXIT_FAILURE;
    if (!command_line_parse(&line, argc, argv, &error))
        return refuse(&invocation, error.message);
    if (line.mode == COMMAND_LINE_RUN)
        return run(&invocation, &line);

    struct buffer text = {0};
    if (line.mode == COMMAND_LINE_HELP)
        command_line_add_help(&text);
    else
        buffer_add_text(&text, SUPERVISORD_VERSION "\n");
    bool printed = fputs(buffer_text(&text), stdout) >= 0 && fflush(stdout) == 0;
    buffer_free(&text);
    return printed ? EXIT_SUCCESS : EXIT_FAILURE;
}
