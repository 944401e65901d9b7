#include "control/instance_lock.h"

#include "base/pid.h"
#include "base/random.h"
#include "base/socket_path.h"

#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifndef STATX_INO /* musl before 1.2.5 */
#include <linux/stat.h>
#endif

struct prefix {
    char text[sizeof "@scoped/0123456789abcdef/"];
};

/* FNV-1a */
static uint64_t add_to_hash(uint64_t hash, const char *text)
{
    for (; *text; text++)
        hash = (hash ^ (uint8_t)*text) * UINT64_C(0x100000001b3);
    return hash;
}

/* As realpath, but the components that do not exist are taken as they are written. */
static bool resolve(const char *path, char resolved[PATH_MAX])
{
    char head[PATH_MAX];
    if (snprintf(head, sizeof head, "%s%s", *path == '/' ? "" : "./", path) >= PATH_MAX)
        return false;
    char *const end = head + strlen(head), *tail;
    do {
        if (!(tail = strrchr(head, '/')))
            return false;
        *tail = '\0';
    } while (!realpath(*head ? head : "/", resolved));

    size_t length = strcmp(resolved, "/") == 0 ? 0 : strlen(resolved);
    for (; tail < end && length < PATH_MAX; tail += strlen(tail + 1) + 1)
        if (tail[1] && strcmp(tail + 1, ".") != 0)
            length += (size_t)snprintf(resolved + length, PATH_MAX - length, "/%s", tail + 1);
    return length < PATH_MAX;
}

/* Containers may share a network namespace, and each have a /run of their own. The root of the
 * mount tells them apart, and unlike the directories below it, it cannot be removed. */
static uint64_t add_mount_root(uint64_t hash, char *path)
{
    struct {
        uint64_t major, minor, inode;
    } root = {0};
    for (char *slash; (slash = strrchr(path, '/'));) {
        struct statx file;
        *slash = '\0';
        if (syscall(SYS_statx, AT_FDCWD, *path ? path : "/", 0, STATX_INO, &file) < 0)
            continue;
        /* Before Linux 5.8, only a change of device shows a mount. */
        if (root.inode && (root.major != file.stx_dev_major || root.minor != file.stx_dev_minor))
            break;
        root.major = file.stx_dev_major;
        root.minor = file.stx_dev_minor;
        root.inode = file.stx_ino;
        if (file.stx_attributes & STATX_ATTR_MOUNT_ROOT)
            break;
    }
    char text[64];
    snprintf(text, sizeof text, " %" PRIu64 ":%" PRIu64 " %" PRIu64, root.major, root.minor,
             root.inode);
    return add_to_hash(hash, text);
}

/* Daemons of different releases must agree on it. */
static bool prefix_of(const char *path, struct prefix *prefix)
{
    char resolved[PATH_MAX];
    if (!resolve(path, resolved))
        return false;
    uint64_t hash = add_to_hash(UINT64_C(0xcbf29ce484222325), resolved);
    snprintf(prefix->text, sizeof prefix->text, "@scoped/%016" PRIx64 "/",
             add_mount_root(hash, resolved));
    return true;
}

/* Calls bind or connect with a name that begins with @. Returns the socket, or -1. */
static int open_abstract(const char *name, bool binds)
{
    struct sockaddr_un address;
    socklen_t size = socket_path_parse(name, &address);
    if (!size)
        return -1;
    const struct sockaddr *generic = (const struct sockaddr *)&address;
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || (binds ? bind(fd, generic, size) == 0 && listen(fd, SOMAXCONN) == 0
                         : connect(fd, generic, size) == 0))
        return fd;
    close(fd);
    return -1;
}

int instance_lock_take(const char *path)
{
    struct prefix prefix;
    if (!prefix_of(path, &prefix))
        return -1;

    char name[SOCKET_PATH_SIZE];
    snprintf(name, sizeof name, "%s%016" PRIx64, prefix.text, random_number());
    return open_abstract(name, true);
}

static bool peer_of(int connection, struct ucred *peer)
{
    return getsockopt(connection, SOL_SOCKET, SO_PEERCRED, peer, &(socklen_t){sizeof *peer}) == 0;
}

bool listener_has_ended(int connection, int wait_ms)
{
    /* The pid is 0 for a process of another PID namespace. */
    struct ucred peer;
    return peer_of(connection, &peer) && peer.pid > 0 && pid_ends_within(peer.pid, wait_ms);
}

static bool is_another_daemons(const char *name)
{
    int fd = open_abstract(name, false);
    if (fd < 0)
        return false;
    struct ucred peer;
    bool held = peer_of(fd, &peer) && (peer.uid == geteuid() || peer.uid == 0) &&
                peer.pid != getpid() && !listener_has_ended(fd, DYING_DAEMON_MS);
    close(fd);
    return held;
}

bool instance_lock_is_held(const char *path)
{
    struct prefix prefix;
    FILE *sockets = prefix_of(path, &prefix) ? fopen("/proc/net/unix", "re") : NULL;
    if (!sockets)
        return false;
    bool held = false;
    for (char line[256]; !held && fgets(line, sizeof line, sockets);) {
        line[strcspn(line, "\n")] = '\0';
        const char *name = strstr(line, prefix.text);
        held = name && is_another_daemons(name);
    }
    fclose(sockets);
    return held;
}
