#include "scoped/arguments.h"

#include "base/options.h"
#include "base/socket_path.h"
#include "supervisord/config/dialect.h"

#include <strings.h>

enum row {
    ROW_CONFIG,
    ROW_SOCKET,
    ROW_ENV,
    ROW_ONLY,
    ROW_PROJECT,
    ROW_GRACE,
    ROW_LOG_FORMAT,
    ROW_TRACE,
    ROW_QUIET,
    ROW_OWN_STATUS,
    ROW_RECOVER,
    ROW_CHECK,
    ROW_DUMP,
    ROW_CONVERT,
    ROW_NODAEMON,
    ROW_CONFIGURATION,
    ROW_HELP,
    ROW_VERSION,
};

static const struct flag flags[] = {
    [ROW_CONFIG] = {"config", 'c', "FILE", "the configuration: ours, supervisord's or a Procfile"},
    [ROW_SOCKET] = {"socket", 's', "SOCKET", "the control socket, or none"},
    [ROW_ENV] = {"env", 0, "FILE", "read variables from this file, in place of a .env"},
    [ROW_ONLY] = {"only", 0, "PATH", "start only this and what it needs; may be repeated"},
    [ROW_PROJECT] = {"project", 0, NULL, "run as the daemon of scopectl up"},
    [ROW_GRACE] = {"grace", 0, "DURATION", "the default time from stop signal to SIGKILL"},
    [ROW_LOG_FORMAT] = {"log-format", 0, "text|json", "how messages are written (text)"},
    [ROW_QUIET] = {"quiet", 'q', NULL, "print the members' last lines only after a failure"},
    [ROW_TRACE] = {"trace", 0, NULL, "also tell what each scope takes and lets go"},
    [ROW_OWN_STATUS] = {"own-status", 0, NULL,
                        "exit with 1 if the leader fails, not with its status"},
    [ROW_RECOVER] = {"recover", 0, NULL, "stop what a killed daemon left, and start nothing"},
    [ROW_CHECK] = {"check", 0, NULL, "validate the file, and print the start and stop order"},
    [ROW_DUMP] = {"dump", 0, NULL, "print the resolved configuration as JSON"},
    [ROW_CONVERT] = {"convert", 0, NULL, "print a supervisord file or Procfile in our syntax"},
    [ROW_NODAEMON] = {"nodaemon", 'n', NULL, "stay in the foreground, as scoped always does"},
    [ROW_CONFIGURATION] = {"configuration", 0, "FILE", "supervisord's name for --config"},
    [ROW_HELP] = {FLAG_ROW_HELP},
    [ROW_VERSION] = {FLAG_ROW_VERSION},
};

void arguments_add_help(struct buffer *out)
{
    buffer_add_text(out, "Usage: scoped [OPTION]... [-- COMMAND [ARGUMENT]...]\n"
                         "Start a tree of services, keep it running, and stop it in reverse.\n"
                         "With a COMMAND, the tree lives as long as that runs.\n\n");
    options_add_help(out, flags, COUNT_OF(flags), ALL_FLAGS);
    buffer_add_text(out, "\nWithout FILE or COMMAND, it reads " CONFIG_DEFAULT_FILE ".\n"
                         "See scoped(8), scoped.ini(5) and scopectl(1).\n");
}

static bool set_mode(struct arguments *arguments, enum mode mode, struct error *error)
{
    if (arguments->mode != MODE_RUN && arguments->mode != mode)
        return error_set(error, "give only one of --check, --dump, --convert and --recover");
    arguments->mode = mode;
    return true;
}

static bool set_format(struct arguments *arguments, const char *name, struct error *error)
{
    bool json = strcasecmp(name, "json") == 0;
    arguments->format = json ? OUTPUT_JSON : OUTPUT_TEXT;
    return json || strcasecmp(name, "text") == 0 ||
           error_set(error, "--log-format is text or json, not \"%s\"", name);
}

static bool take_flag(struct arguments *arguments, enum row row, const char *value,
                      struct error *error)
{
    switch (row) {
    case ROW_CONFIG:
    case ROW_CONFIGURATION:
        if (arguments->file)
            return error_set(error, "give one file; it can include others");
        arguments->file = value;
        break;
    case ROW_SOCKET:
        arguments->socket = value;
        return *value || error_set(error, "--socket needs a path, or none");
    case ROW_ENV:
        if (arguments->env_file)
            return error_set(error, "give --env once");
        arguments->env_file = value;
        break;
    case ROW_ONLY:
        if (arguments->only_count == COUNT_OF(arguments->only))
            return error_set(error, "give at most %zu paths; a scope stands for its members",
                             COUNT_OF(arguments->only));
        arguments->only[arguments->only_count++] = value;
        break;
    case ROW_PROJECT:
        arguments->is_project = true;
        break;
    case ROW_GRACE:
        arguments->has_grace = true;
        arguments->grace = NEVER;
        return strcasecmp(value, "none") == 0 || duration_parse(value, &arguments->grace) ||
               error_set(error, "--grace needs a duration such as 5s, or none, not \"%s\"", value);
    case ROW_LOG_FORMAT:
        return set_format(arguments, value, error);
    case ROW_QUIET:
        arguments->quiet = true;
        break;
    case ROW_TRACE:
        arguments->trace = true;
        break;
    case ROW_OWN_STATUS:
        arguments->own_status = true;
        break;
    case ROW_RECOVER:
        return set_mode(arguments, MODE_RECOVER, error);
    case ROW_CHECK:
        return set_mode(arguments, MODE_CHECK, error);
    case ROW_DUMP:
        return set_mode(arguments, MODE_DUMP, error);
    case ROW_CONVERT:
        return set_mode(arguments, MODE_CONVERT, error);
    case ROW_NODAEMON:
        break;
    case ROW_HELP:
        arguments->mode = MODE_HELP;
        break;
    case ROW_VERSION:
        arguments->mode = MODE_VERSION;
        break;
    }
    return true;
}

static bool finish(struct arguments *arguments, struct error *error)
{
    if (arguments->mode == MODE_CONVERT && (!arguments->file || arguments->command))
        return error_set(error, "--convert needs -c FILE, and takes no command");
    if (arguments->mode == MODE_RECOVER && arguments->command)
        return error_set(error, "--recover takes no command");
    if (arguments->only_count && (arguments->mode != MODE_RUN || arguments->command))
        return error_set(error, "--only is for running a file, without a command");
    if (arguments->env_file && (!arguments->file || arguments->mode == MODE_CONVERT))
        return error_set(error, "--env needs -c FILE, and does not go with --convert");
    if (!arguments->file && !arguments->command)
        arguments->file = CONFIG_DEFAULT_FILE;
    return true;
}

bool arguments_parse(struct arguments *arguments, char **argv, struct error *error)
{
    *arguments = (struct arguments){.argv = argv};
    struct options options = {.flags = flags, .count = COUNT_OF(flags), .allowed = ALL_FLAGS};
    options_begin(&options, argv);
    while (arguments->mode != MODE_HELP && arguments->mode != MODE_VERSION) {
        switch (options_next(&options, error)) {
        case OPTION_FLAG:
            if (!take_flag(arguments, (enum row)options.found, options.value, error))
                return false;
            break;
        case OPTION_OPERAND:
            return error_set(error,
                             "unexpected \"%s\": a file follows -c, and a command follows --",
                             options.value);
        case OPTION_SEPARATOR:
            arguments->command = (spec_words)options.rest;
            return *options.rest ? finish(arguments, error)
                                 : error_set(error, "a command must follow --");
        case OPTION_END:
            return finish(arguments, error);
        case OPTION_ERROR:
            return false;
        }
    }
    return true;
}

static struct spec *load(const struct arguments *arguments, enum config_purpose purpose,
                         struct config_previous previous, struct config_report *report)
{
    struct socket_paths defaults = socket_path_defaults();
    struct config_options options = {
        .dialect = &supervisord_dialect,
        .file = arguments->file,
        .env_file = arguments->env_file,
        .purpose = purpose,
        .may_wait = !previous.spec,
        .previous = previous,
        .grace = arguments->has_grace ? &arguments->grace : NULL,
        .socket = arguments->socket,
        .default_socket = defaults.count && !arguments->command ? defaults.items[0] : NULL,
        .command = arguments->command,
        .foreground = FOREGROUND_DAEMON,
        .command_origin = "the command line",
    };
    return config_load(&options, report);
}

struct spec *arguments_load(const struct arguments *arguments, enum config_purpose purpose,
                            struct config_report *report)
{
    return load(arguments, purpose, (struct config_previous){0}, report);
}

struct spec *arguments_load_again(const struct arguments *arguments,
                                  struct config_previous previous, struct config_report *report)
{
    return load(arguments, CONFIG_TO_RUN, previous, report);
}
