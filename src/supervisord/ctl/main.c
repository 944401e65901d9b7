/* supervisorctl's command line, and the [supervisorctl] section of its file. */
#include "supervisord/ctl/ctl.h"

#include "base/text.h"
#include "supervisord/config/reader.h"
#include "supervisord/search.h"

#include <getopt.h>
#include <stdio.h>
#include <string.h>

volatile sig_atomic_t ctl_interrupted;

static const char usage[] =
    "Usage: supervisorctl [OPTION]... [COMMAND [ARGUMENT]...]\n"
    "Controls the programs of a supervisord. Without a command, it opens a prompt.\n\n"
    "  -c, --configuration FILE  read [supervisorctl] from FILE, and do not search\n"
    "  -s, --serverurl URL       http://HOST:PORT or unix://PATH (http://localhost:9001)\n"
    "  -u, --username NAME       log in as NAME\n"
    "  -p, --password PASSWORD   and with this password\n"
    "  -i, --interactive         ask before a shutdown, and for missing credentials\n"
    "  -r, --history-file FILE   keep the prompt's history in FILE\n"
    "  -h, --help                show this help\n\n"
    "Commands:";

static int refuse(const char *message)
{
    fprintf(stderr, "Error: %.*s\nFor help, use supervisorctl -h\n", (int)strcspn(message, "\n"),
            message);
    return CTL_BAD_ARGUMENTS;
}

/* The command line wins. */
static void take(struct ctl *ctl, const char **setting, const char *prefix, struct value value)
{
    if (!*setting && value.text)
        *setting = arena_printf(&ctl->arena, "%s%s", prefix, value.text);
}

static void read_section(struct ctl *ctl, const struct reader *reader)
{
    struct value url = reader_text(reader, "serverurl");
    const char *socket = url.text ? text_after(url.text, "unix://") : NULL;
    if (socket)
        url = reader_resolve_path(reader, (struct value){socket, url.origin});
    take(ctl, &ctl->server.url, socket ? "unix://" : "", url);
    take(ctl, &ctl->server.username, "", reader_text(reader, "username"));
    take(ctl, &ctl->server.password, "", reader_text(reader, "password"));
    take(ctl, &ctl->prompt, "", reader_text(reader, "prompt"));
    struct value history = reader_text(reader, "history_file");
    if (history.text && *history.text)
        take(ctl, &ctl->history_file, "", reader_resolve_path(reader, history));
}

static int read_file(struct ctl *ctl, const char *path)
{
    struct load load = {.options = &(struct config_options){0}};
    struct translation translation = {.load = &load, .arena = &load.arena, .ini.load = &load};
    const struct source *source = source_read(&load, path, (struct origin){0});
    if (source)
        python_ini_read(&translation.ini, source);
    struct reader reader = {.translation = &translation,
                            .stanza =
                                python_ini_find(&translation.ini, "", slice_of("supervisorctl"))};
    if (reader.stanza)
        read_section(ctl, &reader);
    else if (source)
        load_error(&load, (struct origin){source, 0}, "there is no [supervisorctl] section");
    python_ini_free(&translation.ini);
    struct config_report report = {0};
    int status = load_end(&load, &report) ? 0 : refuse(buffer_text(&report.text));
    buffer_free(&report.text);
    return status;
}

static void on_interrupt(int signal UNUSED)
{
    ctl_interrupted = true;
}

static int run(struct ctl *ctl, char **words)
{
    ctl->server.url = ctl->server.url ? ctl->server.url : "http://localhost:9001";
    ctl->prompt = ctl->prompt ? ctl->prompt : "supervisor";
    if (!http_is_url(ctl->server.url))
        return refuse("the server's URL must begin with http:// or unix://");
    sigaction(SIGINT, &(struct sigaction){.sa_handler = on_interrupt}, NULL);
    setvbuf(stdin, NULL, _IONBF, 0); /* `fg` polls it */
    if (!*words) {
        ctl->is_interactive = true;
        prompt_loop(ctl);
        return 0;
    }
    struct buffer line = {0};
    for (; *words; words++)
        buffer_printf(&line, "%s%s", line.length ? " " : "", *words);
    commands_run(ctl, buffer_text(&line));
    buffer_free(&line);
    return ctl->status;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"configuration", required_argument, NULL, 'c'},
        {"serverurl", required_argument, NULL, 's'},
        {"username", required_argument, NULL, 'u'},
        {"password", required_argument, NULL, 'p'},
        {"history-file", required_argument, NULL, 'r'},
        {"history_file", required_argument, NULL, 'r'},
        {"interactive", no_argument, NULL, 'i'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    static struct ctl ctl;
    const char *file = NULL;
    for (int letter; (letter = getopt_long(argc, argv, "+c:s:u:p:r:ih", options, NULL)) != -1;) {
        switch (letter) {
        case 'c':
            file = optarg;
            break;
        case 's':
            ctl.server.url = optarg;
            break;
        case 'u':
            ctl.server.username = optarg;
            break;
        case 'p':
            ctl.server.password = optarg;
            break;
        case 'r':
            ctl.history_file = optarg;
            break;
        case 'i':
            ctl.is_interactive = true;
            break;
        case 'h':
            puts(usage);
            commands_explain(NULL);
            return 0;
        default:
            return refuse("bad option");
        }
    }
    struct buffer found = {0};
    if (!file && search_for_configuration(&found, &ctl.error))
        file = buffer_text(&found);
    int status = file ? read_file(&ctl, file) : 0;
    buffer_free(&found);
    return status ? status : run(&ctl, argv + optind);
}
