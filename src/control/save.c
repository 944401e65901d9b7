#include "control/save.h"

#include "base/text.h"
#include "control/operation.h"
#include "protocol/descriptors.h"
#include "protocol/values.h"
#include "protocol/words.h"

static json_t *save_pending(const struct client *client)
{
    const struct pending *pending = client->pending;
    if (!pending)
        return json_null();
    const struct member *top = transient_top(client);
    if (top)
        return json_pack("{ss ss}", "command", pending->command->name, "transient",
                         top->spec->path);
    return json_pack("{ss so}", "command", pending->command->name, "state",
                     pending->command->save ? pending->command->save(pending) : json_null());
}

static json_t *save_client(const struct client *client, json_t *descriptors)
{
    json_t *streams = json_array();
    for (size_t i = 0; i < STANDARD_STREAMS; i++)
        streams = append_or_free(streams, descriptor_save(client->streams[i], descriptors));
    const char *unsent = buffer_text(&client->out) + client->sent;
    return json_pack("{so so so so sb sb so}", "fd",
                     descriptor_save(client->watcher.fd, descriptors), "streams", streams, "in",
                     bytes_to_json(buffer_text(&client->in), client->in.length), "out",
                     bytes_to_json(unsent, client_unsent(client)), "closing", client->closing,
                     "restricted", client->is_restricted, "pending", save_pending(client));
}

static json_t *save_failure(const struct member *member, const struct failure *failure)
{
    const struct fault *fault = failure->fault;
    return json_pack("{ss ss ss so sI}", "path", member->spec->path, "code",
                     fault_code_name(fault->code), "phase", stop_cause_name(fault->phase),
                     "message", word_to_json(fault->message), "time", (json_int_t)failure->time);
}

void control_save_members(const struct control *control, struct record_writer *writer)
{
    history_save(&control->history, control->daemon.core, writer);
    struct member *root = core_root(control->daemon.core);
    MEMBER_EACH_WITHIN (member, root) {
        const struct failure *failure = history_last_failure(&control->history, member);
        if (failure)
            record_write(writer, "failure", save_failure(member, failure));
    }
}

json_t *control_save(const struct control *control, json_t *descriptors)
{
    json_t *clients = json_array();
    LIST_EACH (link, &control->clients) {
        const struct client *client = CONTAINER_OF(link, struct client, link);
        if (!client->in.failed && !client->out.failed)
            clients = append_or_free(clients, save_client(client, descriptors));
    }
    return json_pack("{sI so}", "last_transient", (json_int_t)control->last_transient, "clients",
                     clients);
}

static const struct command *saved_command(const json_t *pending)
{
    const char *name = text_at(pending, "command");
    return name ? command_find(name) : NULL;
}

static bool restore_pending(struct client *client, const json_t *pending)
{
    if (json_is_null(pending) || json_object_get(pending, "transient"))
        return true;
    const struct command *command = saved_command(pending);
    return command && command->resume && command->resume(client, json_object_get(pending, "state"));
}

static void restore_client(struct control *control, const json_t *saved)
{
    int fd = descriptor_restore(json_object_get(saved, "fd"));
    struct client *client = fd < 0 ? NULL : admission_admit(control, fd);
    if (!client)
        return;
    const json_t *streams = json_object_get(saved, "streams");
    for (size_t i = 0; i < STANDARD_STREAMS; i++)
        client->streams[i] = descriptor_restore(json_array_get(streams, i));
    client->is_restricted = flag_at(saved, "restricted");
    client->closing = flag_at(saved, "closing");
    if (!bytes_add_from_json(&client->in, json_object_get(saved, "in")) ||
        !bytes_add_from_json(&client->out, json_object_get(saved, "out")) ||
        !restore_pending(client, json_object_get(saved, "pending")))
        client_close(client);
}

static bool restore_failure(void *context, json_t *saved, UNUSED struct error *error)
{
    struct control *control = context;
    const char *path = text_at(saved, "path");
    const struct member *member = path ? core_find(control->daemon.core, path) : NULL;
    if (!member)
        return true;
    const char *code = text_at(saved, "code");
    const char *phase = text_at(saved, "phase");
    struct arena scratch = {0};
    struct fault fault = {.path = member->spec->path,
                          .message = word_from_json(&scratch, json_object_get(saved, "message"))};
    while (fault.code < FAULT_LEFT_PROCESSES && !text_equal(code, fault_code_name(fault.code)))
        fault.code++;
    while (fault.phase < CAUSE_EXIT && !text_equal(phase, stop_cause_name(fault.phase)))
        fault.phase++;
    if (fault.message && text_equal(code, fault_code_name(fault.code)))
        history_note_failure(&control->history, member, &fault, number_at(saved, "time"));
    arena_free(&scratch);
    return true;
}

void control_restore_members(struct control *control, struct records records)
{
    history_restore(&control->history, control->daemon.core, records);
    struct error unused; /* a lost failure only makes `status` say less */
    records_visit(records, "failure", restore_failure, control, &unused);
}

void control_restore(struct control *control, const json_t *saved)
{
    const json_t *clients = json_object_get(saved, "clients");
    control->last_transient = (uint64_t)number_at(saved, "last_transient");
    for (size_t i = 0; i < json_array_size(clients); i++)
        restore_client(control, json_array_get(clients, i));
}

static struct client *find_client(const struct control *control, const json_t *saved)
{
    json_int_t fd = number_at(saved, "fd");
    LIST_EACH (link, &control->clients) {
        struct client *client = CONTAINER_OF(link, struct client, link);
        if (client->watcher.fd == fd)
            return client;
    }
    return NULL;
}

bool control_restore_transient(struct control *control, const json_t *saved, struct member *scope,
                               struct spec *spec)
{
    const json_t *clients = json_object_get(saved, "clients");
    for (size_t i = 0; i < json_array_size(clients); i++) {
        const json_t *pending = json_object_get(json_array_get(clients, i), "pending");
        if (!text_equal(text_at(pending, "transient"), spec->nodes[0]->path))
            continue;
        const struct command *command = saved_command(pending);
        struct client *client = find_client(control, json_array_get(clients, i));
        return client && !client->pending && transient_is_command(command) &&
               transient_add(client, command, scope, spec);
    }
    return false;
}
