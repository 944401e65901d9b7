#include "process/proc_tree.h"

#include "process/exit_handling.h"
#include "process/send_signal.h"
#include "process/track/main_pid.h"
#include "process/track/membership.h"

#include <signal.h>
#include <sys/wait.h>

static struct proc_tree *take_slot(struct proc_manager *manager)
{
    struct proc_tree *tree = list_is_empty(&manager->spent)
                                 ? proc_table_create(&manager->table, PROC_TABLE_ANY_SLOT)
                                 : proc_tree_at(manager->spent.previous);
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
    if (request->takes_terminal)
        op->terminal = terminal_offer(&manager->terminal);
    return (!request->pid_file || main_pid_new(tree, request)) &&
           spawner_submit(&manager->spawner, op);
}

struct proc_tree *proc_tree_spawn(struct proc_manager *manager,
                                  const struct proc_tree_request *request, struct error *error)
{
    /* Without the file, the next daemon would not even know our mark. A start goes on anyway. */
    if (manager->state_file.fd < 0)
        proc_manager_repair_state(manager, error);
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

static void answer_failed(struct proc_tree *tree, const struct spawn_op *op)
{
    /* It is already on its way out, and its cgroup is free once it is. */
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

static void answer_spawned(struct proc_tree *tree, const struct spawn_op *op)
{
    struct proc_manager *manager = tree->manager;
    tree->pid = tree->first_pid = op->pid;
    tree->stage = PROC_TREE_RUNNING;
    proc_table_add_pid(&manager->table, tree);
    if (op->reaped)
        exit_handling_main_ended(tree, op->status);
    if (tree->released) {
        proc_tree_signal(tree, SIGKILL, true);
        return;
    }
    state_file_record(&manager->state_file, tree->slot, op->member, op->pid, op->began,
                      procfs_ticks_now());
    main_pid_start_polling(tree);
    manager->events->spawned(tree->owner, op->pid);
}

void proc_tree_answer(struct spawner *spawner, struct spawn_op *op)
{
    struct proc_manager *manager = CONTAINER_OF(spawner, struct proc_manager, spawner);
    list_remove(&op->unanswered);
    /* A census may have met it before its pid was known. */
    pid_owners_forget(&manager->owners, op->pid);
    if (op->keeps_session && op->pid)
        terminal_adopt(&manager->terminal, op->pid);
    if (op->code || !op->pid)
        answer_failed(op->tree, op);
    else
        answer_spawned(op->tree, op);
    spawn_op_free(op);
    exit_handling_due(manager);
}

static void signal_main(struct proc_tree *tree, int signal)
{
    int pidfd = main_pid_pidfd(tree);
    if (pidfd >= 0) {
        send_signal(TO_PIDFD, pidfd, signal);
        return;
    }
    send_signal(TO_PROCESS, tree->pid, signal);
    proc_tree_move(tree, &tree->manager->signalled);
}

void proc_tree_signal(struct proc_tree *tree, int signal, bool whole_tree)
{
    struct proc_manager *manager = tree->manager;
    if (tree->stage == PROC_TREE_SPAWNING || tree->stage == PROC_TREE_EMPTY)
        return;
    tree->signalled = true;
    tree->killing |= whole_tree && signal == SIGKILL;

    /* The others first, so that the main process cannot react by starting one that we then hit. */
    bool reached_main = whole_tree && membership_signal(tree, signal);
    if (tree->stage == PROC_TREE_RUNNING && !reached_main)
        signal_main(tree, signal);

    /* There is no use in waiting for its pid file: the launcher's end is the end. */
    if (tree->stage == PROC_TREE_LAUNCHED) {
        tree->stage = PROC_TREE_ENDED;
        proc_tree_move(tree, &manager->due);
        reaper_wake(manager);
    }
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
    case PROC_TREE_LAUNCHED:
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

void proc_tree_describe(struct proc_tree *tree, const struct member *member)
{
    if (tree->stage != PROC_TREE_SPAWNING)
        state_file_amend(&tree->manager->state_file, tree->slot, member, 0, 0);
}
