/* `run`: the job's lines as they come, and then the answer. */
#include "control/answer.h"
#include "control/describe.h"
#include "control/operation.h"
#include "control/stream.h"
#include "output/log.h"

#include <stdlib.h>
#include <string.h>

struct job_run {
    struct operation operation;
    struct log_follower follower;
    char *path;
    uint64_t lost;
};

static struct job_run *job_run_of(struct pending *pending)
{
    return CONTAINER_OF(operation_of(pending), struct job_run, operation);
}

static void tell_of_lost_lines(struct pending *pending)
{
    stream_tell_lost(pending->client, &job_run_of(pending)->lost);
}

static void forward(struct log_follower *follower, const struct log_line *line)
{
    struct job_run *run = CONTAINER_OF(follower, struct job_run, follower);
    struct client *client = run->operation.pending.client;
    if (!request_has_begun(run->operation.request) || !stream_admit(client, &run->lost))
        return;
    describe_line(&client->out, line);
    stream_send(client);
}

static void on_done(void *context, const struct outcome *outcome)
{
    struct operation *operation = context;
    tell_of_lost_lines(&operation->pending);
    operation_reply(operation).done(operation, outcome);
}

static void run_job(const struct call *call)
{
    const struct spec_node *node = call->member->spec;
    if (node->kind != SPEC_JOB || member_is_transient(call->member)) {
        answer_refuse(call->client, REFUSAL_BAD_REQUEST,
                      "%s is a %s, and run needs a job of the configuration", node->path,
                      node->kind == SPEC_JOB ? "transient job" : spec_kind_name(node->kind));
        return;
    }
    struct operation *operation =
        operation_begin_within(call->client, call->command, sizeof(struct job_run));
    if (!operation)
        return;
    struct job_run *run = job_run_of(&operation->pending);
    operation->has_exit_status = true;
    run->path = strdup(node->path);
    run->follower = (struct log_follower){.path = run->path, .line = forward};
    log_follow(call->control->daemon.output, &run->follower);
    struct reply reply = {on_done, operation};
    operation_await(operation, run->path ? core_run_job(call->member, reply) : NULL);
}

static void release(struct pending *pending)
{
    list_remove(&job_run_of(pending)->follower.link);
    free(job_run_of(pending)->path);
    operation_release(pending);
}

const struct command command_run = {
    .name = "run",
    .required = TAKES_PATH,
    .run = run_job,
    .release = release,
    .caught_up = tell_of_lost_lines,
    .awaited = operation_awaited,
    .check_caller = operation_check_caller,
};
