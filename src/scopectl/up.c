#include "scopectl/client.h"

#include "base/file.h"
#include "client/project.h"
#include "config/procfile.h"
#include "protocol/json_writer.h"
#include "scopectl/sibling.h"
#include "scopectl/views/views.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    CONNECT_PAUSE_MS = 2,
    /* A Procfile has no probes, and its shell starts even where the command does not exist. */
    PROCFILE_TRIAL_MS = 300,
};

struct project {
    struct client *client;
    char file[PATH_MAX];
    char socket[PATH_MAX];
    FILE *log; /* with -d: the daemon's messages */
};

static volatile sig_atomic_t starting_daemon;

struct log_path {
    char text[PATH_MAX + sizeof ".log"];
};

static struct log_path log_path(const char *socket)
{
    struct log_path path;
    snprintf(path.text, sizeof path.text, "%s.log", socket);
    return path;
}

/* Makes the client's further requests go to `socket`, and begins one. */
static void begin_request(struct client *client, const char *socket, const char *command)
{
    client->invocation.flags[FLAG_SOCKET] = socket;
    connection_close(&client->connection);
    json_decref(client->answer);
    client->answer = NULL;
    buffer_clear(&client->request);
    json_writer_object(&client->request, NULL);
    json_writer_text(&client->request, "command", command);
}

/* NULL if no daemon answers. */
static json_t *ask(const char *socket, const char *request)
{
    struct connection connection = CONNECTION_CLOSED;
    json_t *answer =
        connection_open(&connection, socket) ? connection_ask(&connection, request) : NULL;
    connection_close(&connection);
    return answer;
}

static json_t *identify(const char *socket)
{
    return ask(socket, "{\"command\":\"identify\"}\n");
}

/* `start` would run such a job again. */
static bool is_done_job(const struct project *project, const char *path)
{
    struct buffer request = {0};
    json_writer_object(&request, NULL);
    json_writer_text(&request, "command", "status");
    json_writer_text(&request, "path", path);
    json_writer_line_end(&request);
    json_t *answer = request.failed ? NULL : ask(project->socket, request.data);
    const json_t *member = json_array_get(json_object_get(answer, "members"), 0);
    bool is_done = field_is(member, "kind", "job") && field_is(member, "state", "done");
    json_decref(answer);
    buffer_free(&request);
    return is_done;
}

static bool is_up(const struct project *project)
{
    json_t *answer = identify(project->socket);
    bool answered = answer != NULL;
    json_decref(answer);
    return answered;
}

static bool runs_project(const struct project *project)
{
    struct stat ours, theirs;
    json_t *answer = identify(project->socket);
    bool is_same = stat(project->file, &ours) == 0 &&
                   stat(field_text(answer, "file"), &theirs) == 0 && file_is_same(&ours, &theirs);
    json_decref(answer);
    return is_same;
}

static bool find_project(struct project *project)
{
    struct client *client = project->client;
    const char *file = client->invocation.flags[FLAG_CONFIG];
    const char *socket = client->invocation.flags[FLAG_SOCKET];
    struct error error;
    if (file)
        snprintf(project->file, sizeof project->file, "%s", file);
    else if (!project_find_file(project->file, &error))
        return client_fail(client, STATUS_USAGE, "%s", error.message);
    if (socket)
        snprintf(project->socket, sizeof project->socket, "%s", socket);
    else if (project_find_socket(project->file, project->socket, &error) == PROJECT_NO_SOCKET &&
             !project_make_socket_path(project->file, project->socket, &error))
        return client_fail(client, STATUS_USAGE, "%s", error.message);
    return true;
}

static void add_words(struct buffer *argv, const char *first, const char *second)
{
    buffer_add(argv, &first, sizeof first);
    if (second)
        buffer_add(argv, &second, sizeof second);
}

/* Returns only after a failure. */
static void become_daemon(const struct project *project)
{
    const struct invocation *invocation = &project->client->invocation;
    struct buffer argv = {0};
    add_words(&argv, "scoped", "--project");
    add_words(&argv, "-c", project->file);
    add_words(&argv, "-s", project->socket);
    if (project->log)
        add_words(&argv, "--own-status", NULL);
    if (invocation->flags[FLAG_ENV])
        add_words(&argv, "--env", invocation->flags[FLAG_ENV]);
    for (size_t i = 0; i < invocation->operand_count; i++)
        add_words(&argv, "--only", invocation->operands[i]);
    add_words(&argv, NULL, NULL);
    struct error error = {.message = "out of memory"};
    if (!argv.failed)
        sibling_execute((const void *)argv.data, &error);
    buffer_free(&argv);
    client_fail(project->client, STATUS_FAILED, "%s", error.message);
}

static void close_others_on_exec(void)
{
    DIR *descriptors = opendir("/proc/self/fd");
    if (!descriptors)
        return;
    for (const struct dirent *entry; (entry = readdir(descriptors));) {
        int fd = (int)strtol(entry->d_name, NULL, 10);
        if (fd > STDERR_FILENO)
            fcntl(fd, F_SETFD, FD_CLOEXEC);
    }
    closedir(descriptors);
}

/* It keeps none of our descriptors, or whoever reads our output would wait for the daemon's end. */
static void become_detached_daemon(const struct project *project)
{
    int null = open("/dev/null", O_RDWR);
    int log = open(log_path(project->socket).text, O_WRONLY | O_APPEND | O_NOFOLLOW);
    if (setsid() >= 0 && dup2(null, STDIN_FILENO) >= 0 && dup2(null, STDOUT_FILENO) >= 0 &&
        dup2(log, STDERR_FILENO) >= 0) {
        close_others_on_exec();
        become_daemon(project);
    } else {
        client_complain(project->client, "cannot detach the daemon: %s", strerror(errno));
    }
    canvas_flush(&project->client->err);
    _exit(STATUS_FAILED);
}

static bool start_missing(const struct project *project)
{
    struct client *client = project->client;
    begin_request(client, project->socket, "start");
    json_writer_list(&client->request, "paths");
    size_t count = client->invocation.operand_count, missing = 0;
    for (size_t i = 0; i < count; i++) {
        if (!is_done_job(project, client->invocation.operands[i])) {
            json_writer_text(&client->request, NULL, client->invocation.operands[i]);
            missing++;
        }
    }
    if (count == 0)
        json_writer_text(&client->request, NULL, "/");
    else if (missing == 0)
        return true;
    json_writer_list_end(&client->request);
    if (!client_connect(client) || !client_send(client))
        return false;
    progress_show(client, "Starting");
    return client_receive(client);
}

static void show_status(const struct project *project)
{
    begin_request(project->client, project->socket, "status");
    view_status(project->client);
}

static void join_running_daemon(const struct project *project)
{
    struct client *client = project->client;
    if (client_has_flag(client, FLAG_SOCKET) && !runs_project(project)) {
        client_fail(client, STATUS_FAILED, "the daemon at %s does not run %s", project->socket,
                    project->file);
        return;
    }
    if (client_has_flag(client, FLAG_ENV))
        client_complain(client, "warning: the project is up already, so --env is ignored");
    if (start_missing(project))
        show_status(project);
}

/* The lock makes several `up -d` take turns. One that fails removes the file that it has locked. */
static bool lock_log(struct project *project)
{
    struct log_path path = log_path(project->socket);
    for (;;) {
        struct stat status;
        int fd = open(path.text, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
        bool locked = fd >= 0 && flock(fd, LOCK_EX) == 0 && fstat(fd, &status) == 0;
        if (locked && status.st_nlink > 0 && (project->log = fdopen(fd, "r")))
            return true;
        struct error error;
        error_set_errno(&error, "cannot open %s", path.text);
        file_close(fd);
        if (!locked || status.st_nlink > 0)
            return client_fail(project->client, STATUS_FAILED, "%s", error.message);
    }
}

static void show_log(const struct project *project, const char *containing)
{
    struct canvas *err = &project->client->err;
    char *line = NULL;
    size_t size = 0;
    while (getline(&line, &size, project->log) > 0) {
        if (strstr(line, containing)) {
            canvas_put_bytes(err, STYLE_PLAIN, line, strcspn(line, "\n"));
            canvas_end_line(err);
        }
    }
    free(line);
    canvas_flush(err);
}

static bool has_ended(pid_t daemon)
{
    siginfo_t ended = {0};
    return waitid(P_PID, (id_t)daemon, &ended, WEXITED | WNOHANG | WNOWAIT) < 0 || ended.si_pid;
}

/* False if the daemon ends instead. */
static bool await_active(const struct project *project, pid_t daemon)
{
    struct client *client = project->client;
    connection_close(&client->connection);
    while (!connection_open(&client->connection, project->socket)) {
        if (has_ended(daemon))
            return false;
        poll(NULL, 0, CONNECT_PAUSE_MS);
    }
    snprintf(client->socket, sizeof client->socket, "%s", project->socket);
    if (!connection_send(&client->connection,
                         "{\"command\":\"wait\",\"path\":\"/\",\"state\":\"active\"}\n"))
        return false;
    progress_show(client, "Starting");
    const char *line = connection_read_line(&client->connection);
    json_t *answer = line ? fields_parse(line) : NULL;
    bool is_active = field_is_true(answer, "ok");
    json_decref(answer);
    return is_active;
}

static bool await_ready(const struct project *project, pid_t daemon)
{
    if (!await_active(project, daemon))
        return false;
    if (procfile_has_name(project->file)) {
        poll(NULL, 0, PROCFILE_TRIAL_MS);
        return await_active(project, daemon);
    }
    /* The root does not wait for a member that is optional or wanted, but one that is named must
     * be ready. */
    return project->client->invocation.operand_count == 0 || start_missing(project);
}

static void stop_starting_daemon(int signal UNUSED)
{
    int saved = errno;
    if (starting_daemon)
        kill(starting_daemon, SIGTERM);
    errno = saved;
}

static void report_failed_start(const struct project *project, pid_t daemon)
{
    int status = 0;
    stop_starting_daemon(SIGTERM);
    waitid(P_PID, (id_t)daemon, &(siginfo_t){0}, WEXITED | WNOWAIT);
    starting_daemon = 0;
    waitpid(daemon, &status, 0);
    show_log(project, "");
    unlink(log_path(project->socket).text);
    int code = WIFEXITED(status) ? WEXITSTATUS(status) : STATUS_FAILED;
    bool is_usage = code == STATUS_USAGE || code == STATUS_NO_SUCH_PATH;
    client_fail(project->client, is_usage ? (enum exit_status)code : STATUS_FAILED,
                "the project is not up");
}

static void start_detached(const struct project *project)
{
    pid_t daemon = ftruncate(fileno(project->log), 0) == 0 ? fork() : -1;
    if (daemon == 0)
        become_detached_daemon(project);
    if (daemon < 0) {
        client_fail(project->client, STATUS_FAILED, "cannot start the daemon: %s", strerror(errno));
        return;
    }
    /* A start that is interrupted leaves nothing. */
    starting_daemon = daemon;
    struct sigaction action = {.sa_handler = stop_starting_daemon, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    if (!await_ready(project, daemon)) {
        report_failed_start(project, daemon);
        return;
    }
    starting_daemon = 0;
    show_log(project, "warning: ");
    show_status(project);
}

void up_run(struct client *client)
{
    struct project project = {.client = client};
    if (!find_project(&project) || (client_has_flag(client, FLAG_DETACH) && !lock_log(&project)))
        return;
    if (is_up(&project))
        join_running_daemon(&project);
    else if (project.log)
        start_detached(&project);
    else
        become_daemon(&project);
    if (project.log)
        fclose(project.log);
    client->invocation.flags[FLAG_SOCKET] = NULL;
}

/* A socket that nobody listens on is that of a daemon that was killed, whose services may live. */
static void recover(struct client *client, const char *socket)
{
    struct error error;
    sibling_execute(
        (const char *[]){"scoped", "--recover", "--quiet", "-c", "/dev/null", "-s", socket, NULL},
        &error);
    client_fail(client, STATUS_FAILED, "%s", error.message);
}

void up_take_down(struct client *client)
{
    static char found[SOCKET_PATH_SIZE];
    const char *named = client->invocation.flags[FLAG_SOCKET], *socket = named ? named : found;
    struct error error;
    enum project_sockets sockets =
        named ? PROJECT_ONE_SOCKET
              : project_find_socket(client->invocation.flags[FLAG_CONFIG], found, &error);
    if (sockets == PROJECT_SEVERAL_SOCKETS)
        client_fail(client, STATUS_USAGE, "%s", error.message);
    if (sockets != PROJECT_ONE_SOCKET)
        return;
    json_t *answer = identify(socket);
    if (field_is_true(answer, "project")) {
        unlink(log_path(socket).text);
        begin_request(client, socket, "shutdown");
        change_shutdown(client);
    } else if (answer) {
        client_fail(client, STATUS_FAILED,
                    "\"up\" did not start the daemon at %s, so it stays; see \"shutdown\"", socket);
    } else if (!named) {
        unlink(log_path(socket).text);
        recover(client, socket);
    }
    json_decref(answer);
}
