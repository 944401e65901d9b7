#include "config/trust.h"

#include "base/ids.h"
#include "config/source.h"

#include <pwd.h>
#include <string.h>
#include <unistd.h>

/* A user that does not exist has been reported, and counts as root. */
static uid_t uid_of(const char *user)
{
    id_t id = 0;
    const struct passwd *account = user && !id_parse(user, &id) ? getpwnam(user) : NULL;
    return account ? account->pw_uid : id;
}

const struct taint *trust_taint_of(struct load *load, const struct source *file)
{
    if (source_trusts(file->includer, &file->writer))
        return NULL;
    load->has_taint = true;
    return arena_copy(&load->arena, &(struct taint){file->path, file->writer},
                      sizeof(struct taint));
}

const struct taint *trust_taint_of_scope(struct load *load, const struct spec_node *scope)
{
    if (!scope->process->has_users_values || geteuid() != 0)
        return NULL;
    load->has_taint = true;
    struct taint taint = {
        "the scope's env_file",
        {.kind = WRITE_ACCESS_USER, .id = uid_of(scope->process->user), .through = "that file"}};
    return arena_copy(&load->arena, &taint, sizeof taint);
}

const struct taint *trust_join(struct arena *arena, const struct taint *a, const struct taint *b)
{
    if (!a || !b || write_access_includes(&a->writer, &b->writer) || a->writer.has_others)
        return a ? a : b;
    struct taint both = *a;
    both.writer.has_others = true;
    const struct taint *copy = arena_copy(arena, &both, sizeof both);
    return copy ? copy : a;
}

/* The daemon would look at such a path with its own rights. */
static bool names_a_file(const struct spec_probe *probe)
{
    return probe->kind == PROBE_FILE || probe->kind == PROBE_UNIX;
}

static bool is_unprivileged(const struct key *key, const struct settings *settings)
{
    if (key == &keys[KEY_READY])
        return !names_a_file(&settings->checks.ready);
    if (key == &keys[KEY_HEALTH])
        return !names_a_file(&settings->checks.health);
    return key->flags & KEY_UNPRIVILEGED;
}

/* The daemon's own keys, and all files, are used before it becomes its daemon_user. */
static bool is_used_as_root(const struct key *key)
{
    return key->sections == IN_ROOT || !key->type->read;
}

bool trust_check_entry(struct effective_settings *effective, struct entry *entry)
{
    const struct taint *taint = effective->taint;
    const struct key *key = entry->key;
    if (key == &keys[KEY_DIRECTORY])
        effective->has_tainted_directory = taint != NULL;
    if (!taint || is_unprivileged(key, &effective->settings) ||
        (!is_used_as_root(key) &&
         write_access_is_at_most(&taint->writer, uid_of(effective->load->daemon_user))))
        return true;
    entry->faulty = true;
    return load_error(effective->load, entry->origin,
                      "%s: it takes a variable from %s, which %s could change, through %s, and the "
                      "daemon uses this key with root's rights; write the value here, or take it "
                      "from a file that only root can change",
                      key->name, taint->file, write_access_name(&taint->writer).text,
                      taint->writer.through);
}

static const struct taint *taint_of(const struct effective_settings *effective,
                                    const char *assignment)
{
    return environment_taint(&effective->environment, assignment, strcspn(assignment, "="));
}

static bool runs_processes(enum spec_kind kind, const struct spec_hooks *hooks)
{
    return kind != SPEC_SCOPE || hooks->cleanup.count || hooks->on_dispose.count || hooks->on_error;
}

static void drop_tainted(struct effective_settings *effective, struct spec_process *process)
{
    size_t count = 0;
    const char **kept =
        arena_alloc(&effective->arena, spec_words_count(process->env) + 1, sizeof *kept);
    for (spec_words each = process->env; kept && *each; each++)
        if (!taint_of(effective, *each))
            kept[count++] = *each;
    process->env = count > 0 ? kept : NULL;
    if (effective->has_tainted_directory)
        process->directory = NULL;
}

static void check_variables(struct effective_settings *effective, enum spec_kind kind,
                            struct settings *settings, uid_t user)
{
    const struct taint *taint = NULL;
    for (spec_words each = settings->process.env; each && *each; each++)
        taint = trust_join(&effective->arena, taint, taint_of(effective, *each));
    if (!taint)
        return;
    if (write_access_is_at_most(&taint->writer, user))
        settings->process.has_users_values = kind == SPEC_SCOPE;
    else if (!runs_processes(kind, &settings->hooks))
        drop_tainted(effective, &settings->process);
    else if (effective->instance <= 1)
        load_error(effective->load,
                   effective->section ? effective->section->origin : (struct origin){0},
                   "%s%s would run as user %u with variables from %s, which %s could change, "
                   "through %s; give the env_file only to members whose user alone can change it, "
                   "or let only root change it",
                   kind == SPEC_SCOPE ? "the hooks of " : "", effective->path, (unsigned)user,
                   taint->file, write_access_name(&taint->writer).text, taint->writer.through);
}

/* Otherwise a service that is broken into could write itself a section that runs as root. */
static void check_includes(struct load *load, uid_t user)
{
    const struct open_include *includes = (const void *)load->open_includes.data;
    if (user == 0 || user == uid_of(load->daemon_user))
        return;
    for (size_t i = 0; i < load->open_includes.length / sizeof *includes; i++) {
        const struct write_access *writer = &includes[i].writer;
        if (writer->kind == WRITE_ACCESS_ANYONE ||
            (writer->kind == WRITE_ACCESS_USER && writer->id == user))
            load_error(load, includes[i].from,
                       "a member runs as user %u, who could change the included %s, through %s, "
                       "and so run anything as root; include a copy that only root can change",
                       (unsigned)user, includes[i].path, writer->through);
    }
}

void trust_check_member(struct effective_settings *effective, enum spec_kind kind,
                        struct settings *settings)
{
    struct load *load = effective->load;
    if (!load->has_taint && load->open_includes.length == 0)
        return;
    uid_t user = uid_of(settings->process.user ? settings->process.user : load->daemon_user);
    check_variables(effective, kind, settings, user);
    if (effective->instance <= 1)
        check_includes(load, user);
}
