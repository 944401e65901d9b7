#include "scoped/upgrade/trial.h"

#include "base/buffer.h"
#include "spec/builder.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define TRIAL_LIMIT (10 * SECOND)

enum { STREAM_COUNT = 3 };

/* For free(), or NULL. */
static const char **list_arguments(const struct trial *trial)
{
    size_t count = 1;
    while (trial->argv[0] && trial->argv[count])
        count++;
    const char **argv = calloc(count + 2, sizeof *argv);
    if (!argv)
        return NULL;
    argv[0] = trial->binary;
    argv[1] = PREFLIGHT_FLAG;
    for (size_t i = 1; i < count; i++)
        argv[i + 1] = trial->argv[i];
    return argv;
}

static struct spec *describe_job(const struct trial *trial, spec_words argv, struct error *error)
{
    char path[32] = "upgrade";
    for (unsigned number = 1; core_find(trial->core, path); number++)
        snprintf(path, sizeof path, "upgrade-%u", number);

    struct spec_process process = spec_default_process;
    process.streams = STREAMS_CLIENT;
    struct spec_policy policy = spec_default_policy;
    policy.role = ROLE_LEADER;
    policy.restart = RESTART_NEVER;
    policy.start_timeout = TRIAL_LIMIT;
    policy.grace = SECOND;

    struct spec_builder *builder = spec_builder_new();
    spec_builder_add(builder, &(struct spec_node){
                                  .path = path,
                                  .file = "upgrade",
                                  .kind = SPEC_JOB,
                                  .argv = argv,
                                  .process = &process,
                                  .policy = &policy,
                              });
    return spec_builder_finish(builder, error);
}

static bool judge(const struct trial *trial, const struct outcome *outcome, struct error *error)
{
    char said[400];
    ssize_t size = pread(trial->verdict_fd, said, sizeof said - 1, 0);
    said[size > 0 ? size : 0] = '\0';
    bool passed = strstr(said, PREFLIGHT_PASSED) != NULL;
    said[strcspn(said, "\n")] = '\0';
    if (outcome->cause && !*said)
        return error_set(error, "the trial of %s failed: %s", trial->binary,
                         outcome->cause->message);
    if (passed && !outcome->cause && outcome->exit_status == 0)
        return true;
    if (*said && !passed)
        return error_set(error, "%s cannot take over: %s", trial->binary, said);
    return error_set(error, "%s did not say that it can take over, and ended with status %d",
                     trial->binary, outcome->exit_status);
}

static void on_done(void *context, const struct outcome *outcome)
{
    struct trial *trial = context;
    struct error error;
    bool passed = judge(trial, outcome, &error);
    close(trial->verdict_fd);
    trial->request = NULL;
    trial->done(trial, passed ? NULL : error.message);
}

static bool launch(struct trial *trial, const int streams[STREAM_COUNT], struct error *error)
{
    const char **argv = list_arguments(trial);
    if (!argv)
        return error_set(error, "out of memory");
    struct spec *spec = describe_job(trial, argv, error);
    free(argv);
    if (!spec)
        return false;
    struct request *request =
        core_attach(core_root(trial->core), spec, (struct reply){on_done, trial});
    spec_release(spec);
    struct member *job = request ? request_attached(request) : NULL;
    if (job && runtime_lend_streams(job, streams)) {
        trial->request = request;
        return true;
    }
    if (request)
        request_abandon(request);
    return error_set(error, "cannot add the trial of %s to the tree", trial->binary);
}

bool trial_begin(struct trial *trial, int state_fd, struct error *error)
{
    int verdict_fd = trial->verdict_fd = memfd_create("scoped-verdict", MFD_CLOEXEC);
    int streams[STREAM_COUNT] = {state_fd, -1, -1};
    bool open = verdict_fd >= 0;
    for (size_t i = 1; i < STREAM_COUNT && open; i++)
        open = (streams[i] = fcntl(verdict_fd, F_DUPFD_CLOEXEC, 0)) >= 0;
    if (!open)
        error_set_errno(error, "cannot try %s", trial->binary);
    else if (launch(trial, streams, error))
        return true;
    for (size_t i = 0; i < STREAM_COUNT; i++)
        if (streams[i] >= 0)
            close(streams[i]);
    if (verdict_fd >= 0)
        close(verdict_fd);
    return false;
}

void trial_abandon(struct trial *trial)
{
    if (!trial->request)
        return;
    request_abandon(trial->request);
    trial->request = NULL;
    close(trial->verdict_fd);
}
