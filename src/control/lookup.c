/* Finds a member by a path or its last names, and suggests one after a typing error. */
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

static void refuse_ambiguous(struct client *client, struct member *root, const char *typed)
{
    struct buffer listed = {0};
    size_t count = 0;
    MEMBER_EACH_WITHIN (member, root) {
        if (ends_with_names(member->spec->path, typed) && count++ < MOST_LISTED)
            buffer_printf(&listed, "%s%s", count > 1 ? ", " : "", member->spec->path);
    }
    if (count > MOST_LISTED)
        buffer_printf(&listed, " and %zu more", count - MOST_LISTED);
    answer_refuse(client, REFUSAL_AMBIGUOUS_PATH, "\"%s\" could be any of %s", typed,
                  buffer_text(&listed));
    buffer_free(&listed);
}

static void refuse_unknown(struct client *client, struct member *root, const char *typed)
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
    answer_refuse(client, REFUSAL_NO_SUCH_PATH, "no such path: \"%.300s\"%s", typed,
                  answer_hint(nearest).text);
}

struct member *lookup_member(struct client *client, const char *typed)
{
    struct core *core = client->control->daemon.core;
    /* An unset shell variable must not stand for the root. */
    struct member *found = *typed ? core_find(core, typed) : NULL;
    if (found)
        return found;
    struct member *root = core_root(core);
    MEMBER_EACH_WITHIN (member, root) {
        if (!ends_with_names(member->spec->path, typed))
            continue;
        if (found) {
            refuse_ambiguous(client, root, typed);
            return NULL;
        }
        found = member;
    }
    if (!found)
        refuse_unknown(client, root, typed);
    return found;
}
