#include "config_fixture.h"
#include "supervisord/config/dialect.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

FIXTURE(fixture_setup, fixture_teardown)

#define JOB(path) "[job:" path "]\ncommand = true\n"
#define SERVICE(path) "[service:" path "]\ncommand = true\n"

static const char *paths(void)
{
    const char *all[20] = {NULL};
    for (size_t i = 1; i < fixture_spec->count && i < COUNT_OF(all); i++)
        all[i - 1] = fixture_spec->nodes[i]->path;
    return fixture_join(all);
}

static const char *env_of(const char *path)
{
    return fixture_join(fixture_node(path)->process->env);
}

TEST(a_scope_stands_where_it_is_first_mentioned)
{
    fixture_load(JOB("a/x") JOB("b") JOB("a/y") "[scope:a]\ngrace = 1s\n");
    ck_assert_str_eq(paths(), "a|a/x|a/y|b");
    ck_assert_int_eq(fixture_node("a/x")->policy->grace, SECOND);
}

TEST(members_inherit_all_but_a_scopes_own_keys)
{
    fixture_load("[scoped]\nenv = A=1\nenv = B=1\nrlimit = core=0\nlog_stderr = none\n"
                 "[scope:s]\nrole = optional\nautostart = no\ncleanup = c\nrestart = always\n"
                 "order = parallel\nenv = C=${A}\n" SERVICE(
                     "s/t/a") "env = A=2\nrlimit = nofile=9\n"
                              "log = syslog\n" SERVICE("s/b") "role = leader\n");
    const struct spec_node *node = fixture_node("s/t/a");
    ck_assert_str_eq(env_of("s/t/a"), "A=2|B=1|C=1");
    ck_assert_str_eq(env_of("s/b"), "A=1|B=1|C=1");
    ck_assert_uint_eq(node->process->rlimit_count, 2);
    ck_assert(node->policy->autostart && node->policy->role == ROLE_REQUIRED);
    ck_assert(node->hooks->cleanup.count == 0 && node->parent->policy->order == ORDER_SEQUENTIAL);
    ck_assert(node->log->out.kind == SINK_SYSLOG && node->log->err.kind == SINK_NONE);
    ck_assert_int_eq(node->policy->restart, RESTART_ALWAYS);
    ck_assert_int_eq(fixture_node("s/b")->policy->restart, RESTART_NEVER);
}

TEST(an_inherited_value_expands_for_each_member)
{
    fixture_write("w.env", "F=1\n");
    fixture_load("[scoped]\nlog = /l/${SCOPED_PATH}\ndirectory = /${D}\nenv = P=${SCOPED_PATH}\n"
                 "env_file = ${SCOPED_PATH}.env\n" JOB("w") "env = D=d\n");
    ck_assert_str_eq(fixture_node("w")->log->out.path, "/l/w");
    ck_assert_str_eq(fixture_node("w")->process->directory, "/d");
    ck_assert_str_eq(env_of("w"), "P=w|F=1|D=d");
    ck_assert_ptr_null(strstr(fixture_try("[scoped]\nuser = ${U}\n" JOB("a") JOB("b")), "\nt.ini"));
    fixture_refuse(NULL, "t.ini:2: user: the variable U is not set");
    fixture_refuse("[scoped]\nuser = ${U}\ncleanup = c\n" JOB("a") "env = U=0\n", "U is not set");
}

#define POOL(count)                                                             \
    JOB("db")                                                                   \
    "[service:w]\ncommand = w $SCOPED_INSTANCE $SCOPED_PATH\nrole = optional\n" \
    "env = N=${SCOPED_INSTANCE}\nautostart = no\nneeds = db\ncleanup = c\n"     \
    "listen = tcp:h:80\nlisten = tcp:h:8${SCOPED_INSTANCE}\ninstances = " count "\n"

TEST(instances_make_a_parallel_scope)
{
    fixture_load(POOL("2"));
    ck_assert_str_eq(paths(), "db|w|w/1|w/2");
    const struct spec_node *pool = fixture_node("w"), *second = fixture_node("w/2");
    ck_assert(pool->kind == SPEC_SCOPE && pool->policy->order == ORDER_PARALLEL);
    ck_assert(!pool->policy->autostart && second->policy->autostart);
    ck_assert(pool->policy->role == ROLE_OPTIONAL && second->policy->role == ROLE_OPTIONAL);
    ck_assert(pool->links->needs.count == 1 && second->links->needs.count == 0);
    ck_assert(pool->hooks->cleanup.count == 0 && second->hooks->cleanup.count == 1);
    ck_assert(pool->triggers->listen_count == 3 && second->triggers->listen_count == 2);
    ck_assert_str_eq(pool->triggers->listen[2].port, "82");
    ck_assert_str_eq(fixture_join(second->argv), "w|2|w/2");
    ck_assert_str_eq(env_of("w/2"), "N=2");
}

TEST(more_instances_leave_the_others_as_they_were)
{
    struct spec *before = spec_retain(fixture_load(POOL("2")));
    fixture_load("\n" POOL("${ONE}0"));
    ck_assert(!spec_node_differs(spec_find(before, "w/2"), fixture_node("w/2")));
    ck_assert(spec_node_needs_restart(spec_find(before, "w/2"), fixture_node("w/10")));
    spec_release(before);
}

static const struct {
    const char *needs, *first;
} needs[] = {{"db", "app/db"}, {"/db", "db"}, {"w/2", "w/2"}, {"w, db", "app/db"}, {"web", "web"}};

TEST_EACH(finds_what_is_needed, needs)
{
    char text[500];
    snprintf(text, sizeof text, "%sneeds = %s\n%s", JOB("app/web"), needs[row].needs,
             JOB("app/db") JOB("db") JOB("web") JOB("w") "instances = 2\n");
    fixture_load(text);
    ck_assert_str_eq(fixture_node("app/web")->links->needs.items[0]->path, needs[row].first);
}

TEST(suggests_what_may_be_needed)
{
    fixture_refuse(JOB("data/redis") JOB("a") "needs = redis\n", "did you mean 'data/redis'?");
    fixture_refuse(JOB("w") "instances = 2\n" JOB("a") "needs = w/3\n", "no member 'w/3'");
}

TEST(includes_come_sorted_after_their_file_and_keep_their_directory)
{
    ck_assert_int_eq(mkdir("d[1]", 0700) | mkdir("d[1]/dir.ini", 0700), 0);
    fixture_write("d[1]/main", "[scoped]\ninclude = *.ini\n");
    fixture_write("d[1]/b.ini", JOB("b") "log = l\n");
    fixture_write("d[1]/a.ini", JOB("a"));
    fixture_write("z.conf", JOB("z"));
    fixture_load(
        "[scoped]\nenv = D=d\ninclude = ${D}*/main none/*\ninclude = z.conf\n  *.conf\n" JOB("m"));
    ck_assert_str_eq(paths(), "m|a|b|z");
    assert_contains(strstr(fixture_dump(), "\"b\""), "\"directory\": \"DIR/d[1]\"");
    assert_contains(fixture_dump(), "\"log\": \"DIR/d[1]/l\"");
}

TEST(refuses_a_wrong_include)
{
    fixture_refuse("[scoped]\ninclude = none.ini\n", "none.ini: cannot be read: No such file");
    fixture_write("a.conf", "[scoped]\ninclude = t.ini\ngrace = 1s\n");
    fixture_refuse("[scoped]\ninclude = a.conf\n", "a.conf:2: an include loop: t.ini");
    fixture_refuse(NULL, "a.conf:3: a second [scoped] can only include");
    ck_assert_int_eq(mkfifo("pipe", 0600), 0);
    fixture_refuse("[scoped]\ninclude = pipe\n", "not a regular file");
    fixture_options.file = "pipe";
    fixture_refuse(NULL, "not a regular file");
    fixture_options.file = ".";
    fixture_refuse(NULL, "it is a directory");
}

TEST(going_up_from_a_link_is_left_to_the_kernel)
{
    ck_assert_int_eq(symlink("/usr/lib", "link"), 0);
    fixture_load("[scoped]\ndirectory = link/../bin\n");
    assert_contains(fixture_dump(), "\"DIR/link/../bin\"");
}

TEST(notices_a_change_on_disk)
{
    uint64_t last_match = 0;
    fixture_write("e.env", "A=1\n");
    fixture_load("[scoped]\nenv_file = e.env\ninclude = *.conf\n");
    ck_assert(!config_differs_from_disk(fixture_spec, &last_match));
    fixture_write("e.env", "A=2\n");
    ck_assert(config_differs_from_disk(fixture_spec, &last_match));
    fixture_write("e.env", "A=1\n");
    ck_assert(!config_differs_from_disk(fixture_spec, &last_match));
    fixture_write("new.conf", "");
    ck_assert(config_differs_from_disk(fixture_spec, &last_match));
}

TEST(notices_a_change_to_files_that_it_no_longer_reads)
{
    uint64_t last_match = 0;
    fixture_write("e.env", "A=1\n");
    fixture_load("[scoped]\nenv_file = e.env\ninclude = *.conf\n");
    while (last_match == 0) { /* until the files are old enough for their times to be trusted */
        ck_assert(!config_differs_from_disk(fixture_spec, &last_match));
        usleep(10000);
    }
    ck_assert(!config_differs_from_disk(fixture_spec, &last_match));

    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/new.conf", fixture_directory);
    fixture_write("new.conf", "");
    ck_assert(config_differs_from_disk(fixture_spec, &last_match));
    ck_assert_int_eq(unlink(path), 0);
    ck_assert(!config_differs_from_disk(fixture_spec, &last_match));

    struct stat old;
    snprintf(path, sizeof path, "%s/e.env", fixture_directory);
    ck_assert_int_eq(stat(path, &old), 0);
    fixture_write("e.env", "A=2\n");
    ck_assert_int_eq(utimensat(AT_FDCWD, path, (struct timespec[]){old.st_atim, old.st_mtim}, 0),
                     0);
    ck_assert(config_differs_from_disk(fixture_spec, &last_match));
}

static const struct {
    const char *text;
    enum config_socket result;
    const char *detail;
} sockets[] = {
    {"[scoped]\nenv = D=/run\nenv = X=${NO}\nsocket = ${D}/s\n[job:a]\nnonsense\n",
     CONFIG_SOCKET_NAMED, "/run/s"},
    {"[job:a]\ncommand = $NO\n", CONFIG_SOCKET_DEFAULT, ""},
    {"[scoped]\nsocket = none\n", CONFIG_SOCKET_NONE, ""},
    {"[scoped]\nx = 1\nsocket = ${NO}\n", CONFIG_SOCKET_UNKNOWN,
     "t.ini:3: socket: the variable NO"},
    {NULL, CONFIG_SOCKET_UNKNOWN, "t.ini: cannot be read"},
};

TEST_EACH(finds_the_socket_whatever_else_is_wrong, sockets)
{
    struct buffer path = {0};
    struct error error = {0};
    if (sockets[row].text)
        fixture_write("t.ini", sockets[row].text);
    ck_assert_int_eq(config_find_socket(&supervisord_dialect, "t.ini", &path, &error),
                     sockets[row].result);
    assert_contains(path.data && *path.data ? path.data : error.message, sockets[row].detail);
    buffer_free(&path);
}

TEST(a_trailing_command_leads_from_a_tier_of_its_own)
{
    usec_t grace = 7 * SECOND;
    fixture_options.command = (const char *const[]){"echo", "$ONE", NULL};
    fixture_options.foreground = FOREGROUND_DAEMON;
    fixture_options.grace = &grace;
    fixture_load(
        "[scoped]\norder = parallel\nrestart = always\ngrace = ${ONE}\nenv = A=1\n" JOB("a"));
    const struct spec_node *command = fixture_node("command");
    ck_assert(command->tier == 1 && command->policy->role == ROLE_LEADER);
    ck_assert(command->policy->restart == RESTART_NEVER && command->policy->grace == grace);
    ck_assert_ptr_null(command->process->directory);
    ck_assert_str_eq(fixture_join(command->argv), "echo|$ONE");
    ck_assert_str_eq(env_of("command"), "A=1");
    fixture_refuse(JOB("command"), "t.ini:1: the name 'command' is taken");
    fixture_options.file = NULL;
    fixture_load(NULL);
    ck_assert_str_eq(paths(), "command");
}

TEST(a_mounted_file_inherits_from_its_scope)
{
    struct spec *host = spec_retain(fixture_load(
        "[scope:app]\nenv = A=1\ngrace = 2s\nlog_stderr = none\ndeadline = 9s\ncleanup = c\n"));
    fixture_options.mount = "app/with-3";
    fixture_options.parent = spec_find(host, "app");
    fixture_options.command = (const char *const[]){"true", NULL};
    fixture_options.foreground = FOREGROUND_CLIENT;
    fixture_options.command_directory = "/caller";
    fixture_load(
        "[scoped]\nlog = syslog\n" JOB("a") "needs = s/b\nenv = B=${A}${SCOPED_PATH}\n" JOB("s/b"));
    spec_release(host);
    ck_assert_str_eq(paths(), "app/with-3/s|app/with-3/s/b|app/with-3/a|app/with-3/command");
    ck_assert_str_eq(env_of("app/with-3/a"), "A=1|B=1app/with-3/a");
    const struct spec_node *top = fixture_node("app/with-3");
    ck_assert(top->policy->grace == 2 * SECOND && top->policy->deadline == NEVER);
    ck_assert(top->hooks->cleanup.count == 0 && top->log->err.kind == SINK_NONE);
    ck_assert_str_eq(fixture_node("app/with-3/command")->process->directory, "/caller");
}

static const struct {
    const char *text, *longest;
} stops[] = {
    {JOB("a") JOB("b") "grace = 1s\n", "6s"},
    {JOB("a") "instances = 3\ncleanup = true\ncleanup = true\n", "15s"},
    {"[scoped]\norder = parallel\n" JOB("a") JOB("b") "needs = a\n" JOB("c") "grace = 7s\n", "10s"},
    {"[scope:s]\ndeadline = 2s\n" JOB("s/a") JOB("b"), "7s"},
    {"[scoped]\ngrace = 0\non_dispose = true\non_dispose = true\n" JOB("a"), "5s"},
};

TEST_EACH(works_out_the_longest_stop, stops)
{
    struct buffer plan = {0};
    char line[100];
    config_print_order(fixture_load(stops[row].text), &plan);
    snprintf(line, sizeof line, "The longest stop takes %s.", stops[row].longest);
    assert_contains(plan.data, line);
    buffer_free(&plan);
}

static const struct {
    const char *text, *warning;
} advice[] = {
    {"[scope:s]\ndeadline = 9s\n" JOB("s/a") JOB("s/b"),
     "t.ini:2: warning: stopping s can take 10s, which passes its deadline of 9s"},
    {"[job:a]\ncommand = true a ; true b\n", "t.ini:2: warning: the ' ;' begins a comment"},
    {"[job:a]\ncommand = no-such-program\n",
     "t.ini:2: warning: command: cannot run no-such-program"},
    {JOB("a") "cleanup = true\ncleanup = ./t.ini\n",
     "t.ini:4: warning: cleanup: cannot run ./t.ini: it is not an executable"},
    {SERVICE("a") "reload_command = no-such-program\n",
     "t.ini:3: warning: reload_command: cannot run no-such-program"},
    {JOB("a") "directory = /no/such\n", "t.ini:3: warning: directory: there is no directory"},
    {JOB("b") JOB("s/b") JOB("s/a") "needs = b\n", "'b' is taken as s/b"},
    {JOB("a") "log = consol\n", "did you mean 'console'?"},
    {SERVICE("a") "ready = delay:2m\n", "every start fails"},
    {"", "t.ini: warning: there is no service or job"},
};

TEST_EACH(only_a_check_gives_advice, advice)
{
    ck_assert_str_eq(fixture_try(advice[row].text), "");
    fixture_options.purpose = CONFIG_TO_CHECK;
    assert_contains(fixture_try(NULL), advice[row].warning);
    ck_assert_ptr_nonnull(fixture_spec);
}

TEST(a_sound_file_gets_no_advice)
{
    fixture_options.purpose = CONFIG_TO_CHECK;
    ck_assert_str_eq(
        fixture_try("[scoped]\ndeadline = 5s ; enough\n[job:a]\ncommand = true   ; why\n"), "");
}

TEST(a_job_is_retried_only_for_its_own_restart)
{
    assert_contains(fixture_try("[scoped]\nrestart = always\nrestart_limit = 2/1m\n" JOB("a")
                                    JOB("b") "restart = always\n"),
                    "t.ini:8: warning: restart: a job that has succeeded is not run again");
    ck_assert_uint_eq(fixture_node("a")->policy->start_retries, 0);
    ck_assert_uint_eq(fixture_node("b")->policy->start_retries, 2);
}

TEST(a_pool_takes_the_keys_of_a_scope)
{
    fixture_load(SERVICE("w") "order = sequential\nstrategy = one-for-all\nrecover = yes\n"
                              "deadline = 3s\non_dispose = d\non_error = e\ninstances = 2\n");
    const struct spec_node *pool = fixture_node("w"), *instance = fixture_node("w/2");
    ck_assert_int_eq(pool->policy->order, ORDER_SEQUENTIAL);
    ck_assert_int_eq(pool->policy->strategy, STRATEGY_ONE_FOR_ALL);
    ck_assert(pool->policy->recover && pool->policy->deadline == 3 * SECOND);
    ck_assert(pool->hooks->on_dispose.count == 1 && pool->hooks->on_error);
    ck_assert(instance->hooks->on_dispose.count == 0 && !instance->hooks->on_error);
}
