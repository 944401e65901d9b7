/* The 41 methods of supervisord's interface. */
#ifndef GATEWAY_RPC_METHODS_H
#define GATEWAY_RPC_METHODS_H

#include "gateway/rpc/call.h"

enum method_flags {
    METHOD_CHANGES = 1 << 0,     /* refused under --read-only */
    METHOD_IN_SHUTDOWN = 1 << 1, /* works while the daemon goes down */
    METHOD_NEEDS_LOGS = 1 << 2,  /* in its table */
    METHOD_STDERR = 1 << 3,      /* of two that share a function, the one for stderr */
    METHOD_GROUP = 1 << 4,       /* acts on the group that it names */
    METHOD_ALL = 1 << 5,         /* concerns every process */
};

struct method {
    const char *name;
    /* The result and then each parameter: (a)rray, (b)oolean, (i)nt, (s)tring or s(t)ruct. A
     * boolean parameter may be left out, and is then true. */
    const char *signature;
    void (*run)(struct rpc_call *call);
    unsigned flags;
    const char *help;
};

const struct method *methods_find(const char *name);
/* A new array, in the types of the signature. NULL if `params`, which may be NULL, do not fit. */
json_t *methods_convert_params(const struct method *method, const json_t *params);

/* info.c */
void info_api_version(struct rpc_call *call);
void info_supervisor_version(struct rpc_call *call);
void info_identification(struct rpc_call *call);
void info_pid(struct rpc_call *call);
void info_state(struct rpc_call *call);
void info_process(struct rpc_call *call);
void info_all_processes(struct rpc_call *call);

/* actions.c */
void actions_start(struct rpc_call *call);
void actions_stop(struct rpc_call *call);
void actions_signal(struct rpc_call *call);
void actions_clear_logs(struct rpc_call *call);
void actions_send_stdin(struct rpc_call *call);
void actions_shutdown(struct rpc_call *call);
/* Has the daemon carry out the method of the same name. */
void actions_forward(struct rpc_call *call);

/* logs.c */
void logs_read_main(struct rpc_call *call);
void logs_read_process(struct rpc_call *call);
void logs_tail_process(struct rpc_call *call);

#endif
