#include "scopectl/client.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

/* Keeps the control socket from getting descriptor 0, 1 or 2. /dev/null is opened in the wrong
 * direction, so that read and write fail with EBADF as they would on the closed stream. */
static void fill_closed_streams(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0)
            (void)open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

static void refuse_usage(struct client *client, const struct error *error)
{
    const struct command *command = client->invocation.command;
    client_complain(client, "%s", error->message);
    help_add_usage(&client->err.text, command);
    buffer_printf(&client->err.text, "See \"scopectl %s%s--help\".\n", command ? command->name : "",
                  command ? " " : "");
    client->status = STATUS_USAGE;
}

static void dispatch(struct client *client, int argc, char **argv)
{
    struct invocation *invocation = &client->invocation;
    struct error error;
    if (argc > 1 && strcmp(argv[1], "--complete") == 0) {
        complete_words(client, argv + 2);
    } else if (!invocation_read(invocation, argv, &error)) {
        refuse_usage(client, &error);
    } else if (invocation->flags[FLAG_VERSION]) {
        buffer_add_text(&client->out.text, "scopectl " PACKAGE_VERSION "\n");
    } else if (invocation->flags[FLAG_HELP]) {
        help_add(&client->out.text, invocation->command);
    } else if (!invocation->command) {
        help_add(&client->err.text, NULL);
        client->status = STATUS_USAGE;
    } else if (invocation_check(invocation, &error)) {
        invocation_begin_request(invocation, &client->request);
        invocation->command->run(client);
    } else {
        refuse_usage(client, &error);
    }
}

int main(int argc, char **argv)
{
    struct client client;
    fill_closed_streams();
    client_init(&client);
    dispatch(&client, argc, argv);
    return client_finish(&client);
}
