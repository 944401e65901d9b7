#include "base/signals.h"

#include "base/macros.h"
#include "base/suggest.h"
#include "base/text.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/wait.h>

static const struct {
    char name[8];
    int number;
} known[] = {
    {"HUP", SIGHUP},       {"INT", SIGINT},       {"QUIT", SIGQUIT}, {"ILL", SIGILL},
    {"TRAP", SIGTRAP},     {"ABRT", SIGABRT},     {"BUS", SIGBUS},   {"FPE", SIGFPE},
    {"KILL", SIGKILL},     {"USR1", SIGUSR1},     {"SEGV", SIGSEGV}, {"USR2", SIGUSR2},
    {"PIPE", SIGPIPE},     {"ALRM", SIGALRM},     {"TERM", SIGTERM}, {"CHLD", SIGCHLD},
    {"CONT", SIGCONT},     {"STOP", SIGSTOP},     {"TSTP", SIGTSTP}, {"TTIN", SIGTTIN},
    {"TTOU", SIGTTOU},     {"URG", SIGURG},       {"XCPU", SIGXCPU}, {"XFSZ", SIGXFSZ},
    {"PROF", SIGPROF},     {"VTALRM", SIGVTALRM}, {"IO", SIGIO},     {"WINCH", SIGWINCH},
    {"PWR", SIGPWR},       {"SYS", SIGSYS},
#ifdef SIGSTKFLT
    {"STKFLT", SIGSTKFLT},
#endif
};

/* -1 unless the text is one or two digits. */
static int small_number(const char *text)
{
    size_t digits = strspn(text, "0123456789");
    return digits > 0 && digits < 3 && !text[digits] ? (int)strtol(text, NULL, 10) : -1;
}

int signal_parse(const char *text)
{
    const char *name = text_skip(text, "SIG");
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (strcasecmp(name, known[i].name) == 0)
            return known[i].number;

    int number = small_number(text);
    const char *offset = text_after_any_case(name, "RTMIN+");
    if (strcasecmp(name, "RTMIN") == 0)
        number = SIGRTMIN;
    else if (strcasecmp(name, "RTMAX") == 0)
        number = SIGRTMAX;
    else if (offset && small_number(offset) >= 0)
        number = SIGRTMIN + small_number(offset);
    return number > 0 && number <= SIGRTMAX ? number : 0;
}

struct signal_text signal_name(int signal)
{
    struct signal_text result;
    snprintf(result.text, sizeof result.text, "%d", signal);
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (known[i].number == signal)
            snprintf(result.text, sizeof result.text, "SIG%.7s", known[i].name);
    return result;
}

const char *signal_suggest(const char *text)
{
    struct suggestion suggestion = {.typed = text_skip(text, "SIG")};
    for (size_t i = 0; i < COUNT_OF(known); i++)
        suggestion_consider(&suggestion, known[i].name);
    return suggestion.best;
}

struct signal_text wait_status_describe(int status)
{
    struct signal_text result;
    if (WIFSIGNALED(status))
        snprintf(result.text, sizeof result.text, "was killed by %.12s%s",
                 signal_name(WTERMSIG(status)).text, WCOREDUMP(status) ? " (core dumped)" : "");
    else
        snprintf(result.text, sizeof result.text, "exited with status %d", WEXITSTATUS(status));
    return result;
}

int wait_status_code(int status)
{
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}
