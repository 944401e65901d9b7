#include "scopectl/command.h"

#include "base/suggest.h"
#include "scopectl/client.h"
#include "scopectl/views/views.h"

#include <string.h>

const struct flag command_flags[FLAG_COUNT] = {
    [FLAG_GRACE] = {"grace", 0, "DURATION", "time to end before SIGKILL, in place of the file's"},
    [FLAG_NO_WAIT] = {"no-wait", 0, NULL, "return as soon as the stop has begun"},
    [FLAG_ROLLING] = {"rolling", 0, NULL, "one service at a time, each ready before the next"},
    [FLAG_RELOAD] = {"reload", 0, NULL, "apply the files on disk as well"},
    [FLAG_TIMEOUT] = {"timeout", 0, "DURATION", "give up after this long"},
    [FLAG_DRY_RUN] = {"dry-run", 0, NULL, "print the plan and change nothing"},
    [FLAG_DRAIN] = {"drain", 0, NULL, "in a teardown, let it finish within the grace"},
    [FLAG_IN] = {"in", 0, "SCOPE", "put the tree in this scope, not in the root"},
    [FLAG_QUIET] = {"quiet", 'q', NULL, "after a failure, print each member's last lines"},
    [FLAG_FOLLOW] = {"follow", 'f', NULL, "go on printing lines as they come"},
    [FLAG_LINES] = {"lines", 'n', "N", "how many recent lines to print (100)"},
    [FLAG_STRICT] = {"strict", 0, NULL, "also count what is optional, stopped or a failed run"},
    [FLAG_SINCE] = {"since", 0, "WHEN", "from a time, or a duration ago"},
    [FLAG_SVG] = {"svg", 0, NULL, "draw the chart as SVG"},
    [FLAG_READ_ONLY] = {"read-only", 0, NULL, "hide and refuse the controls"},
    [FLAG_DETACH] = {"detach", 'd', NULL, "return once it is ready, and leave it running"},
    [FLAG_ENV] = {"env", 0, "FILE", "read variables from this file, in place of a .env"},
    [FLAG_JSON] = {"json", 0, NULL, "print the daemon's answer as it is"},
    [FLAG_SOCKET] = {"socket", 's', "SOCKET", "talk to the daemon on this socket"},
    [FLAG_CONFIG] = {"config", 'c', "FILE", "talk to the daemon that this file configures"},
    [FLAG_HELP] = {FLAG_ROW_HELP},
    [FLAG_VERSION] = {FLAG_ROW_VERSION},
};

const struct flag_use command_flag_uses[FLAG_COUNT] = {
    [FLAG_GRACE] = {"grace", VALUE_GRACE},    [FLAG_NO_WAIT] = {"no_wait", VALUE_NONE},
    [FLAG_ROLLING] = {"rolling", VALUE_NONE}, [FLAG_TIMEOUT] = {"timeout", VALUE_DURATION},
    [FLAG_DRY_RUN] = {"dry_run", VALUE_NONE}, [FLAG_DRAIN] = {"drain", VALUE_NONE},
    [FLAG_IN] = {"path", VALUE_SCOPE},        [FLAG_FOLLOW] = {"follow", VALUE_NONE},
    [FLAG_LINES] = {"lines", VALUE_COUNT},    [FLAG_SOCKET] = {NULL, VALUE_FILE},
    [FLAG_CONFIG] = {NULL, VALUE_FILE},       [FLAG_ENV] = {NULL, VALUE_FILE},
    [FLAG_RELOAD] = {"reload", VALUE_NONE},   [FLAG_QUIET] = {"quiet", VALUE_NONE},
    [FLAG_STRICT] = {"strict", VALUE_NONE},
};

static const struct operand path = {"PATH", "path", .kind = VALUE_PATH};
static const struct operand optional_path = {"PATH", "path", VALUE_PATH, .optional = true};
static const struct operand paths = {"PATH", "paths", VALUE_PATH, .repeats = true};
static const struct operand job = {"JOB", "path", .kind = VALUE_PATH};
static const struct operand pool = {"POOL", "path", .kind = VALUE_SCOPE};
static const struct operand size = {"NUMBER", "instances", .kind = VALUE_COUNT};
static const struct operand any_paths = {"PATH", "path", VALUE_PATH, true, true};
static const struct operand optional_paths = {"PATH", "paths", VALUE_PATH, .optional = true,
                                              .repeats = true};
static const struct operand file = {"FILE", "file", .kind = VALUE_FILE};
static const struct operand signal_to_send = {"SIGNAL", "signal", .kind = VALUE_SIGNAL};
static const struct operand state = {"STATE", "state", .kind = VALUE_STATE};

#define WITH(flag) FLAG_BIT(FLAG_##flag)

const struct command commands[] = {
    {
        .name = "status",
        .summary = "show what is up, what is stuck and why",
        .details = "Draws the tree. For one service or job it shows the processes, memory,\n"
                   "last exit and last lines of output.",
        .flags = WITH(JSON),
        .operands = {&optional_path},
        .run = view_status,
    },
    {
        .name = "up",
        .summary = "run this directory's project",
        .details = "Runs the nearest scoped.ini, Procfile.dev or Procfile, here or above, on a\n"
                   "socket of its own: all of it, or the PATHs and what they need. If it is up\n"
                   "already, this starts what is missing.",
        .flags = WITH(DETACH) | WITH(ENV),
        .operands = {&optional_paths},
        .run = up_run,
    },
    {
        .name = "down",
        .summary = "shut this directory's project down",
        .details = "Returns when all is gone. It stops only a daemon that \"up\" has started.",
        .run = up_take_down,
    },
    {
        .name = "start",
        .summary = "start members and what they need",
        .details = "Returns when they are ready. If one fails, the start is rolled back and\n"
                   "the cause is printed with its last lines of output.",
        .flags = WITH(JSON),
        .operands = {&paths},
        .run = change_start,
    },
    {
        .name = "stop",
        .summary = "stop members, after what needs them",
        .details = "Returns when every process that they started is gone.",
        .flags = WITH(GRACE) | WITH(NO_WAIT) | WITH(JSON),
        .operands = {&paths},
        .run = change_stop,
    },
    {
        .name = "restart",
        .summary = "stop members and start them again",
        .details = "What needs them is restarted too. A rolling restart touches nothing else,\n"
                   "and halts at the first failure.",
        .flags = WITH(ROLLING) | WITH(RELOAD) | WITH(JSON),
        .operands = {&paths},
        .run = change_restart,
    },
    {
        .name = "reload",
        .summary = "apply the files on disk, or have services reload",
        .details = "Touches only what has changed. If something fails to start, the old\n"
                   "configuration is running again when the command returns.\n"
                   "With a PATH, the service gets its reload_command and reload_signal instead.",
        .flags = WITH(DRY_RUN) | WITH(ROLLING) | WITH(JSON),
        .operands = {&optional_path},
        .run = change_reload,
    },
    {
        .name = "scale",
        .summary = "change the number of a pool's instances",
        .details = "Touches no other instance, and reads no file. The size holds until the\n"
                   "file's own `instances` changes.",
        .flags = WITH(JSON),
        .operands = {&pool, &size},
        .run = change_scale,
    },
    {
        .name = "run",
        .summary = "run a job now",
        .details = "Also one that has a schedule. Shows its output, and exits with its status.",
        .flags = WITH(JSON),
        .operands = {&job},
        .run = run_job,
    },
    {
        .name = "shutdown",
        .summary = "tear everything down and end the daemon",
        .details = "Stops the tree in reverse, and returns when the daemon has ended.",
        .flags = WITH(GRACE) | WITH(NO_WAIT) | WITH(JSON),
        .run = change_shutdown,
    },
    {
        .name = "upgrade",
        .summary = "make the daemon execute its binary again",
        .details = "No service notices. If the new binary cannot take over, the old daemon\n"
                   "goes on and says why.",
        .flags = WITH(JSON),
        .run = change_upgrade,
    },
    {
        .name = "signal",
        .summary = "send a signal to a member",
        .details = "SIGNAL is like HUP, SIGHUP or 1. It goes to the main process of the member,\n"
                   "or of every member of a scope.",
        .flags = WITH(JSON),
        .operands = {&signal_to_send, &path},
        .run = change_signal,
    },
    {
        .name = "wait",
        .summary = "wait until a member is in a state",
        .details = "A service or job is stopped, waiting, starting, running, backoff, stopping,\n"
                   "done or failed. A scope is inactive, starting, active, disposing, disposed\n"
                   "or failed.",
        .flags = WITH(TIMEOUT) | WITH(JSON),
        .operands = {&path, &state},
        .run = view_wait,
    },
    {
        .name = "health",
        .summary = "exit 0 if all is well, else 1",
        .details = "For container probes. It names the member that is at fault. A healthy\n"
                   "answer names on standard error what --strict would count.",
        .flags = WITH(STRICT) | WITH(JSON),
        .operands = {&optional_path},
        .run = view_health,
    },
    {
        .name = "exec",
        .summary = "run a command in a scope, or beside a service",
        .details = "The command has the member's environment, directory and user, and your\n"
                   "streams and signals. It ends with the scope, or with this client, which\n"
                   "exits with its status.",
        .flags = WITH(DRAIN),
        .operands = {&path},
        .runs_program = true,
        .run = transient_exec,
    },
    {
        .name = "with",
        .summary = "keep a file's tree up around a command",
        .details = "Starts the tree of FILE, runs the command, and tears the tree down when the\n"
                   "command or this client ends. Exits with the command's status.",
        .flags = WITH(IN) | WITH(QUIET),
        .operands = {&file},
        .runs_program = true,
        .run = transient_with,
    },
    {
        .name = "attach",
        .summary = "join this terminal to a service or job",
        .details = "It needs `tty = yes` or `stdin = open`. Recent output is shown first, and\n"
                   "Ctrl-C reaches the program. Ctrl-] detaches, and the program runs on.",
        .flags = WITH(LINES),
        .operands = {&path},
        .run = attach_run,
    },
    {
        .name = "logs",
        .summary = "print recent and live output",
        .details = "The lines of a scope's members are merged in the order in which they came.",
        .flags = WITH(FOLLOW) | WITH(LINES) | WITH(SINCE) | WITH(JSON),
        .operands = {&any_paths},
        .run = view_logs,
    },
    {
        .name = "history",
        .summary = "list the last runs of each member",
        .details = "For up to 20 runs: when it began, how long it lasted, why it was started and\n"
                   "how it ended, with the last lines of those that failed.",
        .flags = WITH(JSON),
        .operands = {&optional_path},
        .run = view_history,
    },
    {
        .name = "events",
        .summary = "follow state changes and errors",
        .details = "Prints each as it happens, until the daemon or the member is gone.",
        .flags = WITH(JSON),
        .operands = {&optional_path},
        .run = view_events,
    },
    {
        .name = "inspect",
        .summary = "list all that each member owns",
        .details = "Every process, socket, timer and watcher, and the line or client that made\n"
                   "the member.",
        .flags = WITH(JSON),
        .operands = {&optional_path},
        .run = view_inspect,
    },
    {
        .name = "top",
        .summary = "watch and steer the tree, full screen",
        .details = "Shows CPU, memory and output. The arrow keys choose a member; s starts it,\n"
                   "x stops it, r restarts it, l resizes the log pane and q quits.",
        .run = top_run,
    },
    {
        .name = "web",
        .summary = "watch and steer the tree in a browser",
        .details = "Runs scoped-gateway on loopback until Ctrl-C, and prints the address to open.",
        .flags = WITH(READ_ONLY),
        .run = view_web,
    },
    {
        .name = "timeline",
        .summary = "chart the last start and stop",
        .details = "Shows when each member started, became ready, got its signal and was gone,\n"
                   "and marks the chain that took longest.",
        .flags = WITH(SVG) | WITH(JSON),
        .operands = {&optional_path},
        .run = view_timeline,
    },
    {
        .name = "metrics",
        .summary = "print metrics for Prometheus",
        .details = "The text suits the textfile collector of node_exporter.",
        .flags = WITH(JSON),
        .run = view_metrics,
    },
};

const size_t command_count = COUNT_OF(commands);

/* What people type who come from supervisorctl, systemctl or docker. */
static const struct {
    const char *theirs, *ours;
} synonyms[] = {
    {"list", "status"},
    {"ls", "status"},
    {"ps", "status"},
    {"pid", "status"},
    {"tail", "logs"},
    {"fg", "attach"},
    {"connect", "attach"},
    {"kill", "signal"},
    {"update", "reload"},
    {"daemon-reload", "reload"},

    {"reread", "reload --dry-run"},
};

const struct command *command_find(const char *name, struct error *error)
{
    for (size_t i = 0; i < command_count; i++)
        if (strcmp(commands[i].name, name) == 0)
            return &commands[i];

    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < command_count; i++)
        suggestion_consider(&suggestion, commands[i].name);
    for (size_t i = 0; i < COUNT_OF(synonyms); i++)
        if (strcmp(synonyms[i].theirs, name) == 0)
            suggestion.best = synonyms[i].ours;
    if (suggestion.best)
        error_set(error, "unknown command \"%s\"; did you mean \"%s\"?", name, suggestion.best);
    else
        error_set(error, "unknown command \"%s\"", name);
    return NULL;
}

const struct operand *command_operand(const struct command *command, size_t position)
{
    for (size_t i = 0; i < MOST_OPERANDS && command->operands[i]; i++)
        if (i == position || command->operands[i]->repeats)
            return command->operands[i];
    return NULL;
}

uint32_t command_allowed_flags(const struct command *command)
{
    /* Whether --json suits the command is seen once that is known. */
    return COMMON_FLAGS | (command ? command->flags : WITH(JSON));
}
