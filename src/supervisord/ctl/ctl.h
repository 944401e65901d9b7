/* supervisorctl: an XML-RPC client with the output and exit statuses of supervisord's own, since
 * scripts match them. Like that one, it prints its errors on stdout. */
#ifndef SUPERVISORD_CTL_CTL_H
#define SUPERVISORD_CTL_CTL_H

#include "base/arena.h"
#include "client/fields.h"
#include "supervisord/ctl/http.h"
#include "supervisord/rpc/faults.h"

#include <signal.h>

enum ctl_status {
    CTL_FAILED = 1,
    CTL_BAD_ARGUMENTS = 2,
    CTL_NO_INTERFACE = 3,
    CTL_REFUSED = 4,
    CTL_WRONG_VERSION = 5,
    CTL_NOT_RUNNING = 7,
    CTL_STATUS_STOPPED = 3, /* `status` has its own two */
    CTL_STATUS_UNKNOWN = 4,
};

struct ctl {
    struct http_server server;
    const char *prompt, *history_file;
    bool is_interactive, has_quit;
    struct arena arena;
    int status;

    /* Of the command under way. */
    json_t *results;
    bool has_given_up; /* it makes no further call */

    /* Why the last call failed: the server's fault, or else an errno. */
    int fault, cause;
    struct error error;
};

extern volatile sig_atomic_t ctl_interrupted;

/* call.c */

/* Calls supervisor.METHOD with the parameters of a json_pack format, such as "[s]". The result
 * lasts as long as the command; NULL if the call failed. */
json_t *call(struct ctl *ctl, const char *method, const char *format, ...);
/* Ends the command after a failure that it has no message for. */
void call_give_up(struct ctl *ctl);
/* Reports a server that is missing or speaks another protocol. */
bool call_finds_server(struct ctl *ctl);
void call_report(struct ctl *ctl, int status, const char *format, ...) PRINTF_LIKE(3, 4);

/* commands.c */

void commands_run(struct ctl *ctl, const char *line);
void commands_explain(const char *name);
/* NULL past the last. */
const char *commands_name(size_t index);

/* prompt.c */

void prompt_loop(struct ctl *ctl);
/* The next line without its end, or NULL at the end of input or Ctrl-C. */
char *prompt_read(struct ctl *ctl, const char *prompt);
bool prompt_for_credentials(struct ctl *ctl);

/* Each command gets its words, which end with NULL. */
typedef void ctl_command(struct ctl *ctl, char **words);

ctl_command processes_status, processes_pid, processes_start, processes_stop, processes_restart,
    processes_signal, processes_clear;
ctl_command groups_avail, groups_reread, groups_add, groups_remove, groups_update;
ctl_command tail_process, tail_main, tail_foreground;

/* "group:name", or the name alone where the two are the same. */
const char *processes_name(struct ctl *ctl, const json_t *process);
bool processes_among(char **words, const char *word);

#endif
