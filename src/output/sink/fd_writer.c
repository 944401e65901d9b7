#include "output/sink/fd_writer.h"

#include "base/file.h"
#include "base/safe_open.h"
#include "base/socket_path.h"
#include "output/lines.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

/* Harmless by default, and of no use to the daemon or to a command that it forwards signals to. */
#define INTERRUPTION SIGURG
enum { LONGEST_WAIT_NS = 1000 * 1000 };

static int socket_type(int fd)
{
    int type = 0;
    getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){sizeof type});
    return type;
}

static struct fd_writer classify(int fd, enum fd_writer_kind stream_kind)
{
    struct stat status;
    if (fstat(fd, &status) < 0)
        return (struct fd_writer){fd, stream_kind, false};
    if (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode))
        return (struct fd_writer){fd, FD_WRITER_FILE, false};
    if (S_ISSOCK(status.st_mode))
        return (struct fd_writer){fd, FD_WRITER_SOCKET, false};
    return (struct fd_writer){fd, stream_kind, S_ISCHR(status.st_mode) && isatty(fd)};
}

/* O_NONBLOCK on the inherited description would reach our parent and every `inherit` service. */
static int open_again(const struct fd_writer *shared)
{
    const int flags = O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
    bool is_pty_master = shared->is_terminal && ioctl(shared->fd, TIOCGPTN, &(unsigned){0}) == 0;
    if (is_pty_master || (fcntl(shared->fd, F_GETFL) & O_ACCMODE) == O_RDONLY)
        return -1;

    int fd = open(safe_pin(shared->fd).path, flags);
    /* After su the terminal belongs to another user, but is still ours under this name. */
    if (fd < 0 && shared->is_terminal && tcgetpgrp(shared->fd) >= 0)
        fd = open("/dev/tty", flags);
    return fd;
}

struct fd_writer fd_writer_borrow(int fd)
{
    struct fd_writer fd_writer = classify(fd, FD_WRITER_SHARED);
    int own = fd_writer.kind == FD_WRITER_SHARED ? open_again(&fd_writer) : -1;
    if (own >= 0) {
        fd_writer.fd = own;
        fd_writer.kind = FD_WRITER_PRIVATE;
    }
    return fd_writer;
}

struct fd_writer fd_writer_adopt(int fd)
{
    struct fd_writer fd_writer = classify(fd, FD_WRITER_PRIVATE);
    if (fd_writer.kind == FD_WRITER_SOCKET && socket_type(fd) == SOCK_DGRAM)
        fd_writer.kind = FD_WRITER_SYSLOG;
    return fd_writer;
}

static int connect_to(const char *path, int type)
{
    struct sockaddr_un address;
    if (!socket_path_address(path, &address))
        return -1;
    int fd = socket(AF_UNIX, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || connect(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    file_close(fd);
    return -1;
}

bool fd_writer_connect(struct fd_writer *fd_writer, const char *path)
{
    int fd = connect_to(path, SOCK_DGRAM);
    if (fd < 0 && errno == EPROTOTYPE)
        fd = connect_to(path, SOCK_STREAM);
    if (fd < 0)
        return false;
    fd_writer_close(fd_writer);
    *fd_writer = fd_writer_adopt(fd);
    return true;
}

void fd_writer_close(struct fd_writer *fd_writer)
{
    if (fd_writer->fd > STDERR_FILENO)
        close(fd_writer->fd);
    fd_writer->fd = -1;
}

/* A pipe keeps a write of up to PIPE_BUF in one piece, so no other writer lands inside a line. */
static size_t atomic_size(const char *bytes, size_t size)
{
    if (size <= PIPE_BUF)
        return size;
    size_t whole = lines_whole_size(bytes, PIPE_BUF);
    return whole ? whole : PIPE_BUF;
}

static void on_interruption(int number UNUSED)
{
}

/* Poll promises a terminal room for only one byte, and another writer may fill a pipe before we
 * do. So a timer cuts the write short. Other threads block all signals, which leaves it to us. */
static ssize_t write_briefly(int fd, const char *bytes, size_t size)
{
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = INTERRUPTION};
    timer_t timer;
    if (timer_create(CLOCK_MONOTONIC, &event, &timer) < 0)
        return write(fd, bytes, 1);

    struct sigaction old_action;
    sigset_t interruption, old_mask;
    sigemptyset(&interruption);
    sigaddset(&interruption, INTERRUPTION);
    sigaction(INTERRUPTION, &(struct sigaction){.sa_handler = on_interruption}, &old_action);
    pthread_sigmask(SIG_UNBLOCK, &interruption, &old_mask);
    const struct timespec period = {.tv_nsec = LONGEST_WAIT_NS};
    timer_settime(timer, 0, &(struct itimerspec){period, period}, NULL);

    ssize_t written = write(fd, bytes, size);
    int cause = errno;

    timer_delete(timer);
    pthread_sigmask(SIG_SETMASK, &old_mask, NULL);
    sigaction(INTERRUPTION, &old_action, NULL);
    errno = cause;
    return written;
}

static ssize_t write_shared(const struct fd_writer *fd_writer, const char *bytes, size_t size)
{
#ifdef RWF_NOWAIT
    ssize_t written =
        pwritev2(fd_writer->fd, &(struct iovec){(void *)bytes, size}, 1, -1, RWF_NOWAIT);
    if (written >= 0 || (errno != EOPNOTSUPP && errno != ENOSYS && errno != EPERM))
        return written;
#endif

    if (poll(&(struct pollfd){.fd = fd_writer->fd, .events = POLLOUT}, 1, 0) <= 0) {
        errno = EAGAIN;
        return -1;
    }
    return write_briefly(fd_writer->fd, bytes, size);
}

static ssize_t send_line(int fd, const char *bytes, size_t size)
{
    size = lines_first_size(bytes, size);
    size_t length = size - (bytes[size - 1] == '\n');
    return send(fd, bytes, length, MSG_NOSIGNAL) < 0 ? -1 : (ssize_t)size;
}

ssize_t fd_writer_send_entry(const struct fd_writer *fd_writer, const char *bytes, size_t size)
{
    static char head[] = "PRIORITY=6\nSYSLOG_FACILITY=3\nSYSLOG_IDENTIFIER=",
                middle[] = "\nMESSAGE=";
    size = lines_first_size(bytes, size);
    size_t path_length = strnlen(bytes, size - 1);
    struct iovec parts[] = {
        {head, sizeof head - 1},
        {(void *)bytes, path_length},
        {middle, sizeof middle - 1},
        {(void *)(bytes + path_length + 1), size - path_length - 1},
    };
    struct msghdr entry = {.msg_iov = parts, .msg_iovlen = COUNT_OF(parts)};
    return sendmsg(fd_writer->fd, &entry, MSG_NOSIGNAL) < 0 ? -1 : (ssize_t)size;
}

ssize_t fd_writer_write(const struct fd_writer *fd_writer, const char *bytes, size_t size)
{
    switch (fd_writer->kind) {
    case FD_WRITER_FILE:
        break;
    case FD_WRITER_PRIVATE:
        size = atomic_size(bytes, size);
        break;
    case FD_WRITER_SHARED:
        return write_shared(fd_writer, bytes, atomic_size(bytes, size));
    case FD_WRITER_SOCKET:
        return send(fd_writer->fd, bytes, atomic_size(bytes, size), MSG_DONTWAIT | MSG_NOSIGNAL);
    case FD_WRITER_SYSLOG:
        return send_line(fd_writer->fd, bytes, size);
    }
    return write(fd_writer->fd, bytes, size);
}
