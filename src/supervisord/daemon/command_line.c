#include "supervisord/daemon/command_line.h"

#include "base/options.h"

#include <getopt.h>
#include <string.h>

enum {
    ROW_FILE,
    ROW_HELP,
    ROW_VERSION,
    ROW_RECOVER,
    ROW_PROFILE,
    FIRST_KEY_ROW,
    FIRST_ROW_CODE = 256
};

static const struct flag flags[COMMAND_LINE_OPTIONS] = {
    [ROW_FILE] = {"configuration", 'c', "FILE", "the file to read, in place of searching for one"},
    [ROW_HELP] = {FLAG_ROW_HELP},
    [ROW_VERSION] = {"version", 'v', NULL, "show the version of supervisord that this stands for"},
    [ROW_RECOVER] = {"recover", 0, NULL, "stop what a killed supervisord left, and start nothing"},
    [ROW_PROFILE] = {"profile_options", 0, "LIST", "refused: there is no Python to profile"},
    {"nodaemon", 'n', NULL, "stay in the foreground"},
    {"silent", 's', NULL, "do not copy the main log to stdout"},
    {"user", 'u', "USER", "run as this user"},
    {"umask", 'm', "UMASK", "the umask in the background (022)"},
    {"directory", 'd', "DIRECTORY", "the working directory in the background"},
    {"logfile", 'l', "FILE", "the main log (supervisord.log)"},
    {"logfile_maxbytes", 'y', "SIZE", "rotate the main log at this size (50MB)"},
    {"logfile_backups", 'z', "COUNT", "keep so many rotated main logs (10)"},
    {"loglevel", 'e', "LEVEL", "critical, error, warn, info, debug, trace or blather (info)"},
    {"pidfile", 'j', "FILE", "the pid file (supervisord.pid)"},
    {"identifier", 'i', "NAME", "what XML-RPC and events call this instance (supervisor)"},
    {"childlogdir", 'q', "DIRECTORY", "where AUTO logs go (the temporary directory)"},
    {"nocleanup", 'k', NULL, "keep the AUTO logs of earlier runs"},
    {"strip_ansi", 't', NULL, "take ANSI escape sequences out of the programs' output"},
    {"minfds", 'a', "COUNT", "the least limit on open files (1024)"},
    {"minprocs", 0, "COUNT", "the least limit on processes (200)"},
};

void command_line_add_help(struct buffer *out)
{
    buffer_add_text(out, "Usage: supervisord [OPTION]...\n"
                         "Run the programs of a supervisord.conf, with scoped " PACKAGE_VERSION
                         " as the supervisor.\n\n");
    options_add_help(out, flags, COUNT_OF(flags), ALL_FLAGS);
    buffer_add_text(out, "\nAn option replaces the key of its name in [supervisord]. See "
                         "supervisord(1).\n");
}

static size_t row_of(int code)
{
    size_t row = 0;
    while (row < COUNT_OF(flags) && code != flags[row].letter && code != FIRST_ROW_CODE + (int)row)
        row++;
    return row;
}

static bool refuse(int code, const char *word, struct error *error)
{
    const char *fault = code == ':' ? "requires argument" : "not recognized";
    if (optopt > 0 && optopt < FIRST_ROW_CODE)
        return error_set(error, "option -%c %s", optopt, fault);
    if (optopt && code != ':')
        fault = "must not have an argument";
    return error_set(error, "option %.*s %s", (int)strcspn(word, "="), word, fault);
}

static bool take(struct command_line *line, size_t row, struct error *error)
{
    const char **pair = line->overrides;
    while (*pair && strcmp(*pair, flags[row].name) != 0)
        pair += 2;
    if (row == ROW_FILE ? line->file != NULL : *pair && flags[row].value)
        return error_set(error, "conflicting command line option '--%s'", flags[row].name);
    if (row == ROW_PROFILE)
        return error_set(error, "--profile_options profiles Python, and there is none here");
    if (row == ROW_FILE) {
        line->file = optarg;
    } else if (row == ROW_RECOVER) {
        line->only_recovers = true;
    } else if (row >= FIRST_KEY_ROW) {
        pair[0] = flags[row].name;
        pair[1] = flags[row].value ? optarg : "true";
    } else {
        line->mode = row == ROW_HELP ? COMMAND_LINE_HELP : COMMAND_LINE_VERSION;
    }
    return true;
}

/* Not through base/options.h, since real scripts shorten the long names. */
bool command_line_parse(struct command_line *line, int argc, char **argv, struct error *error)
{
    struct option names[COUNT_OF(flags) + 1] = {{0}};
    char letters[2 * COUNT_OF(flags) + sizeof "+:"] = "+:", *end = strchr(letters, '\0');
    for (size_t row = 0; row < COUNT_OF(flags); row++) {
        names[row] = (struct option){flags[row].name, flags[row].value != NULL, NULL,
                                     FIRST_ROW_CODE + (int)row};
        if (flags[row].letter)
            *end++ = flags[row].letter;
        if (flags[row].letter && flags[row].value)
            *end++ = ':';
    }

    *line = (struct command_line){0};
    for (int code; (code = getopt_long(argc, argv, letters, names, NULL)) >= 0;) {
        size_t row = row_of(code);
        if (!(row < COUNT_OF(flags) ? take(line, row, error)
                                    : refuse(code, argv[optind - 1], error)))
            return false;
        if (line->mode != COMMAND_LINE_RUN)
            return true;
    }
    return optind >= argc ||
           error_set(error, "positional arguments are not supported: ['%s']", argv[optind]);
}
