#include "core/fault.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_FAULTS_IN_A_LIST = 16384 };

enum fault_code fault_of_opening(const struct error *error)
{
    if (error->is_port_in_use)
        return FAULT_PORT_IN_USE;
    return error->is_unsafe_path ? FAULT_UNSAFE_PATH : FAULT_SPAWN_FAILED;
}

bool fault_precedes_exec(enum fault_code code)
{
    return code == FAULT_SPAWN_FAILED || code == FAULT_UNSAFE_PATH || code == FAULT_PORT_IN_USE;
}

bool fault_spoils_stop(enum fault_code code)
{
    return code == FAULT_HOOK_FAILED || code == FAULT_CLEANUP_FAILED ||
           code == FAULT_HOOK_SKIPPED || code == FAULT_UNKILLABLE || code == FAULT_UPGRADE_FAILED;
}

const char *stop_cause_name(enum stop_cause cause)
{
    static const char *const names[] = {
        [CAUSE_FAILURE] = "failure", [CAUSE_SIGNAL] = "signal",
        [CAUSE_MANUAL] = "manual",   [CAUSE_ROLLBACK] = "rollback",
        [CAUSE_RELOAD] = "reload",   [CAUSE_CLIENT_EXIT] = "client-exit",
        [CAUSE_EXIT] = "exit",
    };
    return names[cause];
}

struct fault *fault_copy(const struct fault *fault)
{
    size_t path_size = strlen(fault->path) + 1, message_size = strlen(fault->message) + 1;
    struct fault *copy = malloc(sizeof *copy + path_size + message_size);
    if (!copy)
        return NULL;
    char *text = (char *)(copy + 1);
    *copy = *fault;
    copy->path = memcpy(text, fault->path, path_size);
    copy->message = memcpy(text + path_size, fault->message, message_size);
    return copy;
}

static bool make_room(struct fault_list **list)
{
    size_t count = *list ? (*list)->count : 0;
    if (*list && count < (*list)->capacity)
        return true;
    if (count >= MOST_FAULTS_IN_A_LIST)
        return false;
    size_t capacity = count ? count * 2 : 2;
    struct fault_list *grown = realloc(*list, sizeof *grown + capacity * sizeof(struct fault *));
    if (!grown)
        return false;
    grown->count = count;
    grown->capacity = capacity;
    *list = grown;
    return true;
}

void fault_list_add(struct fault_list **list, const struct fault *fault)
{
    struct fault *copy = make_room(list) ? fault_copy(fault) : NULL;
    if (copy)
        (*list)->items[(*list)->count++] = copy;
}

void fault_list_add_all(struct fault_list **list, const struct fault_list *more)
{
    for (size_t i = 0; more && i < more->count; i++)
        fault_list_add(list, more->items[i]);
}

void fault_list_clear(struct fault_list **list)
{
    for (size_t i = 0; *list && i < (*list)->count; i++)
        free((*list)->items[i]);
    free(*list);
    *list = NULL;
}
