/* supervisord.log. It is a log like a member's: "stdout" is the file, and "stderr" the copy on the
 * console. */
#include "supervisord/daemon/supervisor.h"

#include <string.h>
#include <time.h>

static const char *level_name(enum log_level level)
{
    static const char *const names[] = {"TRAC", "DEBG", "INFO", "WARN", "ERRO", "CRIT"};
    return names[level / LOG_LEVEL_DEBUG];
}

static void put(struct supervisor *supervisor, struct buffer *lines)
{
    log_put(supervisor->log, LOG_STDOUT, buffer_text(lines), lines->length);
    log_put(supervisor->log, LOG_STDERR, buffer_text(lines), lines->length);
    buffer_free(lines);
}

bool main_log_open(struct supervisor *supervisor, struct error *error)
{
    const struct globals *globals = supervisor->globals;
    struct output *output = supervisor->daemon->output;
    struct spec_log spec = spec_default_log;
    struct log_settings settings = {.path = "supervisord", .spec = &spec};
    bool to_syslog = *globals->logfile != '/';
    spec.out =
        (struct spec_sink){to_syslog ? SINK_SYSLOG : SINK_FILE, globals->logfile,
                           (uint64_t)globals->logfile_maxbytes, (uint32_t)globals->logfile_backups};
    spec.err = (struct spec_sink){globals->nodaemon && !globals->silent ? SINK_FILE : SINK_NONE,
                                  "/dev/stdout", 0, 0};
    if (!log_open(output, &supervisor->log, &settings, error)) {
        spec.out.kind = SINK_NONE; /* like syslog(3), we do not mind that nobody listens */
        if (!to_syslog || !log_open(output, &supervisor->log, &settings, error))
            return false;
    }
    put(supervisor, &supervisor->early_lines);
    return true;
}

void main_log_say(struct supervisor *supervisor, enum log_level level, const char *format, ...)
{
    if (level < supervisor->globals->loglevel)
        return;
    struct buffer line = {0}, *out = supervisor->log ? &line : &supervisor->early_lines;
    usec_t now = wall_clock_now();
    time_t seconds = (time_t)(now / SECOND);
    struct tm local;
    char stamp[32] = "";
    if (localtime_r(&seconds, &local))
        strftime(stamp, sizeof stamp, "%Y-%m-%d %H:%M:%S", &local);
    buffer_printf(out, "%s,%03d %s ", stamp, (int)(now % SECOND / MILLISECOND), level_name(level));

    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(out, format, arguments);
    va_end(arguments);
    buffer_add_char(out, '\n');
    put(supervisor, &line);
}

void main_log_tell_findings(struct supervisor *supervisor, const char *findings)
{
    static const char mark[] = "warning: ";
    for (const char *end; *findings; findings = *end ? end + 1 : end) {
        end = strchrnul(findings, '\n');
        const char *marked = memmem(findings, (size_t)(end - findings), mark, strlen(mark));
        const char *rest = marked ? marked + strlen(mark) : findings;
        main_log_say(supervisor, LOG_LEVEL_WARN, "%.*s%.*s", marked ? (int)(marked - findings) : 0,
                     findings, (int)(end - rest), rest);
    }
}
