/* What supervisord does with its programs' output, beside writing it to their logs. */
#include "supervisord/daemon/supervisor.h"

#include "base/safe_open.h"
#include "output/lines.h"
#include "supervisord/config/sections.h"
#include "supervisord/events/listener.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#define CAPTURE_BEGIN "<!--XSUPERVISOR:BEGIN-->"
#define CAPTURE_END "<!--XSUPERVISOR:END-->"

/* NAME-stdout---IDENTIFIER-RANDOM.log, or a backup of that. */
static bool is_automatic(const char *name, const char *identifier)
{
    for (const char *dashes = name; *dashes && (dashes = strstr(dashes + 1, "---"));) {
        const char *rest = text_after(dashes + strlen("---"), identifier);
        if (rest && *rest == '-' && strstr(rest, ".log"))
            return true;
    }
    return false;
}

void child_logs_clean_up(struct supervisor *supervisor)
{
    const struct globals *globals = supervisor->globals;
    struct buffer path = {0};
    struct error error;
    DIR *directory = opendir(globals->childlogdir);
    if (!directory) {
        main_log_say(supervisor, LOG_LEVEL_WARN, "Could not clear childlog dir");
        return;
    }
    for (const struct dirent *entry; (entry = readdir(directory));) {
        buffer_clear(&path);
        buffer_printf(&path, "%s/%s", globals->childlogdir, entry->d_name);
        if (is_automatic(entry->d_name, globals->identifier) && !path.failed &&
            !safe_remove(path.data, "remove", &error))
            main_log_say(supervisor, LOG_LEVEL_WARN, "Failed to clean up '%s'", path.data);
    }
    closedir(directory);
    buffer_free(&path);
}

/* They may lie in /tmp, so they are private. Rotation keeps the mode. */
void child_logs_create(const struct group *group)
{
    for (size_t i = 0; i < group->config->count * 2; i++) {
        const struct stream_config *stream = &group->config->processes[i / 2].streams[i % 2];
        struct error reported_at_the_start;
        int fd = stream->is_auto && stream->logfile
                     ? safe_open(stream->logfile, SAFE_WRITE, O_WRONLY | O_CREAT | O_EXCL, 0600,
                                 "make", NULL, &reported_at_the_start)
                     : -1;
        if (fd >= 0)
            close(fd);
    }
}

enum rpc_fault child_logs_clear(const char *path, struct error *error)
{
    if (logs_is_device(path))
        return RPC_SUCCESS;
    int fd = safe_open(path, SAFE_WRITE, O_WRONLY | O_TRUNC | O_NONBLOCK, 0, "clear", NULL, error);
    if (fd < 0)
        return errno == ENOENT ? RPC_NO_FILE : RPC_FAILED;
    close(fd);
    return RPC_SUCCESS;
}

static void post_capture(const struct process *process, bool is_stderr, struct buffer *text)
{
    struct buffer payload = {0};
    state_map_add_names(&process->map, &payload);
    buffer_printf(&payload, " pid:%d\n", process->map.pid);
    buffer_add(&payload, buffer_text(text), text->length);
    listeners_post(runtime_listeners(process->group->supervisor->daemon->runtime),
                   is_stderr ? EVENT_TYPE_COMMUNICATION_STDERR : EVENT_TYPE_COMMUNICATION_STDOUT,
                   &payload);
    buffer_free(&payload);
    buffer_free(text);
}

/* Output comes in whole lines unless it pauses, so a mark arrives in one piece. */
static void take_captured(struct process *process, bool is_stderr, struct lines lines,
                          struct buffer *out)
{
    struct capture *capture = &process->captures[is_stderr];
    uint64_t most = (uint64_t)process->config->streams[is_stderr].capture_maxbytes;
    while (lines.size > 0) {
        const char *mark = capture->is_on ? CAPTURE_END : CAPTURE_BEGIN;
        const char *found = memmem(lines.bytes, lines.size, mark, strlen(mark));
        size_t size = found ? (size_t)(found - lines.bytes) : lines.size;
        buffer_add(capture->is_on ? &capture->text : out, lines.bytes, size);
        if (capture->text.length > most)
            buffer_drop_front(&capture->text, capture->text.length - (size_t)most);
        if (!found)
            return;
        lines_skip(&lines, size + strlen(mark));
        if (capture->is_on)
            post_capture(process, is_stderr, &capture->text);
        capture->is_on = !capture->is_on;
    }
}

/* From "ESC [" up to the letter that ends the sequence. */
static void strip_ansi(struct lines lines, struct buffer *out)
{
    for (const char *escape; (escape = memmem(lines.bytes, lines.size, "\033[", 2));) {
        buffer_add(out, lines.bytes, (size_t)(escape - lines.bytes));
        lines_skip(&lines, (size_t)(escape - lines.bytes) + 2);
        while (lines.size > 0 && *lines.bytes >= ' ' && *lines.bytes < '@')
            lines_skip(&lines, 1);
        if (lines.size > 0 && *lines.bytes >= '@')
            lines_skip(&lines, 1);
    }
    buffer_add(out, lines.bytes, lines.size);
}

static void copy_to_syslog(struct process *process, const struct lines *lines)
{
    struct spec_log spec = spec_default_log;
    struct error nobody_listens;
    spec.out.kind = SINK_SYSLOG;
    spec.err.kind = SINK_NONE;
    if (!process->syslog)
        log_open(process->group->supervisor->daemon->output, &process->syslog,
                 &(struct log_settings){.path = process->config->name, .spec = &spec},
                 &nobody_listens);
    log_put(process->syslog, LOG_STDOUT, lines->bytes, lines->size);
}

static void post_output(const struct process *process, const struct lines *lines)
{
    struct buffer output = {0};
    buffer_add(&output, lines->bytes, lines->size);
    listeners_post_output(runtime_listeners(process->group->supervisor->daemon->runtime),
                          &process->map, lines->stream == LOG_STDERR, &output);
    buffer_free(&output);
}

static void relay_to_console(const struct process *process, struct lines lines)
{
    struct supervisor *supervisor = process->group->supervisor;
    struct spec_log spec = spec_default_log;
    struct buffer text = {0};
    struct error without_memory;
    spec.out.kind = spec.err.kind = SINK_INHERIT;
    if (!supervisor->console)
        log_open(supervisor->daemon->output, &supervisor->console,
                 &(struct log_settings){.path = "console", .spec = &spec}, &without_memory);
    for (struct log_line line; lines_take(&lines, &line);)
        buffer_printf(&text, "%s %s | %.*s\n", process->config->name,
                      line.stream == LOG_STDERR ? "stderr" : "stdout", (int)line.length, line.text);
    log_put(supervisor->console, LOG_STDOUT, buffer_text(&text), text.length);
    buffer_free(&text);
}

static void replace_with(struct lines *lines, const struct buffer *text)
{
    lines->bytes = buffer_text(text);
    lines->size = text->length;
}

void child_logs_filter(struct process *process, struct lines *lines)
{
    struct supervisor *supervisor = process->group->supervisor;
    bool is_stderr = lines->stream == LOG_STDERR;
    const struct stream_config *stream = &process->config->streams[is_stderr];
    struct buffer *uncaptured = &supervisor->filtered[0], *stripped = &supervisor->filtered[1];
    if (stream->capture_maxbytes && !process->captures)
        process->captures = calloc(COUNT_OF(process->config->streams), sizeof *process->captures);
    if (stream->capture_maxbytes && process->captures) {
        buffer_clear(uncaptured);
        take_captured(process, is_stderr, *lines, uncaptured);
        replace_with(lines, uncaptured);
    }
    if (supervisor->globals->strip_ansi) {
        buffer_clear(stripped);
        strip_ansi(*lines, stripped);
        replace_with(lines, stripped);
    }
    if (lines->size == 0)
        return;
    if (stream->events_enabled)
        post_output(process, lines);
    if (stream->events_enabled && process->group->file->relays_output)
        relay_to_console(process, *lines);
    if (stream->syslog)
        copy_to_syslog(process, lines);
    main_log_say(supervisor, LOG_LEVEL_DEBUG, "'%s' %s output:\n%.*s", process->config->name,
                 is_stderr ? "stderr" : "stdout", (int)lines->size, lines->bytes);
}
