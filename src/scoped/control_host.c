#include "scoped/control_host.h"

#include "scoped/upgrade/upgrade.h"
#include "spec/builder.h"

static struct control_links *links_of(struct control_host *host)
{
    return CONTAINER_OF(host, struct control_links, host);
}

struct resource_visit {
    resource_visitor *visit;
    void *context;
};

static void visit_holding(void *context, const struct holding *holding)
{
    static const char *const types[] = {
        [HOLDING_SOCKET] = "socket",
        [HOLDING_NOTIFY] = "socket",
        [HOLDING_WATCH] = "watcher",
        [HOLDING_CRON] = "timer",
    };
    const struct resource_visit *visit = context;
    visit->visit(visit->context, types[holding->kind], holding->text);
}

static void each_resource(const struct member *member, resource_visitor *visit, void *context)
{
    runtime_each_holding(member, visit_holding, &(struct resource_visit){visit, context});
}

static void survey(struct control_host *host)
{
    runtime_survey(links_of(host)->runtime);
}

static void each_pid(struct control_host *host, const struct task *task, pid_visitor *visit,
                     void *context)
{
    runtime_each_pid(links_of(host)->runtime, task, visit, context);
}

static bool files_differ(struct control_host *host)
{
    return config_differs_from_disk(member_spec_owner(core_root(links_of(host)->core)));
}

static struct spec *load_files(const struct config_options *options, struct buffer *findings)
{
    struct config_report report = {0};
    struct spec *spec = config_load(options, &report);
    *findings = report.text;
    return spec;
}

static struct spec *load(struct control_host *host, bool dry_run, struct buffer *findings)
{
    struct control_links *links = links_of(host);
    struct config_options options = *links->config;
    options.may_wait = false;
    struct spec *spec = load_files(&options, findings);
    if (!spec && !dry_run)
        core_report(core_root(links->core), FAULT_BAD_CONFIG,
                    "was not reloaded, because its configuration is wrong");
    return spec;
}

static struct spec *load_exec(const struct work *work)
{
    struct spec_exec exec = {
        .path = work->path, .argv = work->argv, .client = work->origin, .drains = work->drain};
    return spec_for_exec(member_spec_owner(work->scope), work->scope->spec, &exec);
}

static struct spec *load_with(const struct control_links *links, const struct work *work,
                              struct buffer *findings)
{
    struct buffer file = {0};
    if (work->file[0] != '/' && work->directory)
        buffer_printf(&file, "%s/", work->directory);
    buffer_add_text(&file, work->file);
    struct config_options options = {
        .file = buffer_text(&file),
        .environment = work->environment,
        .socket = links->socket,
        .command = work->argv,
        .command_streams = STREAMS_CLIENT,
        .command_directory = work->directory,
        .command_origin = work->origin,
        .mount = work->path,
        .parent = work->scope->spec,
    };
    struct spec *spec = file.failed ? NULL : load_files(&options, findings);
    buffer_free(&file);
    return spec;
}

static struct spec *load_work(struct control_host *host, const struct work *work,
                              struct buffer *findings)
{
    return work->file ? load_with(links_of(host), work, findings) : load_exec(work);
}

static bool lend_streams(struct control_host *host, struct member *top, const int streams[3])
{
    return runtime_lend_streams(links_of(host)->runtime, top, streams);
}

static void upgrade(struct control_host *host)
{
    upgrade_begin(links_of(host)->upgrade);
}

struct control_host *control_host_bind(struct control_links *links)
{
    links->host = (struct control_host){
        .containment = runtime_containment_name(links->runtime),
        .log_of = runtime_log,
        .status_text = runtime_status_text,
        .next_cron = runtime_next_cron,
        .each_resource = each_resource,
        .survey = survey,
        .each_pid = each_pid,
        .files_differ = files_differ,
        .load = load,
        .load_work = load_work,
        .lend_streams = lend_streams,
        .upgrade = upgrade,
    };
    return &links->host;
}
