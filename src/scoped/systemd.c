#include "scoped/systemd.h"

#include "base/socket_path.h"
#include "core/status.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* STATUS= updates are batched, so that starting thousands of members does not flood systemd. */
static const double NEWS_DELAY = 0.2;

static bool send_text(const struct systemd *systemd, const char *text)
{
    return sendto(systemd->fd, text, strlen(text), MSG_DONTWAIT | MSG_NOSIGNAL,
                  (const struct sockaddr *)&systemd->address, systemd->address_size) >= 0;
}

static void describe_tree(struct member *root, char *text, size_t size)
{
    const char *state = member_state_name(member_state(root));
    struct wait wait;
    const struct member *awaited = NULL;
    for (const struct member *scope = root; scope && scope->spec->kind == SPEC_SCOPE;) {
        scope = member_waits(scope, &wait) && wait.member && wait.member->parent == scope
                    ? wait.member
                    : NULL;
        awaited = scope ? scope : awaited;
    }
    if (awaited) {
        snprintf(text, size, "%s: waiting for %s", state, awaited->spec->path);
        return;
    }
    size_t running = 0, failed = 0;
    MEMBER_EACH_WITHIN (member, root) {
        running += member_state(member) == STATE_RUNNING;
        failed += member_state(member) == STATE_FAILED;
    }
    snprintf(text, size, "%s: %zu running, %zu failed", state, running, failed);
}

static void tell_later(struct systemd *systemd)
{
    if (ev_is_active(&systemd->news))
        return;
    ev_timer_set(&systemd->news, NEWS_DELAY, 0);
    ev_timer_start(systemd->loop, &systemd->news);
}

static void tell_now(struct systemd *systemd)
{
    struct member *root = core_root(systemd->core);
    bool stopping = core_is_shutting_down(systemd->core);
    bool ready = systemd->reloading ? !stopping && !status_is_reloading(systemd->core)
                                    : member_state(root) == STATE_ACTIVE;
    char status[256], text[sizeof status + 32];
    describe_tree(root, status, sizeof status);
    snprintf(text, sizeof text, "%s%sSTATUS=%s\n", ready && !systemd->said_ready ? "READY=1\n" : "",
             stopping && !systemd->said_stopping ? "STOPPING=1\n" : "", status);
    if (send_text(systemd, text)) {
        systemd->said_ready |= ready;
        systemd->said_stopping |= stopping;
        systemd->reloading &= !ready && !stopping;
        if (systemd->reloading) /* no event marks the end of one that fails */
            tell_later(systemd);
    } else if (errno == EAGAIN) {
        tell_later(systemd);
    }
}

static void on_event(struct observer *observer, const struct event *event)
{
    struct systemd *systemd = CONTAINER_OF(observer, struct systemd, observer);
    if (event->kind == EVENT_STATE && !event->member->parent)
        tell_now(systemd);
    if (event->kind == EVENT_STATE || event->kind == EVENT_RELOADED)
        tell_later(systemd);
}

static void on_news(struct ev_loop *loop UNUSED, ev_timer *watcher, int events UNUSED)
{
    tell_now(CONTAINER_OF(watcher, struct systemd, news));
}

static void on_watchdog(struct ev_loop *loop UNUSED, ev_timer *watcher, int events UNUSED)
{
    send_text(CONTAINER_OF(watcher, struct systemd, watchdog), "WATCHDOG=1\n");
}

static void start_watchdog(struct systemd *systemd)
{
    const char *period = getenv("WATCHDOG_USEC"), *pid = getenv("WATCHDOG_PID");
    double half = period ? (double)strtoll(period, NULL, 10) / SECOND / 2 : 0;
    ev_timer_init(&systemd->watchdog, on_watchdog, 0, half);
    if (half > 0 && (!pid || strtol(pid, NULL, 10) == getpid()))
        ev_timer_start(systemd->loop, &systemd->watchdog);
}

static bool find_listener(struct systemd *systemd)
{
    const char *name = getenv("NOTIFY_SOCKET");
    if (!name || !*name || !(systemd->address_size = socket_path_parse(name, &systemd->address)))
        return false;
    systemd->fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    return systemd->fd >= 0;
}

void systemd_start(struct systemd *systemd, struct ev_loop *loop, struct core *core)
{
    *systemd = (struct systemd){.core = core, .observer.notify = on_event};
    if (!find_listener(systemd))
        return;
    systemd->loop = loop;
    ev_init(&systemd->news, on_news);
    core_observe(core, &systemd->observer);
    start_watchdog(systemd);
    tell_later(systemd); /* an upgrade may have cut off the READY=1 after a reload */
}

void systemd_begin_reload(struct systemd *systemd)
{
    if (!systemd->said_ready || systemd->said_stopping)
        return;
    char text[64];
    snprintf(text, sizeof text, "RELOADING=1\nMONOTONIC_USEC=%" PRId64 "\n", monotonic_now());
    if (!send_text(systemd, text))
        return;
    systemd->said_ready = false;
    systemd->reloading = true;
    tell_later(systemd);
}

void systemd_stop(struct systemd *systemd)
{
    if (!systemd->loop)
        return;
    list_remove(&systemd->observer.link);
    ev_timer_stop(systemd->loop, &systemd->news);
    ev_timer_stop(systemd->loop, &systemd->watchdog);
    close(systemd->fd);
}
