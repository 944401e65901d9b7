#include "gateway/rpc/tail.h"

#include "base/duration.h"
#include "base/file.h"
#include "base/text.h"
#include "gateway/broker.h"
#include "gateway/gateway.h"
#include "gateway/rpc/processes.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

enum { FIRST_BYTES = 1024, CHUNK_SIZE = 64 * 1024 };

#define POLL_SPAN (100 * MILLISECOND)
#define CONGESTED_POLL_SPAN (10 * MILLISECOND)

struct tail {
    struct exchange *exchange;
    struct event *timer;
    int fd;
    off_t offset;
    char path[];
};

static void release(void *state)
{
    struct tail *tail = state;
    event_free(tail->timer);
    close(tail->fd);
    free(tail);
}

/* Returns whether it has reached the end of the file. */
static bool send_new_bytes(struct tail *tail)
{
    static const char truncated[] = "==> File truncated <==\n";
    if (lseek(tail->fd, 0, SEEK_END) < tail->offset) {
        exchange_send(tail->exchange, truncated, strlen(truncated));
        tail->offset = 0;
    }
    while (!exchange_is_congested(tail->exchange)) {
        char bytes[CHUNK_SIZE];
        ssize_t count = pread(tail->fd, bytes, sizeof bytes, tail->offset);
        if (count <= 0)
            return true;
        exchange_send(tail->exchange, bytes, (size_t)count);
        tail->offset += count;
    }
    return false;
}

static bool is_same_file(int a, int b)
{
    struct stat first, second;
    return fstat(a, &first) == 0 && fstat(b, &second) == 0 && file_is_same(&first, &second);
}

/* A rotated file is read to its end after its successor was seen, so that nothing is missed. */
static void on_timer(UNUSED evutil_socket_t fd, UNUSED short events, void *context)
{
    struct tail *tail = context;
    int current = broker_open_log(tail->path);
    bool is_at_end = send_new_bytes(tail);
    if (current >= 0 && is_at_end && !is_same_file(current, tail->fd)) {
        close(tail->fd);
        tail->fd = current;
        tail->offset = 0;
        is_at_end = send_new_bytes(tail);
    } else if (current >= 0) {
        close(current);
    }
    evtimer_add(tail->timer,
                &(struct timeval){.tv_usec = is_at_end ? POLL_SPAN : CONGESTED_POLL_SPAN});
}

static void follow(struct exchange *exchange, const char *path, const char *problem)
{
    int fd = broker_open_log(path);
    if (fd < 0) {
        exchange_reply_line(exchange, problem ? HTTP_SERVUNAVAIL : HTTP_NOTFOUND,
                            problem ? problem : "there is no such log file");
        return;
    }
    off_t size = lseek(fd, 0, SEEK_END);
    struct tail *tail = exchange->state = gateway_allocate(sizeof *tail + strlen(path) + 1);
    exchange->release = release;
    tail->exchange = exchange;
    tail->timer = gateway_need(evtimer_new(gateway.loop, on_timer, tail));
    tail->fd = fd;
    tail->offset = MAX(0, size - FIRST_BYTES);
    memcpy(tail->path, path, strlen(path));
    exchange_begin_stream(exchange, "text/plain;charset=utf-8");
    event_active(tail->timer, EV_TIMEOUT, 0);
}

static void on_table_for_process(void *context, json_t *table, const char *problem)
{
    struct exchange *exchange = context;
    char *name = exchange->path + strlen("/logtail/"), *slash = strrchr(name, '/');
    bool is_stderr = text_equal(slash, "/stderr");
    if (is_stderr || text_equal(slash, "/stdout"))
        *slash = '\0';
    const json_t *process = processes_find(table, name);
    follow(exchange, field_text(process, is_stderr ? "stderr_logfile" : "stdout_logfile"), problem);
}

void tail_serve_process(struct exchange *exchange)
{
    processes_fetch(exchange, NULL, true, on_table_for_process, exchange);
}

static void on_table_for_main(void *exchange, json_t *table, const char *problem)
{
    follow(exchange, field_text(table, "logfile"), problem);
}

void tail_serve_main(struct exchange *exchange)
{
    processes_fetch(exchange, "", false, on_table_for_main, exchange);
}
