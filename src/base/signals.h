/* Names for signals and for the ways a process can end. */
#ifndef BASE_SIGNALS_H
#define BASE_SIGNALS_H

struct signal_text {
    char text[48];
};

/* Reads "TERM", "sigterm", "15" or "RTMIN+2". Returns 0 for anything else. */
int signal_parse(const char *text);
/* "SIGTERM", or the bare number. */
struct signal_text signal_name(int signal);
/* The known name nearest to a mistyped one, without "SIG", or NULL. */
const char *signal_suggest(const char *text);

/* For a status from wait(2): "exited with status 3" or "was killed by SIGSEGV". */
struct signal_text wait_status_describe(int status);
/* As a shell reports it: the exit code, or 128 plus the signal. */
int wait_status_code(int status);

#endif
