/* The daemon's command line. */
#ifndef SCOPED_ARGUMENTS_H
#define SCOPED_ARGUMENTS_H

#include "config/config.h"
#include "output/output.h"

/* Bad usage or configuration: nothing was started. */
enum { EXIT_USAGE = 2, EXIT_NO_SUCH_PATH = 4 };
enum { MOST_ONLY_PATHS = 256 };

enum mode { MODE_RUN, MODE_RECOVER, MODE_CHECK, MODE_DUMP, MODE_CONVERT, MODE_HELP, MODE_VERSION };

struct arguments {
    char **argv;
    enum mode mode;
    const char *file;                  /* NULL: there is only the command */
    const char *socket;                /* or NULL */
    const char *env_file;              /* or NULL */
    const char *only[MOST_ONLY_PATHS]; /* what to start; none: everything */
    size_t only_count;
    bool is_project; /* started by `scopectl up` */
    bool has_grace;
    usec_t grace;
    enum output_format format;
    bool trace, quiet;
    bool own_status;    /* never exit with the leader's status */
    spec_words command; /* or NULL */
};

bool arguments_parse(struct arguments *arguments, char **argv, struct error *error);
void arguments_add_help(struct buffer *out);

/* Reads the configuration as the command line asks. */
struct spec *arguments_load(const struct arguments *arguments, enum config_purpose purpose,
                            struct config_report *report);
/* The same for the running daemon, which must not wait for a pipe. */
struct spec *arguments_load_again(const struct arguments *arguments,
                                  struct config_previous previous, struct config_report *report);

#endif
