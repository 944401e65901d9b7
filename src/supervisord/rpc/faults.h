/* The constants of supervisord's XML-RPC interface, for both of its ends. */
#ifndef SUPERVISORD_RPC_FAULTS_H
#define SUPERVISORD_RPC_FAULTS_H

/* The release of supervisord whose behaviour is followed. */
#define SUPERVISORD_VERSION "4.2.5"
#define SUPERVISORD_API_VERSION "3.0"
/* Scripts match this refusal. */
#define SUPERVISORD_PORT_IN_USE                                                                  \
    "Another program is already listening on a port that one of our HTTP servers is configured " \
    "to use.  Shut this program down first before starting supervisord."

#define RPC_FAULTS(X)           \
    X(UNKNOWN_METHOD, 1)        \
    X(INCORRECT_PARAMETERS, 2)  \
    X(BAD_ARGUMENTS, 3)         \
    X(SIGNATURE_UNSUPPORTED, 4) \
    X(SHUTDOWN_STATE, 6)        \
    X(BAD_NAME, 10)             \
    X(BAD_SIGNAL, 11)           \
    X(NO_FILE, 20)              \
    X(NOT_EXECUTABLE, 21)       \
    X(FAILED, 30)               \
    X(ABNORMAL_TERMINATION, 40) \
    X(SPAWN_ERROR, 50)          \
    X(ALREADY_STARTED, 60)      \
    X(NOT_RUNNING, 70)          \
    X(SUCCESS, 80)              \
    X(ALREADY_ADDED, 90)        \
    X(STILL_RUNNING, 91)        \
    X(CANT_REREAD, 92)

#define RPC_STATES(X) \
    X(STOPPED, 0)     \
    X(STARTING, 10)   \
    X(RUNNING, 20)    \
    X(BACKOFF, 30)    \
    X(STOPPING, 40)   \
    X(EXITED, 100)    \
    X(FATAL, 200)     \
    X(UNKNOWN, 1000)

#define RPC_ENUMERATOR(name, number) RPC_##name = (number),
enum rpc_fault { RPC_FAULTS(RPC_ENUMERATOR) };
enum rpc_state { RPC_STATES(RPC_ENUMERATOR) };
#undef RPC_ENUMERATOR

enum supervisor_state { SUPERVISOR_SHUTDOWN = -1, SUPERVISOR_RESTARTING, SUPERVISOR_RUNNING };

#endif
