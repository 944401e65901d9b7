#include "scopectl/client.h"

#include "base/signals.h"
#include "base/text.h"
#include "scopectl/format.h"
#include "scopectl/snapshot.h"

#include <signal.h>
#include <string.h>
#include <unistd.h>

enum { TIMEOUT_SECONDS = 2, LAST_NAMED_SIGNAL = SIGSYS };

struct completion {
    struct client *client;
    const char *typed;
};

static void offer(const struct completion *completion, const char *word, const char *description)
{
    struct canvas *out = &completion->client->out;
    if (!text_after(word, completion->typed))
        return;
    canvas_put(out, STYLE_PLAIN, word);
    canvas_put(out, STYLE_PLAIN, "\t");
    canvas_put(out, STYLE_PLAIN, description);
    canvas_end_line(out);
}

static void offer_flags(const struct completion *completion)
{
    const struct command *command = completion->client->invocation.command;
    uint32_t allowed = command ? command_allowed_flags(command) : COMMON_FLAGS;
    struct buffer word = {0};
    for (size_t id = 0; id < FLAG_COUNT; id++) {
        buffer_clear(&word);
        buffer_printf(&word, "--%s", command_flags[id].name);
        if (allowed & FLAG_BIT(id))
            offer(completion, buffer_text(&word), command_flags[id].help);
    }
    buffer_free(&word);
}

static void fetch_members(struct client *client, struct snapshot *snapshot)
{
    struct error ignored;
    /* A daemon that hangs must not take the shell with it. */
    alarm(TIMEOUT_SECONDS);
    const char *const *flags = client->invocation.flags;
    if (locate_daemon(flags[FLAG_SOCKET], flags[FLAG_CONFIG], &client->connection, client->socket,
                      &ignored) != LOCATE_CONNECTED ||
        !connection_send(&client->connection, "{\"command\":\"status\"}\n"))
        return;
    const char *line = connection_read_line(&client->connection);
    if (line)
        json_decref(snapshot_read(snapshot, line));
}

/* Whole paths; or if none begins like that, last names. */
static void offer_paths(const struct completion *completion, bool only_scopes)
{
    struct snapshot snapshot = {0};
    bool begins_a_path = false;
    fetch_members(completion->client, &snapshot);
    for (size_t i = 0; i < snapshot.count && !begins_a_path; i++)
        begins_a_path = text_after(snapshot.rows[i].path, completion->typed) != NULL;
    for (size_t i = 0; i < snapshot.count; i++) {
        const struct row *row = &snapshot.rows[i];
        if (row->is_scope || !only_scopes)
            offer(completion, begins_a_path ? row->path : text_last_name(row->path), row->state);
    }
    snapshot_free(&snapshot);
}

static void offer_values(const struct completion *completion, enum value_kind kind)
{
    switch (kind) {
    case VALUE_PATH:
    case VALUE_SCOPE:
        offer_paths(completion, kind == VALUE_SCOPE);
        break;
    case VALUE_SIGNAL:
        for (int signal = 1; signal <= LAST_NAMED_SIGNAL; signal++) {
            struct signal_text name = signal_name(signal);
            const char *bare = text_after(name.text, "SIG");
            if (bare)
                offer(completion, text_after(completion->typed, "SIG") ? name.text : bare, "");
        }
        break;
    case VALUE_STATE:
        for (size_t i = 0; i < STATE_COUNT; i++)
            offer(completion, states[i].name, "");
        break;
    case VALUE_NONE:
    case VALUE_FILE:
    case VALUE_DURATION:
    case VALUE_GRACE:
    case VALUE_COUNT:
        break;
    }
}

/* What the word after `word` stands for, if that is a flag which takes a value. */
static enum value_kind value_after(const char *word)
{
    for (size_t id = 0; word[0] == '-' && word[1] && id < FLAG_COUNT; id++) {
        const struct flag *flag = &command_flags[id];
        if (word[1] == '-' ? !strcmp(word + 2, flag->name) : word[1] == flag->letter && !word[2])
            return command_flag_uses[id].kind;
    }
    return VALUE_NONE;
}

static void offer_next_word(const struct completion *completion)
{
    const struct invocation *invocation = &completion->client->invocation;
    const struct command *command = invocation->command;
    if (completion->typed[0] == '-')
        offer_flags(completion);
    for (size_t i = 0; !command && i < command_count; i++)
        offer(completion, commands[i].name, commands[i].summary);
    if (command && command->runs_program && invocation->operand_count > 0)
        offer(completion, "--", "the command follows");
}

void complete_words(struct client *client, char **words)
{
    struct invocation *invocation = &client->invocation;
    struct completion completion = {client, ""};
    struct error ignored;
    size_t count = 0;
    while (words[count])
        count++;
    if (count > 0) {
        completion.typed = words[--count];
        words[count] = NULL;
    }
    enum value_kind kind = count > 0 ? value_after(words[count - 1]) : VALUE_NONE;
    invocation_read(invocation, words - 1, &ignored); /* "--complete" is its argv[0] */
    if (kind == VALUE_NONE && invocation->command && completion.typed[0] != '-') {
        const struct operand *operand =
            command_operand(invocation->command, invocation->operand_count);
        kind = operand ? operand->kind : VALUE_NONE;
    }

    if (invocation->program || kind == VALUE_FILE) {
        buffer_add_text(&client->out.text, invocation->program ? "command\n" : "files\n");
        return;
    }
    buffer_add_text(&client->out.text, "words\n");
    if (kind == VALUE_NONE)
        offer_next_word(&completion);
    else
        offer_values(&completion, kind);
}
