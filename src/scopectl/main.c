#include "scopectl/client.h"
#include "scopectl/complete.h"
#include "scopectl/help.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

/* Else the socket would take the number of a closed stream, and be written to or passed on as
 * that. Opened the wrong way round, a stand-in fails as the closed stream would have. */
static void fill_closed_streams(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0)
            (void)open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

static void refuse_usage(struct client *client, const struct error *error)
{
    const struct command *command = client->invocation.command;
    client_complain(client, error->message);
    help_add_usage(&client->err.text, command);
    buffer_printf(&client->err.text, "See \"scopectl %s%s--help\".\n", command ? command->name : "",
                  command ? " " : "");
    client->status = STATUS_USAGE;
}

static void dispatch(struct client *client, char **words)
{
    struct invocation *invocation = &client->invocation;
    struct error error;
    if (words[0] && strcmp(words[0], "--complete") == 0) {
        complete_words(client, words + 1);
    } else if (!invocation_read(invocation, words, &error)) {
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
    dispatch(&client, argc > 0 ? argv + 1 : argv);
    return client_finish(&client);
}
