/* Drives the output layer through real pipes and files, with the test as the service. */
#include "base/buffer.h"
#include "output/save.h"
#include "unit.h"

#include <errno.h>
#include <ev.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

struct service {
    struct spec_log spec;
    struct log_settings settings;
    struct log *log;
    struct log_ends ends;
};

static char directory[] = "/tmp/scoped-unit-XXXXXX";
static int real_stdout, real_stderr, console;
static struct ev_loop *loop;
static struct output *output;
static struct output_options options = {.syslog_socket = "syslog"};
static struct service services[3];
static struct buffer seen;
static struct error error;

static void setup(void)
{
    int ends[2];
    ck_assert(mkdtemp(directory) && chdir(directory) == 0 && pipe(ends) == 0);
    signal(SIGPIPE, SIG_IGN);
    real_stdout = dup(STDOUT_FILENO);
    real_stderr = dup(STDERR_FILENO);
    console = ends[0];
    fcntl(console, F_SETFL, O_NONBLOCK);
    dup2(ends[1], STDOUT_FILENO);
    dup2(ends[1], STDERR_FILENO);
    close(ends[1]);
    loop = ev_loop_new(0);
    ck_assert_ptr_nonnull(output = output_new(loop, &options, &error));
    dup2(real_stderr, STDERR_FILENO); /* for sanitizers; the output has its own descriptor */
}

static int remove_entry(const char *path, const struct stat *status UNUSED, int kind UNUSED,
                        struct FTW *place UNUSED)
{
    return remove(path);
}

static void close_output(void)
{
    for (size_t i = 0; i < COUNT_OF(services); i++) {
        log_remove(services[i].log);
        services[i].log = NULL;
    }
    output_free(output);
}

static void teardown(void)
{
    close_output();
    ev_loop_destroy(loop);
    buffer_free(&seen);
    dup2(real_stdout, STDOUT_FILENO);
    nftw(directory, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

FIXTURE(setup, teardown)

static void renew_output(void)
{
    dup2(STDOUT_FILENO, STDERR_FILENO);
    output = output_new(loop, &options, &error);
    dup2(real_stderr, STDERR_FILENO);
    ck_assert_ptr_nonnull(output);
}

static struct service *declare(size_t index, const char *path, struct spec_sink sink)
{
    struct service *service = &services[index];
    service->spec = (struct spec_log){.out = sink, .err = sink, .access = spec_default_log.access};
    service->settings = (struct log_settings){.path = path, .spec = &service->spec};
    return service;
}

static struct service *run(struct service *service)
{
    ck_assert_msg(log_connect(output, &service->log, &service->settings, &service->ends, &error),
                  "%s", error.message);
    return service;
}

static struct service *on_console(size_t index, const char *path)
{
    return run(declare(index, path, (struct spec_sink){.kind = SINK_CONSOLE}));
}

static struct service *on_file(size_t index, uint64_t max_size, uint32_t backups)
{
    return run(declare(index, "a", (struct spec_sink){SINK_FILE, "log", max_size, backups}));
}

static void turn(void)
{
    ev_run(loop, EVRUN_NOWAIT);
    while (!output_await_writes(output, &error))
        continue;
    ev_run(loop, EVRUN_NOWAIT); /* to report what the files' threads met */
    output_flush(output);
}

static void print_bytes(struct service *service, const char *bytes, size_t size)
{
    ck_assert_int_eq(write(service->ends.out, bytes, size), size);
    turn();
}

static void print(struct service *service, const char *text)
{
    print_bytes(service, text, strlen(text));
}

static void end(struct service *service)
{
    log_ends_close(&service->ends);
    log_drain(service->log, true);
}

static bool read_more(int fd)
{
    enum { SIZE = 65536 };
    ssize_t size = read(fd, buffer_reserve(&seen, SIZE), SIZE);
    buffer_commit(&seen, size > 0 ? (size_t)size : 0);
    return size > 0;
}

static const char *console_text(void)
{
    buffer_clear(&seen);
    do
        turn();
    while (read_more(console));
    return buffer_text(&seen);
}

static const char *file_text(const char *path)
{
    int fd = open(path, O_RDONLY);
    buffer_clear(&seen);
    ck_assert_msg(fd >= 0, "%s is missing", path);
    while (read_more(fd))
        continue;
    close(fd);
    return buffer_text(&seen);
}

static void note_line(void *context UNUSED, const struct log_line *line)
{
    buffer_printf(&seen, "%s:%.*s ", line->path, (int)line->length, line->text);
}

static const char *recent(size_t count, size_t limit)
{
    struct log *logs[] = {services[0].log, services[1].log, services[2].log};
    buffer_clear(&seen);
    ck_assert(log_recent(logs, count, limit, note_line, NULL));
    return buffer_text(&seen);
}

static size_t count_of(const char *text, const char *part)
{
    size_t count = 0, length = strlen(part);
    for (; *text; text++)
        count += *text == *part && strncmp(text, part, length) == 0;
    return count;
}

/* Writes lines until the pipe is full or `most` are written, and returns how many. */
static size_t flood(struct service *service, size_t most)
{
    char line[1000];
    memset(line, 'x', sizeof line - 1);
    line[sizeof line - 1] = '\n';
    fcntl(service->ends.out, F_SETFL, O_NONBLOCK);
    size_t count = 0;
    for (; count < most && write(service->ends.out, line, sizeof line) > 0; count++)
        turn();
    return count;
}

TEST(inherit_and_none_cost_nothing)
{
    struct service *a = declare(0, "a", (struct spec_sink){.kind = SINK_INHERIT});
    a->spec.err.kind = SINK_NONE;
    run(a);
    ck_assert_ptr_null(a->log);
    ck_assert_int_eq(a->ends.out, STDOUT_FILENO);
    ck_assert_int_eq(a->ends.err, LOG_DISCARD);
}

TEST(pieces_of_lines_are_not_mixed)
{
    struct service *a = on_console(0, "a"), *b = on_console(1, "app/b");
    ck_assert_int_eq(a->ends.out, a->ends.err);
    print(a, "one ");
    print(b, "two\nthr");
    output_say(output, LEVEL_WARNING, "a", "is %s", "slow\033[2J");
    print(a, "line\n");
    end(b);
    ck_assert_str_eq(console_text(), "app/b | two\nscoped: a: warning: is slow\\x1b[2J\n"
                                     "a | one line\napp/b | thr\n");
}

TEST(a_long_line_is_cut_between_characters)
{
    struct service *a = on_console(0, "a");
    for (int i = 0; i < 30000; i++)
        print(a, "€");
    end(a);
    const char *text = console_text();
    ck_assert_uint_eq(count_of(text, "€"), 30000);
    ck_assert_uint_eq(count_of(text, "a | "), 2);
}

TEST(json_names_streams_and_survives_any_bytes)
{
    close_output();
    options.format = OUTPUT_JSON;
    renew_output();
    struct service *a = on_console(0, "a");
    ck_assert_int_eq(write(a->ends.err, "\"\xff\0\r\n", 5), 5);
    json_t *line = json_loads(console_text(), JSON_ALLOW_NUL, NULL);
    ck_assert_str_eq(json_string_value(json_object_get(line, "stream")), "stderr");
    ck_assert_uint_eq(json_string_length(json_object_get(line, "message")), 5);
    ck_assert_str_eq(json_string_value(json_object_get(line, "message")), "\"\xef\xbf\xbd");
    json_decref(line);
}

static const struct {
    uint32_t backups;
    const char *printed, *files[3];
} rotations[] = {
    {2, "1111\n2222\n", {"1111\n2222\n"}},
    {2, "1111\n2222\n3\n", {"3\n", "1111\n2222\n"}},
    {2, "1\nlonger than ten\n2\n", {"2\n", "longer than ten\n", "1\n"}},
    {1, "111111\n222222\n333333\n", {"333333\n", "222222\n"}},
    {0, "111111\n222222\n", {"222222\n"}},
};

TEST_EACH(rotates_at_line_ends, rotations)
{
    static const char *const names[] = {"log", "log.1", "log.2"};
    print(on_file(0, 10, rotations[row].backups), rotations[row].printed);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (rotations[row].files[i])
            ck_assert_str_eq(file_text(names[i]), rotations[row].files[i]);
        else
            ck_assert_int_lt(access(names[i], F_OK), 0);
    }
}

TEST(a_failed_rotation_is_told_once_and_loses_nothing)
{
    ck_assert_int_eq(mkdir("log.1", 0700), 0);
    struct service *a = on_file(0, 4, 1);
    for (int i = 0; i < 3; i++)
        print(a, "abc\n");
    ck_assert_str_eq(console_text(), "scoped: a: cannot rotate the log log: Is a directory\n");
    rmdir("log.1");
    print(a, "new\n");
    ck_assert_str_eq(file_text("log.1"), "abc\nabc\nabc\n");
    ck_assert_str_eq(file_text("log"), "new\n");
}

TEST(a_line_without_end_is_not_continued_by_the_next_run)
{
    for (int i = 0; i < 2; i++) {
        struct service *a = on_file(0, 0, 0);
        print(a, "cut");
        end(a);
        log_close(a->log);
    }
    ck_assert_str_eq(file_text("log"), "cut\ncut");
}

TEST(a_failed_change_leaves_the_log_as_it_was)
{
    struct service *a = on_file(0, 0, 0);
    a->spec.out.kind = SINK_CONSOLE;
    a->spec.err.path = "missing/log";
    ck_assert(!log_open(output, &a->log, &a->settings, &error));
    ck_assert_str_eq(error.message, "cannot open the log missing/log: No such file or directory");
    print(a, "still here\n");
    ck_assert_str_eq(file_text("log"), "still here\n");
}

static int listen_as_syslog(void)
{
    struct sockaddr_un address = {AF_UNIX, "syslog"};
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0);
    unlink(address.sun_path);
    ck_assert_int_eq(bind(fd, (struct sockaddr *)&address, sizeof address), 0);
    return fd;
}

static void expect_datagram(int fd, const char *text)
{
    buffer_clear(&seen);
    ck_assert(read_more(fd));
    ck_assert_mem_eq(seen.data, "<30>", 4);
    ck_assert_str_eq(seen.data + strlen("<30>Jan  1 00:00:00 "), text);
}

TEST(syslog_gets_a_datagram_a_line_and_may_restart)
{
    int server = listen_as_syslog();
    struct service *a = run(declare(0, "app/a", (struct spec_sink){.kind = SINK_SYSLOG}));
    print(a, "one\ntwo\n");
    expect_datagram(server, "app.a: one");
    expect_datagram(server, "app.a: two");
    close(server);
    server = listen_as_syslog();
    print(a, "three\n");
    expect_datagram(server, "app.a: three");
}

TEST(recent_lines_merge_in_order_and_outlive_the_run)
{
    struct service *a = on_console(0, "a"), *b = on_console(2, "b");
    print(a, "1\n2\r\n");
    print(b, "3\n");
    print(a, "4");
    log_close(a->log);
    ck_assert_str_eq(recent(3, 100), "a:1 a:2 b:3 a:4 ");
    ck_assert_str_eq(recent(3, 3), "a:2 b:3 a:4 ");
    ck_assert_str_eq(recent(1, 2), "a:2 a:4 ");
    ck_assert_str_eq(recent(3, 0), "");
}

TEST(recent_lines_are_bounded)
{
    struct service *a = on_file(0, 0, 0);
    flood(a, 1000);
    print(a, "last\n");
    ck_assert_str_eq(recent(1, 1), "a:last ");
    size_t kept = count_of(recent(1, SIZE_MAX), "a:");
    ck_assert(kept > 50 && kept < 100);
}

static void follow_once(struct log_follower *follower, const struct log_line *line)
{
    note_line(NULL, line);
    list_remove(&follower->link);
    free(follower);
}

TEST(a_follower_gets_only_its_scope_and_may_leave)
{
    for (int i = 0; i < 2; i++) {
        struct log_follower *follower = malloc(sizeof *follower);
        *follower = (struct log_follower){.path = "app", .line = follow_once};
        log_follow(output, follower);
    }
    print(on_console(0, "apple"), "no\n");
    print(on_console(1, "app/web"), "1\n2\n");
    ck_assert_str_eq(buffer_text(&seen), "app/web:1 app/web:1 ");
}

static void count_match(void *context)
{
    ++*(int *)context;
}

static const struct {
    const char *pattern, *printed;
    int matches;
} expectations[] = {
    {"^up$", "warming up\nup\r\nup\n", 1},
    {"prompt>", "prompt> ", 1},
    {"port 80$", "port 80", 0},
    {"a.b", "a\nb\n", 0},
};

TEST_EACH(a_pattern_is_matched_even_where_nothing_is_logged, expectations)
{
    int matches = 0;
    struct service *a = declare(0, "a", (struct spec_sink){.kind = SINK_NONE});
    a->settings.captures = true;
    ck_assert(log_expect(run(a)->log, expectations[row].pattern, count_match, &matches, &error));
    print(a, expectations[row].printed);
    ck_assert_int_eq(matches, expectations[row].matches);
    ck_assert_str_eq(console_text(), "");
}

TEST(a_stall_blocks_only_the_flood_and_loses_nothing)
{
    struct service *a = on_console(0, "a"), *b = on_console(1, "b");
    size_t written = flood(a, 5000);
    ck_assert_uint_lt(written, 1000);
    print(b, "1\n");
    print(b, "2\n");
    ck_assert_str_eq(recent(2, 2), "b:1 b:2 ");
    ck_assert_uint_eq(count_of(console_text(), "a | x"), written);
    ck_assert_uint_eq(flood(a, 10), 10);
    ck_assert(!(fcntl(STDOUT_FILENO, F_GETFL) & O_NONBLOCK));
}

TEST(what_is_dropped_is_counted_exactly)
{
    struct service *a = declare(0, "a", (struct spec_sink){.kind = SINK_CONSOLE});
    a->spec.drops = true;
    ck_assert_uint_eq(flood(run(a), 2000), 2000);
    log_close(a->log);
    ck_assert_uint_gt(log_dropped(a->log), 1000);
    ck_assert_uint_eq(count_of(console_text(), "a | x") + log_dropped(a->log), 2000);
    ck_assert_ptr_nonnull(strstr(seen.data, "scoped: a: warning: dropped "));
}

TEST(messages_beyond_the_queue_are_counted)
{
    enum { SAID = 6000 };
    for (int i = 0; i < SAID; i++)
        output_say(output, LEVEL_INFO, "a", "%1000d", i);
    const char *notice = strstr(console_text(), "warning: dropped ");
    ck_assert_ptr_nonnull(notice);
    size_t dropped = strtoul(notice + strlen("warning: dropped "), NULL, 10);
    ck_assert_uint_eq(count_of(seen.data, "scoped: a: ") + dropped, SAID);
}

/* Does to the output what an exec would: only the text and the listed descriptors get through. */
static void hand_over(void)
{
    json_t *descriptors = json_array();
    json_t *logs[] = {log_save(services[0].log, descriptors),
                      log_save(services[1].log, descriptors)};
    json_t *state = json_pack("[ooo]", logs[0], logs[1], output_save(output, descriptors));
    char *text = json_dumps(state, 0);
    json_decref(state);

    int copies[8], count = (int)json_array_size(descriptors), null = open("/dev/null", O_RDWR);
    for (int i = 0; i < count; i++) {
        int fd = (int)json_integer_value(json_array_get(descriptors, (size_t)i));
        copies[i] = fcntl(fd, F_DUPFD, 100);
        dup2(null, fd);
    }
    close_output();
    for (int i = 0; i < count; i++) {
        int fd = (int)json_integer_value(json_array_get(descriptors, (size_t)i));
        while (fcntl(fd, F_GETFD) >= 0) /* a thread closes the file */
            usleep(1000);
        dup2(copies[i], fd);
    }
    renew_output();

    state = json_loads(text, 0, NULL);
    ck_assert(output_restore(output, json_array_get(state, 2), &error));
    for (size_t i = 0; i < 2; i++)
        ck_assert(log_restore(output, &services[i].log, json_array_get(state, i), &error));
    json_decref(state);
    json_decref(descriptors);
    free(text);
}

TEST(a_handover_keeps_queues_pipes_and_unfinished_lines)
{
    struct service *a = on_file(0, 0, 0), *b = on_console(1, "b");
    size_t written = flood(b, 5000);
    print(a, "100%41\n\xff half");
    hand_over();
    print(a, " and half\n");
    ck_assert_str_eq(file_text("log"), "100%41\n\xff half and half\n");
    ck_assert_str_eq(recent(1, 5), "a:100%41 a:\xff half and half ");
    ck_assert_uint_eq(count_of(console_text(), "b | x"), written);
}
