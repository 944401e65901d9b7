/* The methods that read log files. */
#include "gateway/broker.h"
#include "gateway/gateway.h"
#include "gateway/rpc/methods.h"
#include "gateway/rpc/processes.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

/* For one request. A whole log of supervisord's default size fits. */
enum { MOST_LOG_BYTES = 64 * 1024 * 1024 };
#define TOO_MUCH "a request may read at most 64 MiB of logs"

struct log {
    int fd;
    int64_t size;
};

static bool open_log(struct log *log, const char *path)
{
    log->fd = broker_open_log(path);
    log->size = log->fd < 0 ? 0 : lseek(log->fd, 0, SEEK_END);
    return log->fd >= 0;
}

/* Closes the log. NULL if that is more than the request may still read. */
static json_t *take(struct rpc_call *call, const struct log *log, int64_t offset, int64_t length)
{
    json_t *text = NULL;
    length = MAX(0, MIN(length, log->size - offset));
    if (length <= MOST_LOG_BYTES - (int64_t)call->log_bytes) {
        char *bytes = gateway_allocate((size_t)length + 1);
        ssize_t count = pread(log->fd, bytes, (size_t)length, offset);
        call->log_bytes += (size_t)length;
        text = json_stringn_nocheck(bytes, count < 0 ? 0 : (size_t)count);
        free(bytes);
    }
    close(log->fd);
    return text;
}

static void read_log(struct rpc_call *call, const char *path, int64_t offset, int64_t length)
{
    struct log log;
    if (!open_log(&log, path)) {
        call_fail(call, errno == ENOENT ? RPC_NO_FILE : RPC_FAILED,
                  errno == ENOENT && *path ? path : NULL);
        return;
    }
    if (length < 0 || (offset < 0 && length != 0)) {
        close(log.fd);
        call_fail(call, RPC_BAD_ARGUMENTS, NULL);
        return;
    }
    json_t *text = take(call, &log, offset < 0 ? MAX(0, log.size + offset) : offset,
                        length ? length : log.size);
    if (text)
        call_return(call, text);
    else
        call_fail(call, RPC_FAILED, TOO_MUCH);
}

/* "" if it has none. NULL, after the fault, if there is no such process. */
static const char *find_log(struct rpc_call *call)
{
    const json_t *process = processes_find(call->table, call_text(call, 0));
    if (process)
        return field_text(process, call->method->flags & METHOD_STDERR ? "stderr_logfile"
                                                                       : "stdout_logfile");
    call_fail(call, RPC_BAD_NAME, call_text(call, 0));
    return NULL;
}

void logs_read_main(struct rpc_call *call)
{
    read_log(call, field_text(call->table, "logfile"), call_number(call, 0), call_number(call, 1));
}

void logs_read_process(struct rpc_call *call)
{
    const char *path = find_log(call);
    if (path)
        read_log(call, path, call_number(call, 1), call_number(call, 2));
}

/* Clients rely on supervisord's rule: if anything is new, the text is the last `length` bytes,
 * however many of them the client has had. */
void logs_tail_process(struct rpc_call *call)
{
    int64_t offset = call_number(call, 1), length = call_number(call, 2);
    const char *path = find_log(call);
    struct log log;
    if (!path)
        return;
    if (!open_log(&log, path)) {
        call_return(call,
                    json_pack("[sIb]", "", (json_int_t)(errno == ENOENT ? 0 : offset), false));
        return;
    }
    bool overflows = log.size > offset + length;
    if (offset >= log.size)
        length = 0;
    json_t *text = take(call, &log, MAX(0, log.size - length), length);
    if (text)
        call_return(call, json_pack("[oIb]", text, (json_int_t)log.size, overflows));
    else
        call_fail(call, RPC_FAILED, TOO_MUCH);
}
