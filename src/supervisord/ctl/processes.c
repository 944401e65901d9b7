/* The commands that take names of processes: "name", "group:name", "group:*" or "all". */
#include "supervisord/ctl/ctl.h"

#include <stdio.h>
#include <string.h>
#include <sys/param.h>

enum { LEAST_NAME_WIDTH = 30 };

struct target {
    const char *group, *name; /* no name: the whole group */
};

struct action {
    const char *command, *done;
    const char *on_one, *on_group, *on_all; /* methods */
    int harmless_fault;
    int usage_status; /* without a name, or for an unknown group */
    const char *signal;
};

bool processes_among(char **words, const char *word)
{
    while (*words && strcmp(*words, word) != 0)
        words++;
    return *words;
}

static const char *join(struct ctl *ctl, const char *group, const char *name)
{
    const char *both = strcmp(group, name) ? arena_printf(&ctl->arena, "%s:%s", group, name) : NULL;
    return both ? both : name;
}

const char *processes_name(struct ctl *ctl, const json_t *process)
{
    return join(ctl, field_text(process, "group"), field_text(process, "name"));
}

static struct target parse_target(struct ctl *ctl, const char *word)
{
    const char *colon = strchr(word, ':');
    const char *group = colon ? arena_strndup(&ctl->arena, word, (size_t)(colon - word)) : NULL;
    if (!group)
        return (struct target){word, word};
    return (struct target){group, colon[1] && strcmp(colon + 1, "*") != 0 ? colon + 1 : NULL};
}

static void select_target(struct ctl *ctl, const json_t *all, const char *word, json_t *selected)
{
    struct target target = parse_target(ctl, word);
    size_t before = json_array_size(selected);
    FIELD_EACH_OF (process, all)
        if (field_is(process.value, "group", target.group) &&
            (!target.name || field_is(process.value, "name", target.name)))
            json_array_append(selected, (json_t *)process.value);
    if (json_array_size(selected) == before)
        call_report(ctl, CTL_STATUS_UNKNOWN, "%s: ERROR (no such %s)",
                    target.name ? word : target.group, target.name ? "process" : "group");
}

/* printf pads by bytes. */
static int count_characters(const char *text)
{
    int count = 0;
    for (; *text; text++)
        count += (*text & 0xc0) != 0x80;
    return count;
}

static void print_table(struct ctl *ctl, const json_t *processes)
{
    int width = LEAST_NAME_WIDTH;
    FIELD_EACH_OF (process, processes)
        width = MAX(width, count_characters(processes_name(ctl, process.value)));
    FIELD_EACH_OF (process, processes) {
        const char *name = processes_name(ctl, process.value);
        const char *state = field_text(process.value, "statename");
        printf("%s%*s%-10s%s\n", name, width + 3 - count_characters(name), "", state,
               field_text(process.value, "description"));
        if (processes_among((char *[]){"STOPPED", "EXITED", "FATAL", "UNKNOWN", NULL}, state))
            ctl->status = CTL_STATUS_STOPPED;
    }
}

void processes_status(struct ctl *ctl, char **words)
{
    if (!call_finds_server(ctl)) {
        ctl->status = ctl->has_given_up ? CTL_FAILED : CTL_STATUS_UNKNOWN;
        return;
    }
    json_t *all = call(ctl, "getAllProcessInfo", "[]"), *selected = json_array();
    if (!all)
        call_give_up(ctl);
    else if (!*words || processes_among(words, "all"))
        json_array_extend(selected, all);
    else
        for (; *words; words++)
            select_target(ctl, all, *words, selected);
    print_table(ctl, selected);
    json_decref(selected);
}

static void print_pid_of(struct ctl *ctl, const char *name)
{
    const json_t *process = call(ctl, "getProcessInfo", "[s]", name);
    int pid = (int)field_number(process, "pid");
    if (process)
        call_report(ctl, pid ? ctl->status : CTL_NOT_RUNNING, "%d", pid);
    else if (ctl->fault == RPC_BAD_NAME)
        call_report(ctl, CTL_FAILED, "No such process %s", name);
    else
        call_give_up(ctl);
}

void processes_pid(struct ctl *ctl, char **words)
{
    if (*words && !processes_among(words, "all")) {
        for (; *words; words++)
            print_pid_of(ctl, *words);
        return;
    }
    json_t *result = call(ctl, *words ? "getAllProcessInfo" : "getPID", "[]");
    if (!result)
        call_give_up(ctl);
    else if (!*words)
        printf("%d\n", (int)json_integer_value(result));
    FIELD_EACH_OF (process, result)
        printf("%d\n", (int)field_number(process.value, "pid"));
}

static void print_outcome(struct ctl *ctl, const struct action *action, const char *name, int fault)
{
    static const struct {
        int fault, status;
        const char *text;
    } outcomes[] = {
        {RPC_BAD_NAME, CTL_FAILED, "no such process"},
        {RPC_BAD_SIGNAL, CTL_FAILED, "bad signal name"},
        {RPC_NO_FILE, CTL_FAILED, "no such file"},
        {RPC_NOT_EXECUTABLE, CTL_FAILED, "file is not executable"},
        {RPC_FAILED, CTL_FAILED, "failed"},
        {RPC_ALREADY_STARTED, CTL_FAILED, "already started"},
        {RPC_SPAWN_ERROR, CTL_NOT_RUNNING, "spawn error"},
        {RPC_ABNORMAL_TERMINATION, CTL_NOT_RUNNING, "abnormal termination"},
        {RPC_NOT_RUNNING, CTL_NOT_RUNNING, "not running"},
    };
    size_t i = 0;
    while (i < COUNT_OF(outcomes) && outcomes[i].fault != fault)
        i++;
    if (fault == RPC_SUCCESS)
        printf("%s: %s\n", name, action->done);
    else if (i == COUNT_OF(outcomes))
        call_give_up(ctl);
    else
        call_report(ctl, fault == action->harmless_fault ? ctl->status : outcomes[i].status,
                    "%s: ERROR (%s)", name, outcomes[i].text);
}

static void print_outcomes(struct ctl *ctl, const struct action *action, const json_t *results)
{
    if (!results)
        call_give_up(ctl);
    FIELD_EACH_OF (result, results) {
        error_set(&ctl->error, "%s", field_text(result.value, "description"));
        print_outcome(ctl, action, processes_name(ctl, result.value),
                      (int)field_number(result.value, "status"));
    }
}

static void act_on(struct ctl *ctl, const struct action *action, const char *word)
{
    struct target target = parse_target(ctl, word);
    if (target.name || !action->on_group) {
        bool done = call(ctl, action->on_one, "[ss*]", word, action->signal);
        print_outcome(ctl, action, target.name ? join(ctl, target.group, target.name) : word,
                      done ? RPC_SUCCESS : ctl->fault);
        return;
    }
    const json_t *results = call(ctl, action->on_group, "[ss*]", target.group, action->signal);
    if (ctl->fault == RPC_BAD_NAME)
        call_report(ctl, action->usage_status, "%s: ERROR (no such group)", target.group);
    else
        print_outcomes(ctl, action, results);
}

static void act(struct ctl *ctl, const struct action *action, char **words)
{
    if (!*words) {
        call_report(ctl, action->usage_status, "Error: %s requires a %sprocess name",
                    action->command, strcmp(action->command, "signal") ? "" : "signal name and a ");
        commands_explain(action->command);
    } else if (processes_among(words, "all")) {
        print_outcomes(ctl, action, call(ctl, action->on_all, "[s*]", action->signal));
    } else {
        for (; *words; words++)
            act_on(ctl, action, *words);
    }
}

/* clang-format off */
static const struct action
    start = {"start", "started", "startProcess", "startProcessGroup", "startAllProcesses",
             RPC_ALREADY_STARTED, CTL_BAD_ARGUMENTS, NULL},
    stop = {"stop", "stopped", "stopProcess", "stopProcessGroup", "stopAllProcesses",
            RPC_NOT_RUNNING, CTL_FAILED, NULL},
    send = {"signal", "signalled", "signalProcess", "signalProcessGroup", "signalAllProcesses",
            0, CTL_FAILED, NULL},
    clear = {"clear", "cleared", "clearProcessLogs", NULL, "clearAllProcessLogs",
             0, CTL_FAILED, NULL};
/* clang-format on */

void processes_start(struct ctl *ctl, char **words)
{
    act(ctl, &start, words);
}

void processes_stop(struct ctl *ctl, char **words)
{
    act(ctl, &stop, words);
}

void processes_restart(struct ctl *ctl, char **words)
{
    struct action first_half = stop;
    first_half.command = "restart";
    act(ctl, &first_half, words);
    if (*words)
        act(ctl, &start, words);
}

void processes_signal(struct ctl *ctl, char **words)
{
    struct action action = send;
    action.signal = *words;
    act(ctl, &action, words + (*words != NULL));
}

void processes_clear(struct ctl *ctl, char **words)
{
    act(ctl, &clear, words);
}
