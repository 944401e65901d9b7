#include "control/marks.h"

#include "base/signals.h"
#include "control/describe.h"
#include "output/log.h"
#include "protocol/json_writer.h"

#include <stdlib.h>

struct mark {
    const struct member *member;
    struct run run;
    bool is_end;
};

static usec_t end_of(const struct run *run)
{
    return run->ended ? run->wall_time + run->ended - run->started : NEVER;
}

static usec_t time_of(const struct mark *mark)
{
    return mark->is_end ? end_of(&mark->run) : mark->run.wall_time;
}

static bool had_a_process(const struct run *run)
{
    return !run->ended || run->status != -1;
}

static void describe_mark(struct buffer *out, const struct mark *mark)
{
    const struct run *run = &mark->run;
    struct error text;
    if (!mark->is_end)
        error_set(&text, "started (%s)", start_reason_name(run->reason));
    else if (!had_a_process(run))
        error_set(&text, "could not be started (%s)", run->code ? run->code : "");
    else if (run->stopped_by)
        error_set(&text, "stopped (%s): %s", run->code ? run->code : run->stopped_by,
                  wait_status_describe(run->status).text);
    else
        error_set(&text, "%s after %s", wait_status_describe(run->status).text,
                  duration_format_rounded(run->ended - run->started).text);
    json_writer_object(out, NULL);
    json_writer_text(out, "path", mark->member->spec->path);
    json_writer_text(out, "mark", mark->is_end ? "end" : "start");
    json_writer_number(out, "time_ms", time_of(mark) / MILLISECOND);
    json_writer_text(out, "text", text.message);
    json_writer_object_end(out);
}

static size_t count_of(const struct marks *marks)
{
    return marks->items.length / sizeof(struct mark);
}

static const struct mark *mark_at(const struct marks *marks, size_t index)
{
    return (const struct mark *)(const void *)marks->items.data + index;
}

static int compare_times(const void *a, const void *b)
{
    return COMPARE(time_of(a), time_of(b));
}

void marks_begin(struct marks *marks, struct client *client, struct member *top)
{
    *marks = (struct marks){.out = &client->out};
    MEMBER_EACH_WITHIN (member, top) {
        struct run runs[HISTORY_LENGTH];
        size_t count = history_runs(&client->control->history, member, runs);
        for (const struct run *run = runs; run < runs + count; run++) {
            if (had_a_process(run))
                buffer_add(&marks->items, &(struct mark){member, *run, false}, sizeof(struct mark));
            if (run->ended)
                buffer_add(&marks->items, &(struct mark){member, *run, true}, sizeof(struct mark));
        }
    }
    if (count_of(marks) > 0)
        qsort(marks->items.data, count_of(marks), sizeof(struct mark), compare_times);
}

void marks_describe_line(void *context, const struct log_line *line)
{
    struct marks *marks = context;
    for (; marks->next < count_of(marks); marks->next++) {
        const struct mark *mark = mark_at(marks, marks->next);
        if (time_of(mark) > line->time)
            break;
        if (marks->after_a_line ||
            (end_of(&mark->run) >= line->time && text_equal(mark->member->spec->path, line->path)))
            describe_mark(marks->out, mark);
    }
    marks->after_a_line = true;
    describe_line(marks->out, line);
}

void marks_end(struct marks *marks, size_t limit)
{
    for (; marks->next < count_of(marks); marks->next++)
        if (count_of(marks) - marks->next <= limit)
            describe_mark(marks->out, mark_at(marks, marks->next));
    buffer_free(&marks->items);
}

void marks_follow(struct stream *stream, const struct event *event)
{
    struct client *client = stream->pending.client;
    bool is_of_main = event->task == &event->member->main;
    bool is_start = is_of_main && event->kind == EVENT_SPAWNED;
    bool is_exit = is_of_main && event->kind == EVENT_EXITED;
    struct run runs[HISTORY_LENGTH];
    size_t count = history_runs(&client->control->history, event->member, runs);
    if (count == 0)
        return;
    const struct run *run = &runs[count - 1];
    bool is_refusal = event->fault && run->ended == event->time && !had_a_process(run);
    if ((is_start || (is_exit && run->ended) || is_refusal) &&
        stream_admit(stream->pending.client, &stream->lost)) {
        describe_mark(&client->out, &(struct mark){event->member, *run, !is_start});
        stream_send(stream->pending.client);
    }
}
