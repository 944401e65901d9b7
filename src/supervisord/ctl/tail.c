/* `tail`, `maintail` and `fg`. */
#include "supervisord/ctl/ctl.h"

#include <ctype.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/param.h>
#include <unistd.h>

enum { USUAL_SIZE = 1600, FOLLOW = -1 };

static bool begin_stream(struct ctl *ctl, struct http *http, const char *name, const char *stream)
{
    struct buffer path = {0};
    buffer_add_text(&path, name ? "/logtail/" : "/mainlogtail");
    for (const unsigned char *at = (const void *)name; at && *at; at++) {
        if (isalnum(*at) || strchr(":._-", *at))
            buffer_add_char(&path, (char)*at);
        else
            buffer_printf(&path, "%%%02X", *at);
    }
    if (name)
        buffer_printf(&path, "/%s", stream);
    bool sent = http_send(http, &ctl->server, buffer_text(&path), NULL, &ctl->error);
    buffer_free(&path);
    return sent;
}

/* False once the stream is over. */
static bool print_more(struct ctl *ctl, struct http *http)
{
    if (!http_receive(http, &ctl->error) || (http->status && http->status != HTTP_OK))
        return false;
    fwrite(buffer_text(&http->output), 1, http->output.length, stdout);
    buffer_clear(&http->output);
    return fflush(stdout) == 0 && !http->is_complete;
}

static void announce_streaming(void)
{
    puts("==> Press Ctrl-C to exit <==");
    fflush(stdout);
}

static void follow(struct ctl *ctl, const char *name, const char *stream)
{
    struct http http;
    announce_streaming();
    if (!begin_stream(ctl, &http, name, stream))
        call_give_up(ctl);
    while (!ctl->has_given_up && !ctl_interrupted && print_more(ctl, &http))
        continue;
    if (http.status && http.status != HTTP_OK)
        fprintf(stderr, "%s: cannot read the log: HTTP status %d\n", ctl->server.url, http.status);
    if (ctl_interrupted)
        putchar('\n');
    ctl_interrupted = false;
    http_close(&http);
}

static bool read_size(struct ctl *ctl, const char *flag, int *size)
{
    char *end;
    long number =
        flag[0] == '-' && isdigit((unsigned char)flag[1]) ? strtol(flag + 1, &end, 10) : -1;
    *size = number < 0 ? FOLLOW : (int)MIN(number, INT32_MAX);
    if (number < 0 ? strcmp(flag, "-f") == 0 : !*end)
        return true;
    call_report(ctl, CTL_FAILED, "Error: bad argument %s", flag);
    return false;
}

static void print_log(struct ctl *ctl, const char *name, const json_t *text)
{
    if (json_is_string(text))
        puts(json_string_value(text));
    else if (ctl->fault == RPC_NO_FILE)
        call_report(ctl, CTL_FAILED, "%s: ERROR (no log file)", name);
    else if (ctl->fault == RPC_FAILED)
        call_report(ctl, CTL_FAILED, "%s: ERROR (unknown error reading log)", name);
    else if (ctl->fault == RPC_BAD_NAME)
        call_report(ctl, CTL_FAILED, "%s: ERROR (no such process name)", name);
    else
        call_give_up(ctl);
}

void tail_process(struct ctl *ctl, char **words)
{
    if (!words[0] || (words[1] && words[2] && words[3])) {
        call_report(ctl, CTL_FAILED, "Error: too %s arguments", words[0] ? "many" : "few");
        commands_explain("tail");
        return;
    }
    const char *flag = words[0][0] == '-' ? *words++ : NULL, *name = words[0];
    const char *stream = name && words[1] ? words[words[2] ? 2 : 1] : "stdout";
    bool is_stdout = strcasecmp(stream, "stdout") == 0;
    int size = USUAL_SIZE;
    if (!name)
        call_report(ctl, CTL_FAILED, "Error: tail requires process name");
    else if (!is_stdout && strcasecmp(stream, "stderr") != 0)
        call_report(ctl, CTL_FAILED, "Error: bad channel '%s'", stream);
    else if (flag && !read_size(ctl, flag, &size))
        return;
    else if (size == FOLLOW)
        follow(ctl, name, is_stdout ? "stdout" : "stderr");
    else
        print_log(ctl, name,
                  call(ctl, is_stdout ? "readProcessStdoutLog" : "readProcessStderrLog", "[sii]",
                       name, -size, 0));
}

void tail_main(struct ctl *ctl, char **words)
{
    int size = USUAL_SIZE;
    if (words[0] && words[1]) {
        call_report(ctl, CTL_FAILED, "Error: too many arguments");
        commands_explain("maintail");
    } else if (words[0] && !read_size(ctl, words[0], &size)) {
        return;
    } else if (size == FOLLOW) {
        follow(ctl, NULL, NULL);
    } else {
        print_log(ctl, "supervisord", call(ctl, "readLog", "[ii]", -size, 0));
    }
}

static bool is_running(struct ctl *ctl, const char *name)
{
    return field_is(call(ctl, "getProcessInfo", "[s]", name), "statename", "RUNNING");
}

/* False at the end of input, or of the process. */
static bool pass_line(struct ctl *ctl, const char *name)
{
    const char *line = prompt_read(ctl, "");
    if (!line)
        return false;
    bool sent = call(ctl, "sendProcessStdin", "[ss+]", name, line, "\n");
    if (sent && is_running(ctl, name))
        return true;
    if (sent || ctl->fault == RPC_NOT_RUNNING)
        puts("Process got killed");
    else
        printf("ERROR: %s\n", ctl->error.message);
    return false;
}

static void relay_until_ended(struct ctl *ctl, const char *name)
{
    struct http streams[2];
    struct pollfd polled[3] = {[2] = {STDIN_FILENO, POLLIN, 0}};
    announce_streaming();
    for (size_t i = 0; i < COUNT_OF(streams); i++) {
        bool begun = begin_stream(ctl, &streams[i], name, i ? "stderr" : "stdout");
        polled[i] = (struct pollfd){begun ? streams[i].fd : -1, POLLIN, 0};
    }
    while (!ctl_interrupted && poll(polled, COUNT_OF(polled), -1) > 0) {
        for (size_t i = 0; i < COUNT_OF(streams); i++)
            if (polled[i].revents && !print_more(ctl, &streams[i]))
                polled[i].fd = -1;
        if (polled[2].revents && !pass_line(ctl, name))
            break;
    }
    puts("Exiting foreground");
    ctl_interrupted = false;
    for (size_t i = 0; i < COUNT_OF(streams); i++)
        http_close(&streams[i]);
}

void tail_foreground(struct ctl *ctl, char **words)
{
    if (!words[0]) {
        call_report(ctl, CTL_FAILED, "ERROR: no process name supplied");
        commands_explain("fg");
    } else if (words[1]) {
        call_report(ctl, CTL_FAILED, "ERROR: too many process names supplied");
    } else if (is_running(ctl, words[0])) {
        relay_until_ended(ctl, words[0]);
    } else {
        call_report(ctl, CTL_FAILED, "ERROR: %s",
                    ctl->fault == RPC_BAD_NAME ? "bad process name supplied"
                                               : "process not running");
    }
}
