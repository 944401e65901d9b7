/* The commands that compare the running groups with the file, and bring single ones up to date. */
#include "supervisord/ctl/ctl.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The three lists that reloadConfig returns. */
enum change { ADDED, CHANGED, REMOVED, CHANGE_COUNT };

static const json_t *call_unless_shutting_down(struct ctl *ctl, const char *method)
{
    const json_t *result = call(ctl, method, "[]");
    if (ctl->fault == RPC_SHUTDOWN_STATE)
        call_report(ctl, CTL_FAILED, "ERROR: supervisor shutting down");
    else if (ctl->fault == RPC_CANT_REREAD)
        call_report(ctl, CTL_FAILED, "ERROR: %s", ctl->error.message);
    else if (!result)
        call_give_up(ctl);
    return result;
}

void groups_avail(struct ctl *ctl, char **words UNUSED)
{
    FIELD_EACH_OF (process, call_unless_shutting_down(ctl, "getAllConfigInfo"))
        printf("%-32s %-9s %-9s %d:%d\n", processes_name(ctl, process.value),
               field_is_true(process.value, "inuse") ? "in use" : "avail",
               field_is_true(process.value, "autostart") ? "auto" : "manual",
               (int)field_number(process.value, "group_prio"),
               (int)field_number(process.value, "process_prio"));
}

struct difference {
    const char *group;
    enum change change;
};

static int compare_groups(const void *a, const void *b)
{
    return strcmp(((const struct difference *)a)->group, ((const struct difference *)b)->group);
}

/* Of struct difference: first what was removed, then changed, then added. False after a report. */
static bool read_differences(struct ctl *ctl, struct buffer *differences)
{
    const json_t *lists = json_array_get(call_unless_shutting_down(ctl, "reloadConfig"), 0);
    for (int change = REMOVED; change >= ADDED; change--)
        FIELD_EACH_OF (name, json_array_get(lists, (size_t)change))
            if (json_is_string(name.value))
                buffer_add(differences, &(struct difference){json_string_value(name.value), change},
                           sizeof(struct difference));
    return lists;
}

void groups_reread(struct ctl *ctl, char **words UNUSED)
{
    static const char *const texts[CHANGE_COUNT] = {"available", "changed", "disappeared"};
    struct buffer list = {0};
    if (read_differences(ctl, &list) && list.length == 0)
        puts("No config updates to processes");
    struct difference *differences = (void *)list.data;
    size_t count = list.length / sizeof *differences;
    if (count > 0)
        qsort(differences, count, sizeof *differences, compare_groups);
    for (size_t i = 0; i < count; i++)
        printf("%s: %s\n", differences[i].group, texts[differences[i].change]);
    buffer_free(&list);
}

static void add_or_remove(struct ctl *ctl, const char *method, const char *done, const char *group)
{
    if (call(ctl, method, "[s]", group))
        printf("%s: %s process group\n", group, done);
    else if (ctl->fault == RPC_ALREADY_ADDED)
        puts("ERROR: process group already active");
    else if (ctl->fault == RPC_STILL_RUNNING)
        call_report(ctl, CTL_FAILED, "ERROR: process/group still running: %s", group);
    else if (ctl->fault == RPC_BAD_NAME)
        call_report(ctl, CTL_FAILED, "ERROR: no such process/group: %s", group);
    else if (ctl->fault == RPC_SHUTDOWN_STATE)
        call_report(ctl, CTL_FAILED, "ERROR: shutting down");
    else
        call_give_up(ctl);
}

void groups_add(struct ctl *ctl, char **words)
{
    for (; *words; words++)
        add_or_remove(ctl, "addProcessGroup", "added", *words);
}

void groups_remove(struct ctl *ctl, char **words)
{
    for (; *words; words++)
        add_or_remove(ctl, "removeProcessGroup", "removed", *words);
}

static void update(struct ctl *ctl, const struct difference *difference)
{
    const char *group = difference->group;
    if (difference->change == ADDED) {
        add_or_remove(ctl, "addProcessGroup", "added", group);
        return;
    }
    if (call(ctl, "stopProcessGroup", "[s]", group))
        printf("%s: stopped\n", group);
    else
        call_give_up(ctl);
    if (difference->change == REMOVED)
        add_or_remove(ctl, "removeProcessGroup", "removed", group);
    else if (call(ctl, "removeProcessGroup", "[s]", group))
        add_or_remove(ctl, "addProcessGroup", "updated", group);
    else
        call_give_up(ctl);
}

static bool is_known(const char *group, const json_t *processes,
                     const struct difference *differences, size_t count)
{
    bool known = false;
    FIELD_EACH_OF (process, processes)
        known |= field_is(process.value, "group", group);
    for (size_t i = 0; i < count; i++)
        known |= strcmp(differences[i].group, group) == 0;
    return known;
}

void groups_update(struct ctl *ctl, char **words)
{
    struct buffer list = {0};
    if (!read_differences(ctl, &list))
        return;
    const struct difference *differences = (void *)list.data;
    size_t count = list.length / sizeof *differences;
    bool takes_all = !*words || processes_among(words, "all");
    const json_t *processes = takes_all ? NULL : call(ctl, "getAllProcessInfo", "[]");
    for (char **word = words; processes && *word; word++)
        if (!is_known(*word, processes, differences, count))
            call_report(ctl, CTL_FAILED, "ERROR: no such group: %s", *word);
    for (size_t i = 0; i < count; i++)
        if (takes_all || processes_among(words, differences[i].group))
            update(ctl, &differences[i]);
    buffer_free(&list);
}
