#include "upgrade/preflight.h"

#include "base/buffer.h"
#include "base/file.h"
#include "spec/builder.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define PREFLIGHT_LIMIT (10 * SECOND)

/* For free(), or NULL. */
static const char **list_arguments(const struct preflight *preflight)
{
    size_t count = 1;
    while (preflight->argv[0] && preflight->argv[count])
        count++;
    const char **argv = calloc(count + 2, sizeof *argv);
    if (!argv)
        return NULL;
    argv[0] = preflight->binary;
    argv[1] = PREFLIGHT_FLAG;
    for (size_t i = 1; i < count; i++)
        argv[i + 1] = preflight->argv[i];
    return argv;
}

static struct spec *describe_job(const struct preflight *preflight, spec_words argv,
                                 struct error *error)
{
    char path[32] = "upgrade";
    for (unsigned number = 1; core_find(preflight->core, path); number++)
        snprintf(path, sizeof path, "upgrade-%u", number);

    struct spec_process process = spec_default_process;
    spec_set_foreground(&process, FOREGROUND_CLIENT);
    struct spec_policy policy = spec_default_policy;
    policy.role = ROLE_LEADER;
    policy.restart = RESTART_NEVER;
    policy.start_timeout = PREFLIGHT_LIMIT;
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

static bool check_outcome(const struct preflight *preflight, const struct outcome *outcome,
                          struct error *error)
{
    char said[400];
    ssize_t size = pread(preflight->output_fd, said, sizeof said - 1, 0);
    said[size > 0 ? size : 0] = '\0';
    bool passed = strstr(said, PREFLIGHT_PASSED) != NULL;
    said[strcspn(said, "\n")] = '\0';
    if (outcome->cause && !*said)
        return error_set(error, "the trial of %s failed: %s", preflight->binary,
                         outcome->cause->message);
    if (passed && !outcome->cause && outcome->exit_status == 0)
        return true;
    if (*said && !passed)
        return error_set(error, "%s cannot take over: %s", preflight->binary, said);
    return error_set(error, "%s did not say that it can take over, and ended with status %d",
                     preflight->binary, outcome->exit_status);
}

static void on_done(void *context, const struct outcome *outcome)
{
    struct preflight *preflight = context;
    struct error error;
    bool passed = check_outcome(preflight, outcome, &error);
    close(preflight->output_fd);
    preflight->request = NULL;
    preflight->done(preflight, passed ? NULL : error.message);
}

static bool launch(struct preflight *preflight, const int streams[STANDARD_STREAMS],
                   struct error *error)
{
    const char **argv = list_arguments(preflight);
    if (!argv)
        return error_set(error, "out of memory");
    struct spec *spec = describe_job(preflight, argv, error);
    free(argv);
    if (!spec)
        return false;
    struct request *request =
        core_add_transient(core_root(preflight->core), spec, (struct reply){on_done, preflight});
    spec_release(spec);
    struct member *job = request ? request_transient(request) : NULL;
    if (job && runtime_lend_streams(job, streams)) {
        preflight->request = request;
        return true;
    }
    if (request)
        request_abandon(request);
    return error_set(error, "cannot add the trial of %s to the tree", preflight->binary);
}

bool preflight_parent_begin(struct preflight *preflight, int state_fd, struct error *error)
{
    int output_fd = preflight->output_fd = memfd_create("scoped-preflight", MFD_CLOEXEC);
    int streams[STANDARD_STREAMS] = {state_fd, -1, -1};
    bool open = output_fd >= 0;
    for (size_t i = 1; i < STANDARD_STREAMS && open; i++)
        open = (streams[i] = fcntl(output_fd, F_DUPFD_CLOEXEC, 0)) >= 0;
    if (!open)
        error_set_errno(error, "cannot try %s", preflight->binary);
    else if (launch(preflight, streams, error))
        return true;
    for (size_t i = 0; i < STANDARD_STREAMS; i++)
        file_close(streams[i]);
    file_close(output_fd);
    return false;
}

void preflight_parent_abandon(struct preflight *preflight)
{
    if (!preflight->request)
        return;
    request_abandon(preflight->request);
    preflight->request = NULL;
    close(preflight->output_fd);
}
