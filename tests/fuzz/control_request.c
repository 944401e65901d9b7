/* The input is all that one client sends to a real server and core, whose processes are imaginary.
 * Whatever comes back must be whole lines of JSON. */
#include "control/server.h"
#include "fuzz.h"
#include "output/output.h"
#include "spec/builder.h"

#include <jansson.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

enum { ROUNDS = 64, STEPS = 256, NO_SUCH_PID = 1 << 30 };

static const char *const program[] = {"program", NULL};

static usec_t read_clock(UNUSED struct host *host)
{
    return SECOND;
}

static bool open_member(UNUSED struct host *host, UNUSED struct member *member,
                        UNUSED struct error *error)
{
    return true;
}

static void close_member(UNUSED struct host *host, UNUSED struct member *member)
{
}

static void spawn(UNUSED struct host *host, struct task *task, const struct launch *launch)
{
    if (strcmp(launch->argv[0], "missing") == 0) {
        task_spawn_failed(task, 127, "there is no such program");
        return;
    }
    task_spawned(task, NO_SUCH_PID);
    if (strcmp(launch->argv[0], "true") == 0)
        task_exited(task, 0, false);
}

static void send_signal(UNUSED struct host *host, struct task *task, int signal,
                        UNUSED enum signal_target target)
{
    if (signal != SIGCONT && task->stage == TASK_RUNNING)
        task_exited(task, signal, false);
}

static void release(UNUSED struct host *host, UNUSED struct task *task)
{
}

static struct spec *make_tree(bool with_worker)
{
    struct spec_builder *builder = spec_builder_new();
    spec_builder_add(builder, &(struct spec_node){.path = "/"});
    spec_builder_add(builder, &(struct spec_node){.path = "app"});
    const char *paths[] = {"app/web", "db", "app/worker"};
    for (size_t i = 0; i < 2U + with_worker; i++)
        spec_builder_add(
            builder, &(struct spec_node){.path = paths[i], .kind = SPEC_SERVICE, .argv = program});
    spec_builder_need(builder, "app/web", "db", NULL, 0);
    return spec_builder_finish(builder, &(struct error){0});
}

static struct log *no_log(UNUSED const struct member *member)
{
    return NULL;
}

static const char *no_text(UNUSED const struct member *member)
{
    return NULL;
}

static void no_resources(UNUSED const struct member *member, UNUSED resource_visitor *visit,
                         UNUSED void *context)
{
}

static int no_failure(UNUSED const struct task *task)
{
    return 0;
}

static const struct task *no_task(UNUSED struct control_host *host, UNUSED pid_t pid)
{
    return NULL;
}

static void no_pids(UNUSED struct control_host *host, UNUSED const struct task *task,
                    UNUSED pid_visitor *visit, UNUSED void *context)
{
}

static void do_nothing(UNUSED struct control_host *host)
{
}

static bool files_differ(UNUSED struct control_host *host)
{
    return true;
}

static struct spec *load(UNUSED struct control_host *host, UNUSED bool dry_run,
                         UNUSED struct buffer *findings)
{
    return make_tree(true);
}

static struct spec *load_transient(UNUSED struct control_host *host,
                                   const struct transient *transient, struct buffer *findings)
{
    if (transient->file) {
        buffer_printf(findings, "%s: cannot be read\n", transient->file);
        return NULL;
    }
    struct spec_exec exec = {.path = transient->path,
                             .argv = transient->argv,
                             .client = transient->origin,
                             .drains = transient->drain};
    return spec_for_exec(member_spec_owner(transient->model), transient->model->spec, &exec);
}

static bool lend_streams(UNUSED struct member *top, UNUSED const int streams[3])
{
    return true;
}

static void read_answers(int fd, struct buffer *answers)
{
    char bytes[4096];
    for (ssize_t size; (size = read(fd, bytes, sizeof bytes)) > 0;)
        buffer_add(answers, bytes, (size_t)size);
}

static void check_answers(const struct buffer *answers)
{
    for (const char *line = buffer_text(answers), *end; *line; line = end + 1) {
        end = strchr(line, '\n');
        json_t *answer = end ? json_loadb(line, (size_t)(end - line), JSON_ALLOW_NUL, NULL) : NULL;
        const json_t *ok = json_object_get(answer, "ok");
        const json_t *code = json_object_get(json_object_get(answer, "error"), "code");
        if (!json_is_object(answer) || json_is_false(ok) != json_is_string(code))
            abort();
        json_decref(answer);
    }
}

static void converse(const struct control_options *options, const uint8_t *data, size_t size)
{
    int ends[2];
    struct control *control = control_new(options, &(struct error){0});
    if (!control || socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) < 0 ||
        !admission_admit(control, ends[0]) || write(ends[1], data, size) < 0)
        abort();
    shutdown(ends[1], SHUT_WR);

    struct buffer answers = {0};
    for (int round = 0; round < ROUNDS && control->client_count > 0; round++) {
        core_run(options->core, STEPS);
        ev_run(options->loop, EVRUN_NOWAIT);
        read_answers(ends[1], &answers);
    }
    control_free(control);
    read_answers(ends[1], &answers);
    check_answers(&answers);
    buffer_free(&answers);
    close(ends[1]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct host host = {.now = read_clock,
                               .open = open_member,
                               .close = close_member,
                               .spawn = spawn,
                               .signal = send_signal,
                               .release = release};
    static struct control_host control_host = {
        .containment = "tracking",
        .log_of = no_log,
        .status_text = no_text,
        .changed_file = no_text,
        .each_resource = no_resources,
        .survey = do_nothing,
        .each_pid = no_pids,
        .signal_failure = no_failure,
        .task_of = no_task,
        .files_differ = files_differ,
        .load = load,
        .load_transient = load_transient,
        .lend_streams = lend_streams,
        .upgrade = do_nothing,
        .cancel_upgrade = do_nothing,
    };
    static struct control_socket never_readable;
    static struct control_options options = {.host = &control_host, .socket = &never_readable};
    if (!options.loop) {
        never_readable.fd = eventfd(0, 0);
        options.loop = ev_loop_new(EVFLAG_NOENV);
        options.output = output_new(options.loop, &(struct output_options){0}, &(struct error){0});
    }
    struct spec *spec = make_tree(false);
    options.core = core_new(spec, &host);
    spec_release(spec);
    core_boot(options.core);
    converse(&options, data, size);
    core_free(options.core);
    return 0;
}
