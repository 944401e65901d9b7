/* Spawns a tree and releases it. */
#include "process/internal.h"
#include "process/send_signal.h"
#include "process/track/main_pid.h"

#include <signal.h>
#include <sys/wait.h>

static struct proc_tree *take_slot(struct proc_manager *manager)
{
    struct proc_tree *tree = list_is_empty(&manager->retired)
                                 ? proc_table_create(&manager->table, PROC_TABLE_ANY_SLOT)
                                 : proc_tree_at(manager->retired.previous);
    if (!tree)
        return NULL;
    list_remove(&tree->link);
    *tree = (struct proc_tree){.manager = manager, .slot = tree->slot};
    list_init(&tree->link);
    return tree;
}

static bool submit(struct proc_tree *tree, struct spawn_op *op,
                   const struct proc_tree_request *request)
{
    struct proc_manager *manager = tree->manager;
    tree->owner = request->owner;
    op->tree = tree;
    op->slot = tree->slot;
    op->repeats_limits = manager->cgroups.has_controllers;
    if (!cgroups_place(&manager->cgroups, tree->slot, request->group))
        return false;
    if (request->takes_terminal)
        op->terminal = terminal_offer(&manager->terminal);
    return (!request->pid_file || main_pid_new(tree, request)) &&
           spawner_submit(&manager->spawner, op);
}

struct proc_tree *proc_tree_spawn(struct proc_manager *manager,
                                  const struct proc_tree_request *request, struct error *error)
{
    /* Without the state file the next daemon would not know our mark. A failure stops no spawn. */
    if (manager->state_file.fd < 0)
        state_repair_run(manager, error);
    struct spawn_op *op = spawn_op_new(request, error);
    if (!op)
        return NULL;
    struct proc_tree *tree = take_slot(manager);
    if (tree && submit(tree, op, request))
        return tree;

    error_set_errno(error, "cannot create a process for %s", request->argv[0]);
    spawn_op_free(op);
    if (tree) {
        tree->stage = PROC_TREE_EMPTY;
        proc_tree_release(tree);
    }
    return NULL;
}

static void on_spawn_failed(struct proc_tree *tree, const struct spawn_op *op)
{
    /* The child is already exiting, and its cgroup can be reused once it is reaped. */
    if (op->pid && !op->reaped)
        waitpid(op->pid, NULL, 0);
    terminal_reclaim(&tree->manager->terminal, op->pid);
    main_pid_free(tree);
    tree->stage = PROC_TREE_EMPTY;
    if (tree->released)
        exit_handling_retire(tree);
    else
        tree->manager->events->failed(tree->owner, op->code,
                                      op->reason ? op->reason : "cannot run: out of memory");
}

static void on_spawned(struct proc_tree *tree, const struct spawn_op *op)
{
    struct proc_manager *manager = tree->manager;
    tree->pid = tree->first_pid = op->pid;
    tree->stage = PROC_TREE_RUNNING;
    proc_table_add_pid(&manager->table, tree);
    if (op->reaped)
        reaper_main_ended(tree, op->status);
    if (tree->released) {
        proc_tree_signal(tree, SIGKILL, true);
        return;
    }
    struct proc_tree_description description = proc_tree_description(tree);
    state_file_record(&manager->state_file, tree->slot, &description, op->pid, op->began,
                      procfs_ticks_now());
    main_pid_start_polling(tree);
    manager->events->spawned(tree->owner, op->pid);
}

void proc_tree_on_spawn_done(struct spawner *spawner, struct spawn_op *op)
{
    struct proc_manager *manager = CONTAINER_OF(spawner, struct proc_manager, spawner);
    list_remove(&op->unanswered);
    /* A scan of /proc may have listed the child before the spawn had its pid. */
    pid_owners_forget(&manager->owners, op->pid);
    if (op->keeps_session && op->pid)
        terminal_adopt(&manager->terminal, op->pid);
    if (op->code || !op->pid)
        on_spawn_failed(op->tree, op);
    else
        on_spawned(op->tree, op);
    spawn_op_free(op);
    exit_handling_due(manager);
}

static void cancel_spawn(struct proc_tree *tree)
{
    LIST_EACH (link, &tree->manager->spawner.unanswered) {
        struct spawn_op *op = CONTAINER_OF(link, struct spawn_op, unanswered);
        if (op->tree != tree)
            continue;
        op->cancelled = true;
        if (!op->reaped)
            send_signal(TO_PROCESS, op->pid, SIGKILL);
    }
}

void proc_tree_release(struct proc_tree *tree)
{
    struct proc_manager *manager = tree->manager;
    tree->released = true;
    manager->released_count++;
    main_pid_drop_file(tree);
    switch (tree->stage) {
    case PROC_TREE_SPAWNING:
        cancel_spawn(tree);
        break;
    case PROC_TREE_RUNNING:
        proc_tree_signal(tree, SIGKILL, true);
        break;
    case PROC_TREE_ENDED:
    case PROC_TREE_DAEMONISING:
    case PROC_TREE_LINGERING:
        tree->killing = true;
        proc_tree_move(tree, &manager->due);
        reaper_wake(manager);
        break;
    case PROC_TREE_EMPTY:
        main_pid_free(tree);
        exit_handling_retire(tree);
        break;
    }
}

void proc_tree_set_owner(struct proc_tree *tree, void *owner)
{
    tree->owner = owner;
}

uint32_t proc_tree_slot(const struct proc_tree *tree)
{
    return tree->slot;
}

void proc_tree_describe(struct proc_tree *tree)
{
    if (tree->stage == PROC_TREE_SPAWNING)
        return;
    struct proc_tree_description description = proc_tree_description(tree);
    state_file_amend(&tree->manager->state_file, tree->slot, &description, 0, 0);
}
