#include "control/lookup.h"

#include "base/suggest.h"
#include "control/answer.h"
#include "control/call.h"

#include <string.h>

enum { MOST_LISTED = 5 };

/* Completion leaves a slash behind a scope's name. */
static bool ends_with_names(const char *path, const char *typed)
{
    size_t length = strlen(typed), path_length = strlen(path);
    length -= length > 0 && typed[length - 1] == '/';
    if (length == 0 || length >= path_length)
        return false;
    const char *end = path + path_length - length;
    return end[-1] == '/' && memcmp(end, typed, length) == 0;
}

static void describe_ambiguous(struct member *root, const char *typed, struct error *error)
{
    struct buffer listed = {0};
    size_t count = 0;
    MEMBER_EACH_WITHIN (member, root) {
        if (ends_with_names(member->spec->path, typed) && count++ < MOST_LISTED)
            buffer_printf(&listed, "%s%s", count > 1 ? ", " : "", member->spec->path);
    }
    if (count > MOST_LISTED)
        buffer_printf(&listed, " and %zu more", count - MOST_LISTED);
    error_set(error, "\"%s\" could be any of %s", typed, buffer_text(&listed));
    buffer_free(&listed);
}

static void describe_unknown(struct member *root, const char *typed, struct error *error)
{
    struct suggestion suggestion = {.typed = typed};
    const char *nearest = NULL;
    MEMBER_EACH_WITHIN (member, root) {
        const char *before = suggestion.best;
        if (member == root)
            continue;
        suggestion_consider(&suggestion, member->spec->path);
        if (member->parent != root)
            suggestion_consider(&suggestion, spec_node_name(member->spec));
        if (suggestion.best != before)
            nearest = member->spec->path;
    }
    error_set(error, "no such path: \"%.300s\"%s", typed, answer_hint(nearest).text);
}

struct member *lookup_in_tree(struct core *core, const char *typed, const char **code,
                              struct error *error)
{
    /* An unset shell variable must not stand for the root. */
    struct member *found = *typed ? core_find(core, typed) : NULL;
    if (found)
        return found;
    struct member *root = core_root(core);
    MEMBER_EACH_WITHIN (member, root) {
        if (!ends_with_names(member->spec->path, typed))
            continue;
        if (found) {
            *code = REFUSAL_AMBIGUOUS_PATH;
            describe_ambiguous(root, typed, error);
            return NULL;
        }
        found = member;
    }
    *code = REFUSAL_NO_SUCH_PATH;
    if (!found)
        describe_unknown(root, typed, error);
    return found;
}

struct member *lookup_member(struct client *client, const char *typed)
{
    const char *code;
    struct error error;
    struct member *found = lookup_in_tree(client->control->daemon.core, typed, &code, &error);
    if (!found)
        answer_refuse(client, code, "%s", error.message);
    return found;
}
