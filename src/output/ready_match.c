/* ready = log:REGEX. Lines are matched as they are read, for a few milliseconds at most. What is
 * left waits in a backlog, and each turn of the loop serves one log that has a backlog. */
#include "base/pattern.h"
#include "output/internal.h"

#include <stdlib.h>

enum {
    LONGEST_MATCHED = 4096,
    FULL_BACKLOG = 64 * 1024,
    STEPS_PER_TURN = 500 * 1000,
    STEPS_AT_EXIT = 20 * STEPS_PER_TURN,
};

struct ready_match {
    struct log *log;
    struct pattern *pattern;
    void (*matched)(void *context);
    void *context;
    struct buffer backlog; /* for each line, a struct pattern_text and then its bytes */
    struct list link;      /* in output.matching, while there is a backlog */
    bool has_warned;
};

static struct ready_match *match_of(const struct log *log)
{
    return log && log->extra ? log->extra->ready_match : NULL;
}

bool log_expect(struct log *log, const char *pattern, void (*matched)(void *context), void *context,
                struct error *error)
{
    if (!log)
        return error_set(error, "cannot look for '%s' in output that is not captured", pattern);
    struct ready_match *match = log_provide_extra(log) ? malloc(sizeof *match) : NULL;
    if (!match)
        return error_set_errno(error, "cannot look for '%s'", pattern);
    struct error reason;
    *match = (struct ready_match){.log = log, .matched = matched, .context = context};
    if (!(match->pattern = pattern_new(pattern, &reason))) {
        free(match);
        return error_set(error, "cannot look for '%s': %s", pattern, reason.message);
    }
    list_init(&match->link);
    log_expect_nothing(log);
    log->extra->ready_match = match;
    return true;
}

void log_expect_nothing(struct log *log)
{
    struct ready_match *match = match_of(log);
    if (!match)
        return;
    list_remove(&match->link);
    pattern_free(match->pattern);
    buffer_free(&match->backlog);
    free(match);
    log->extra->ready_match = NULL;
}

static void warn_of_skipped_line(struct ready_match *match, const char *reason)
{
    if (!match->has_warned)
        output_say(match->log->output, LEVEL_WARNING, match->log->path,
                   "ready = log: skipped a line, and may skip more: %s", reason);
    match->has_warned = true;
}

/* A match frees `match`. */
static enum pattern_result search(struct ready_match *match, struct pattern_text text, long *steps)
{
    enum pattern_result result = pattern_search(match->pattern, text, steps);
    if (result == PATTERN_TOO_COSTLY)
        warn_of_skipped_line(match, "its back-references take too much time or memory");
    if (result == PATTERN_MATCH) {
        struct ready_match ended = *match;
        log_expect_nothing(match->log);
        ended.matched(ended.context);
    }
    return result;
}

static void work_off_backlog(struct ready_match *match, long steps)
{
    size_t done = 0;
    for (struct pattern_text text; done < match->backlog.length;) {
        memcpy(&text, match->backlog.data + done, sizeof text);
        text.bytes = match->backlog.data + done + sizeof text;
        enum pattern_result result = search(match, text, &steps);
        if (result == PATTERN_MATCH)
            return;
        if (result == PATTERN_PAUSED)
            break;
        done += sizeof text + (size_t)text.length;
    }
    if (done > 0)
        buffer_drop_front(&match->backlog, done);
    list_remove(&match->link);
    if (match->backlog.length > 0)
        list_append(&match->log->output->matching, &match->link);
}

static void on_turn(struct ev_loop *loop, ev_idle *idle, int events UNUSED)
{
    struct list *matching = &CONTAINER_OF(idle, struct output, matcher)->matching;
    if (list_is_empty(matching))
        ev_idle_stop(loop, idle);
    else
        work_off_backlog(CONTAINER_OF(matching->next, struct ready_match, link), STEPS_PER_TURN);
}

static void postpone(struct ready_match *match, struct pattern_text text)
{
    struct output *output = match->log->output;
    if (!buffer_reserve(&match->backlog, sizeof text + (size_t)text.length)) {
        match->backlog.failed = false;
        if (match->backlog.length == 0)
            pattern_reset(match->pattern);
        warn_of_skipped_line(match, "there is no memory to keep it");
        return;
    }
    buffer_add(&match->backlog, &text, sizeof text);
    buffer_add(&match->backlog, text.bytes, (size_t)text.length);
    if (list_is_empty(&match->link))
        list_append(&output->matching, &match->link);
    if (!ev_is_active(&output->matcher)) {
        ev_idle_init(&output->matcher, on_turn);
        /* At a lower priority, a flood of other events would keep it from running. */
        ev_set_priority(&output->matcher, EV_MAXPRI);
        ev_idle_start(output->loop, &output->matcher);
    }
}

void ready_match_feed(const struct pipe_reader *reader, struct lines lines, bool unfinished)
{
    struct log *log = reader->log;
    if (reader->run != log->run)
        return;
    long steps = STEPS_PER_TURN;
    struct ready_match *match;
    for (struct log_line line; (match = match_of(log)) && lines_take(&lines, &line);) {
        bool is_cut = line.length > LONGEST_MATCHED;
        struct pattern_text text = {line.text, is_cut ? LONGEST_MATCHED : (int)line.length,
                                    unfinished || is_cut};
        if (match->backlog.length > 0 || search(match, text, &steps) == PATTERN_PAUSED)
            postpone(match, text);
    }
}

bool ready_match_is_behind(const struct log *log)
{
    return match_of(log) && match_of(log)->backlog.length >= FULL_BACKLOG;
}

void ready_match_finish(struct log *log)
{
    if (match_of(log))
        work_off_backlog(match_of(log), STEPS_AT_EXIT);
}
