#include "process/port_holder.h"

#include "process/procfs.h"

#include <dirent.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Of /proc/net/tcp. */
enum { COLUMN_LOCAL = 1, COLUMN_STATE = 3, COLUMN_UID = 7, COLUMN_INODE = 9, COLUMNS };

struct search {
    unsigned port;
    bool listens;
    char link[48]; /* as /proc shows the socket */
    struct port_holder holder;
};

static void consider_socket(struct search *search, char *line)
{
    char *columns[COLUMNS], *rest = NULL;
    for (int i = 0; i < COLUMNS; i++)
        if (!(columns[i] = strtok_r(i == 0 ? line : NULL, " ", &rest)))
            return;
    const char *port = strchr(columns[COLUMN_LOCAL], ':');
    if (!port || strtoul(port + 1, NULL, 16) != search->port ||
        strcmp(columns[COLUMN_INODE], "0") == 0)
        return;
    search->listens = strtoul(columns[COLUMN_STATE], NULL, 16) == TCP_LISTEN;
    search->holder.uid = (uid_t)strtoul(columns[COLUMN_UID], NULL, 10);
    snprintf(search->link, sizeof search->link, "socket:[%.20s]", columns[COLUMN_INODE]);
}

static void find_socket(struct search *search, const char *table)
{
    FILE *file = fopen(table, "re");
    if (!file)
        return;
    for (char line[256]; !search->listens && fgets(line, sizeof line, file);)
        consider_socket(search, line);
    fclose(file);
}

static void consider_process(void *context, pid_t pid)
{
    struct search *search = context;
    char path[sizeof "/proc/-2147483648/fd"], link[sizeof search->link];
    snprintf(path, sizeof path, "/proc/%d/fd", pid);
    DIR *directory = search->holder.pid ? NULL : opendir(path);
    if (!directory)
        return;
    for (const struct dirent *entry; !search->holder.pid && (entry = readdir(directory));) {
        ssize_t length = readlinkat(dirfd(directory), entry->d_name, link, sizeof link);
        if (length == (ssize_t)strlen(search->link) && !memcmp(link, search->link, (size_t)length))
            search->holder.pid = pid;
    }
    closedir(directory);
}

struct port_holder port_holder_find(unsigned port)
{
    struct search search = {.port = port, .holder.uid = (uid_t)-1};
    find_socket(&search, "/proc/net/tcp");
    find_socket(&search, "/proc/net/tcp6");
    struct procfs procfs;
    struct proc_stat stat;
    if (procfs_open(&procfs) && procfs_works(&procfs) && *search.link) {
        consider_process(&search, getpid());
        procfs_each_pid(&procfs, consider_process, &search);
        if (search.holder.pid && procfs_stat(&procfs, search.holder.pid, &stat))
            memcpy(search.holder.name, stat.name, sizeof search.holder.name);
    }
    procfs_close(&procfs);
    return search.holder;
}
