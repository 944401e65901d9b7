#include "core_fixture.h"

#include "base/text.h"
#include "config/config.h"
#include "spec/builder.h"
#include "supervisord/config/dialect.h"

#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define A_MOMENT (100 * MILLISECOND)

struct machine machine;
bool probes_pass = true;

static struct buffer actions, faults, handed_out;
static struct answer answers[16];
static size_t answer_count;
static struct observer observer;

PRINTF_LIKE(2, 3) static void add_word(struct buffer *words, const char *format, ...)
{
    if (words->length)
        buffer_add_char(words, ' ');
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(words, format, arguments);
    va_end(arguments);
}

static struct behaviour behaviour_of(const struct process *process)
{
    const char *name = process->program;
    bool ends = process->role != TASK_MAIN || process->member->spec->kind == SPEC_JOB;
    bool immortal = text_equal(name, "immortal"), fails = text_after(name, "fails");
    usec_t takes = text_after(name, "slow") ? 2 * SECOND : MILLISECOND;
    if (immortal || text_equal(name, "stubborn"))
        takes = NEVER;
    return (struct behaviour){
        .spawn_takes = text_equal(name, "sluggish") ? SECOND : 0,
        .cannot_run = text_equal(name, "missing"),
        .ready_after = NEVER,
        .exits_after = ends || fails ? takes : NEVER,
        .status = fails ? W_EXITCODE(3, 0) : 0,
        .stop_takes = ends && takes != NEVER ? MILLISECOND : takes,
        .leftovers_take = text_equal(name, "leaves") ? SECOND : 0,
        .kill_takes = immortal ? MINUTE : MILLISECOND,
    };
}

static void on_probe(struct probe *probe)
{
    probe->passes = probes_pass;
}

static void on_spawning(const struct process *process)
{
    if (process->role == TASK_MAIN)
        add_word(&actions, "+%s", process->path);
    else if (process->role != TASK_PROBE)
        add_word(&actions, "%s:%s", process->path, process->program);
}

static void on_signalling(const struct process *process, int signal,
                          enum signal_target target UNUSED)
{
    char mark = process->life == LEFTOVERS ? '~' : '-';
    if (process->role == TASK_MAIN)
        add_word(&actions, "%c%s", signal == SIGKILL ? '!' : mark, process->path);
}

static void on_broken(const char *what, const struct member *member)
{
    ck_abort_msg("the core %s, for %s", what, member->spec->path);
}

static void add_fault(struct buffer *words, const struct fault *fault)
{
    add_word(words, "%s:%s:%s", fault->path, fault_code_name(fault->code),
             stop_cause_name(fault->phase));
}

static void on_event(struct observer *self UNUSED, const struct event *event)
{
    if (event->kind == EVENT_FAULT)
        add_fault(&faults, event->fault);
}

struct spec *spec_of(const char *ini)
{
    char file[32];
    struct config_report report = {0};
    int fd = memfd_create("ini", MFD_CLOEXEC);
    ck_assert_int_ge(dprintf(fd, "%s", ini), 0);
    snprintf(file, sizeof file, "/proc/self/fd/%d", fd);
    struct spec *spec = config_load(&(struct config_options){.dialect = &supervisord_dialect,
                                                             .file = file,
                                                             .purpose = CONFIG_TO_DESCRIBE},
                                    &report);
    ck_assert_msg(spec, "%s", config_report_text(&report));
    buffer_free(&report.text);
    close(fd);
    return spec;
}

void pass(usec_t span)
{
    usec_t end = machine.now + span;
    for (usec_t next; (next = machine_next_moment(&machine)) <= end;) {
        machine_move_to(&machine, next);
        core_run(machine.core, 100);
    }
    machine.now = end;
}

void boot(const char *ini)
{
    static const struct machine_script script = {
        .behaviour = behaviour_of,
        .probe = on_probe,
        .spawning = on_spawning,
        .signalling = on_signalling,
        .broken = on_broken,
    };
    struct spec *spec = spec_of(ini);
    machine_init(&machine, &script);
    machine.core = core_new(spec, &machine.host);
    spec_release(spec);
    observer.notify = on_event;
    core_observe(machine.core, &observer);
    core_boot(machine.core);
    pass(A_MOMENT);
}

void boot_quietly(const char *ini)
{
    boot(ini);
    happened();
}

void core_fixture_teardown(void)
{
    if (!machine.core)
        return;
    shut_down();
    pass(HOUR);
    ck_assert(core_finished(machine.core));
    ck_assert(core_next_wake(machine.core) == NEVER);
    MACHINE_EACH_PROCESS (process, &machine)
        ck_assert(!process_exists(process) && !process->task);
    core_free(machine.core);
    buffer_free(&actions);
    buffer_free(&faults);
    buffer_free(&handed_out);
}

struct member *at(const char *path)
{
    struct member *member = core_find(machine.core, path);
    ck_assert_msg(member, "there is no %s", path);
    return member;
}

const char *state_of(const char *path)
{
    return member_state_name(member_state(at(path)));
}

const char *wait_of(const char *path)
{
    static struct wait wait;
    return member_waits(at(path), &wait) ? wait.text : "";
}

static void end_process(const char *path, int status)
{
    struct process *process = machine_main_of(&machine, at(path));
    ck_assert_msg(process, "%s is not running", path);
    machine_end(&machine, process, status);
    pass(A_MOMENT);
}

void crash(const char *path)
{
    end_process(path, SIGSEGV);
}

void exit_with(const char *path, int code)
{
    end_process(path, W_EXITCODE(code, 0));
}

void announce_ready(const char *path)
{
    member_announced_ready(at(path));
    pass(A_MOMENT);
}

void shut_down(void)
{
    core_shutdown(machine.core, CAUSE_SIGNAL, SIGTERM);
    pass(A_MOMENT);
}

static void on_answer(void *context, const struct outcome *outcome)
{
    struct answer *answer = context;
    struct buffer words = {0};
    for (size_t i = 0; i < outcome->fault_count; i++)
        add_fault(&words, outcome->faults[i]);
    snprintf(answer->errors, sizeof answer->errors, "%s", buffer_text(&words));
    buffer_free(&words);
    if (outcome->cause)
        snprintf(answer->cause, sizeof answer->cause, "%s:%s", outcome->cause->path,
                 fault_code_name(outcome->cause->code));
    answer->exit_status = outcome->exit_status;
    answer->came = true;
}

static struct reply new_reply(void)
{
    ck_assert(answer_count < COUNT_OF(answers));
    return (struct reply){on_answer, &answers[answer_count++]};
}

static const struct answer *sent(struct request *request)
{
    struct answer *answer = &answers[answer_count - 1];
    ck_assert(request);
    answer->request = request;
    pass(A_MOMENT);
    return answer;
}

#define TARGET(path) ((struct targets){(struct member *[]){at(path)}, 1})

const struct answer *ask_start(const char *path)
{
    return sent(core_start(machine.core, TARGET(path), new_reply()));
}

const struct answer *ask_stop(const char *path, usec_t grace)
{
    return sent(core_stop(machine.core, TARGET(path), grace, new_reply()));
}

const struct answer *ask_restart(const char *path)
{
    return sent(core_restart(machine.core, TARGET(path), new_reply()));
}

const struct answer *ask_rolling(const char *path)
{
    return sent(core_restart_rolling(machine.core, TARGET(path), new_reply()));
}

const struct answer *ask_reload(const char *ini)
{
    struct spec *spec = spec_of(ini);
    struct request *request = core_reload(machine.core, spec, new_reply());
    spec_release(spec);
    return sent(request);
}

const struct answer *ask_exec(const char *scope, const char *name, const char *program, bool drains)
{
    struct spec_exec exec = {name, (const char *[]){program, NULL}, "a test", drains};
    struct spec *spec = spec_for_exec(member_spec_owner(at(scope)), at(scope)->spec, &exec);
    struct request *request = core_add_transient(at(scope), spec, new_reply());
    spec_release(spec);
    return sent(request);
}

const char *outcome_of(const struct answer *answer)
{
    return answer->came ? answer->cause : "no answer";
}

static const char *hand_out(struct buffer *words)
{
    buffer_free(&handed_out);
    handed_out = *words;
    *words = (struct buffer){0};
    return buffer_text(&handed_out);
}

const char *happened(void)
{
    return hand_out(&actions);
}

const char *errors(void)
{
    return hand_out(&faults);
}
