#include "config_fixture.h"

#include "config/keys.h"

#include <stdio.h>

FIXTURE(fixture_setup, fixture_teardown)

/* The lines begin at the file's third. */
static const char *in_section(const char *kind, const char *lines)
{
    static char text[1000];
    snprintf(text, sizeof text, "[%s:a]\n%s\n%s\n", kind,
             strcmp(kind, "scope") == 0 ? "" : "command = x", lines);
    return text;
}

static const struct {
    const char *kind, *lines, *dumped;
} good[] = {
    {"service", "directory = sub/../x/./y", "\"directory\": \"DIR/x/y\""},
    {"service", "directory = /srv/app/", "\"directory\": \"/srv/app/\""},
    {"service", "directory = inherit", "\"directory\": null"},
    {"service", "directory = '/a ${ONE} #b'", "\"directory\": \"/a ${ONE} #b\""},
    {"service", "directory = \"/a ${ONE} ;b\" ; c", "\"directory\": \"/a 1 ;b\""},
    {"service", "directory = /100%/$ONE", "\"directory\": \"/100%/$ONE\""},
    {"service", "user = root", "\"user\": \"root\""},
    {"service", "user = 54321", "\"user\": \"54321\""},
    {"service", "group = 0", "\"group\": \"0\""},
    {"service", "umask = 27", "\"umask\": \"027\""},
    {"service", "nice = -5", "\"nice\": -5"},
    {"service", "rlimit = nofile=4096", "{\"nofile\": [4096, 4096]}"},
    {"service", "rlimit = NOFILE = 1024:4K, core=unlimited",
     "{\"core\": [null, null], \"nofile\": [1024, 4096]}"},
    {"service", "rlimit = RLIMIT_CPU=1m\nrlimit = cpu=2m", "{\"cpu\": [120, 120]}"},
    {"service", "env = A=1\nenv = B=${A}2\nenv = A=3", "{\"A\": \"3\", \"B\": \"12\"}"},
    {"service", "env =\n  A=x y\n  B='${A}'", "{\"A\": \"x y\", \"B\": \"${A}\"}"},
    {"service", "env = \"A=x ; y\"", "{\"A\": \"x ; y\"}"},
    {"service", "env = A=\"l1\\nl2 \\$\"", "{\"A\": \"l1\\nl2 $\"}"},
    {"service", "env = A=it's ; isn't", "{\"A\": \"it's\"}"},
    {"service", "env = A=pa$$w#rd;", "{\"A\": \"pa$$w#rd;\"}"},
    {"service", "env = A=", "{\"A\": \"\"}"},
    {"service", "env = A=${DOLLAR}", "{\"A\": \"$ONE\"}"},
    {"service", "env = A=${EMPTY:-${NO:-d}}${ONE:-${NO}}", "{\"A\": \"d1\"}"},
    {"service", "env = A=/a:\\\n    /b", "{\"A\": \"/a:/b\"}"},
    {"service", "AutoStart = OFF", "\"autostart\": false"},
    {"service", "keep_place = yes", "\"keep_place\": true"},
    {"service", "role: Optional", "\"role\": \"optional\""},
    {"service", "await_ready = 0", "\"await_ready\": false"},
    {"service", "ready = delay:2s", "\"ready\": \"delay:2s\""},
    {"service", "ready = NOTIFY", "\"ready\": \"notify\""},
    {"service", "ready = \"tcp:h:${ONE}\"", "\"ready\": \"tcp:h:1\""},
    {"service", "ready = log:\"up #1\"", "\"ready\": \"log:up #1\""},
    {"service", "ready = file:'/up ${ONE}'", "\"ready\": \"file:/up ${ONE}\""},
    {"service", "ready = log:\"up ${ONE}\"", "\"ready\": \"log:up 1\""},
    {"service", "health = file: '/${NO}'", "\"health\": \"file:/${NO}\""},
    {"service", "ready = log:([0-9]{1,3}.){3}[a-f]{32}", "{3}[a-f]{32}"},
    {"service", "start-timeout = none", "\"start_timeout_ms\": null"},
    {"service", "start_retries = forever", "\"start_retries\": \"forever\""},
    {"service", "health_interval = 1m30s", "\"health_interval_ms\": 90000"},
    {"service", "health_timeout = 1.5", "\"health_timeout_ms\": 1500"},
    {"service", "health_failures = 7", "\"health_failures\": 7"},
    {"service", "watchdog = 250ms", "\"watchdog_ms\": 250"},
    {"service", "pid_file = p", "\"pid_file\": \"DIR/p\""},
    {"service", "restart = ON_FAILURE", "\"restart\": \"on-failure\""},
    {"service", "role = leader", "\"restart\": \"never\""},
    {"service", "role = leader\nrestart = always", "\"restart\": \"always\""},
    {"service", "success_codes = 0,2 4-5", "[0, 2, 4, 5]"},
    {"service", "restart_delay = 2s", "[2000, 2000]"},
    {"service", "restart_delay = 1 .. 1m", "[1000, 60000]"},
    {"service", "restart_delay = 0..1s", "[0, 1000]"},
    {"job", "restart = on-failure", "\"start_retries\": \"forever\""},
    {"job", "restart_limit = 3/1m", "\"start_retries\": 3"},
    {"job", "restart = on-failure\nstart_retries = 1", "\"start_retries\": 1"},
    {"job", "restart = never\nrestart_limit = 3/1m", "\"start_retries\": 0"},
    {"service", "restart_limit = 5/60s", "{\"count\": 5, \"within_ms\": 60000}"},
    {"service", "restart_retries = 3", "\"restart_retries\": 3"},
    {"service", "stop_signal = sigint", "\"stop_signal\": 2"},
    {"service", "stop_signal = none", "\"stop_signal\": 0"},
    {"service", "stop_target = tree", "\"stop_target\": \"tree\""},
    {"service", "grace = none", "\"grace_ms\": null"},
    {"service", "grace = 0", "\"grace_ms\": 0"},
    {"service", "grace =\n  2h", "\"grace_ms\": 7200000"},
    {"service", "stop_command = kill -QUIT $SCOPED_PID",
     "[\"kill\", \"-QUIT\", \"${SCOPED_PID}\"]"},
    {"service", "cleanup = a 1\ncleanup = b", "[[\"a\", \"1\"], [\"b\"]]"},
    {"service", "log = out.log", "\"log\": \"DIR/out.log\", \"log_stderr\": \"DIR/out.log\""},
    {"service", "log_stderr = None\nlog = syslog", "\"log\": \"syslog\", \"log_stderr\": \"none\""},
    {"service", "log_max_size = 1GiB", "\"log_stderr_max_size\": 1073741824"},
    {"service", "log_max_size = 1.5 kb", "\"log_max_size\": 1536"},
    {"service", "log_stderr_backups = 1\nlog_backups = 0", "\"log_stderr_backups\": 1"},
    {"service", "log_mode = 640", "\"log_mode\": \"640\""},
    {"service", "log_owner = root:0", "\"log_owner\": \"root:0\""},
    {"service", "log_timestamps = true", "\"log_timestamps\": true"},
    {"service", "log_overflow = drop", "\"log_overflow\": \"drop\""},
    {"service", "listen = TCP:[::1]:80\n  unix:s", "[\"tcp:[::1]:80\", \"unix:DIR/s\"]"},
    {"service", "watch = a b\nwatch = /c\nwatch = d", "[\"DIR/a b\", \"/c\", \"DIR/d\"]"},
    {"job", "", "\"start_timeout_ms\": null"},
    {"job", "start_timeout = 90s\nrestart = never", "\"start_timeout_ms\": 90000"},
    {"job", "every = 1h", "\"every_ms\": 3600000"},
    {"job", "cron = */5 * * * mon", "\"cron\": \"*/5 * * * mon\""},
    {"scope", "order = parallel", "\"order\": \"parallel\""},
    {"scope", "strategy = rest_for_one", "\"strategy\": \"rest-for-one\""},
    {"scope", "recover = yes", "\"recover\": true"},
    {"scope", "deadline = 20s", "\"deadline_ms\": 20000"},
    {"scope", "on_dispose = a\non_error = b c",
     "\"on_dispose\": [[\"a\"]], \"on_error\": [\"b\", \"c\"]"},
};

TEST_EACH(reads_a_value, good)
{
    ck_assert_str_eq(fixture_try(in_section(good[row].kind, good[row].lines)), "");
    assert_contains(strstr(fixture_dump(), "\"path\": \"a\""), good[row].dumped);
}

static const struct {
    const char *kind, *lines, *finding;
} bad[] = {
    {"service", "restrat = always", "unknown key 'restrat'; did you mean 'restart'?"},
    {"service", "numprocs = 2", "did you mean 'instances'?"},
    {"service", "restart = alwyas", "did you mean 'always'?"},
    {"service", "command = again", "command is repeated; the first is on line 2"},
    {"service", "order = parallel", "order would do nothing for a service"},
    {"service", "socket = s", "it belongs to [scoped]"},
    {"service", "every = 1s", "it belongs to a job"},
    {"service", "grace =", "the value is empty"},
    {"service", "grace = -1", "is not a duration"},
    {"service", "grace = soon", "is not a duration"},
    {"service", "grace = 1,5s", "decimal comma"},
    {"service", "grace = 5\302\240s", "no-break space"},
    {"service", "grace = \342\200\2345s\342\200\235", "curly quote"},
    {"service", "grace\302\240= 5s", "no-break space"},
    {"service", "nice = \342\210\2225", "typographic minus"},
    {"service", "nice = 20", "-20 to 19"},
    {"service", "umask = 089", "octal"},
    {"service", "instances = -1", "0 to 100000"},
    {"service", "instances = 99999999999999999999", "limit"},
    {"service", "user = no-such-user", "there is no user 'no-such-user'"},
    {"service", "group = no-such-group", "there is no group"},
    {"service", "user = -1", "limits"},
    {"service", "user = a:b", "a group has its own key"},
    {"service", "directory = ~/x", "${HOME}"},
    {"service", "directory = ${NO}", "the variable NO is not set"},
    {"service", "directory = ${ONE", "never closed"},
    {"service", "directory = ${ONE%x}", "neither"},
    {"service", "directory = \"a", "never closed"},
    {"service", "directory = caf\351", "0xe9 is not UTF-8"},
    {"service", "env = A", "lacks its ="},
    {"service", "env = A B=1", "not the name"},
    {"service", "env = A=\"1\",B=\"2\"", "text follows the closing quote"},
    {"service", "env = A=${SCOPED_INSTANCE}", "not set"},
    {"service", "env_file = none.env", "No such file"},
    {"service", "rlimit = nofiles=1", "did you mean 'nofile'?"},
    {"service", "rlimit = nofile=2:1", "above its hard limit"},
    {"service", "rlimit = nofile", "NAME=LIMIT"},
    {"service", "rlimit = locks=1", "marks processes"},
    {"service", "stop_signal = TREM", "did you mean 'TERM'?"},
    {"service", "success_codes = 256", "0 to 255"},
    {"service", "restart_delay = 2s..1s", "shorter"},
    {"service", "restart_limit = 5", "5/60s"},
    {"service", "log_max_size = 10X", "not a size"},
    {"service", "log_max_size = 1e3", "not a size"},
    {"service", "health_interval = 0", "at least 1ms"},
    {"service", "ready = notfy", "did you mean 'notify'?"},
    {"service", "ready = tcp:6400", "HOST:PORT"},
    {"service", "ready = tcp:h:65536", "not a port"},
    {"service", "ready = tcp:::1:80", "HOST:PORT"},
    {"service", "ready = fd:1", "3 to 1023"},
    {"service", "ready = https://h/", "curl"},
    {"service", "ready = http://h/a b", "white space"},
    {"service", "ready = log:(", "not a regular expression"},
    {"service", "ready = log:((a{999}){999}){999}", "repeats too much"},
    {"service", "ready = log:a{0,900}b{0,900}c{900}", "repeats too much"},
    {"service", "ready = exec:", "no program"},
    {"service", "ready = fd:3\nlisten = unix:s", "the first free one is 4"},
    {"service", "health = notify", "is not tcp, unix"},
    {"service", "listen = 80", "tcp:HOST:PORT"},
    {"service", "cleanup = kill $SCOPED_PID", "SCOPED_PID is not set"},
    {"service", "needs = a", "a cycle: a -> a"},
    {"service", "needs = nobody", "there is no member 'nobody'"},
    {"service", "just words", "neither key = value"},
    {"service", "= 1", "neither key = value"},
    {"job", "ready = notify", "it belongs to a service"},
    {"job", "deadline = 1s", "deadline would do nothing for a job without instances"},
    {"job", "cron = 61 * * * *", "'61' is no minute"},
    {"job", "cron = @daily\nevery = 1s", "not both"},
    {"scope", "command = x", "a service or job"},
};

TEST_EACH(refuses_a_value_once_and_at_its_line, bad)
{
    fixture_refuse(in_section(bad[row].kind, bad[row].lines), bad[row].finding);
    const char *findings = fixture_try(NULL);
    ck_assert_msg(strncmp(findings, "t.ini:3: ", 9) == 0 && !strchr(findings, '\n')[1], "%s",
                  findings);
}

TEST(reads_the_daemons_keys)
{
    fixture_load("[scoped]\nsocket = s\nsocket_group = 0\npid_file = p\ncontainment = tracking\n"
                 "stop_on = TERM, USR2\n[service:a]\ncommand = x $SCOPED_SOCKET\n");
    assert_contains(fixture_dump(),
                    "\"socket\": \"DIR/s\", \"socket_group\": \"0\", \"pid_file\": \"DIR/p\"");
    assert_contains(fixture_dump(), "\"containment\": \"tracking\", \"stop_on\": [12, 15]");
    assert_contains(fixture_dump(), "[\"x\", \"DIR/s\"]");
    ck_assert_ptr_null(fixture_node("a")->checks->pid_file);
    fixture_load("[scoped]\nsocket = none\nstop_on = none\n");
    ck_assert(fixture_spec->daemon.no_socket && fixture_spec->daemon.stop_on == 0);
    fixture_refuse("[scoped]\nstop_on = KILL\n", "cannot shut down on SIGKILL");
}

static const struct {
    const char *url, *host, *port, *target;
} urls[] = {
    {"http://h", "h", "80", "/"},
    {"HTTP://[::1]:8080/a?b=c#d", "::1", "8080", "/a?b=c"},
    {"http://h:1?q", "h", "1", "/?q"},
};

TEST_EACH(takes_a_url_apart, urls)
{
    char line[100];
    snprintf(line, sizeof line, "health = %s", urls[row].url);
    fixture_load(in_section("service", line));
    const struct spec_probe *probe = &fixture_node("a")->checks->health;
    ck_assert_int_eq(probe->kind, PROBE_HTTP);
    ck_assert_str_eq(probe->host, urls[row].host);
    ck_assert_str_eq(probe->port, urls[row].port);
    ck_assert_str_eq(probe->path, urls[row].target);
}

TEST(expands_a_probes_command_once)
{
    fixture_load(in_section("service", "ready = exec:test $DOLLAR '$ONE' \"a ;b\" p$SCOPED_PID"));
    struct arena arena = {0};
    spec_words words = spec_words_with_pid(fixture_node("a")->checks->ready.argv, "7", &arena);
    ck_assert_str_eq(fixture_join(words), "test|$ONE|$ONE|a ;b|p7");
    arena_free(&arena);
}

TEST(describing_needs_nothing_to_exist)
{
    fixture_options.purpose = CONFIG_TO_DESCRIBE;
    fixture_load("[job:a]\ncommand = ./x $KEY ${PORT:-80}\nuser = no-such\ngroup = no-such\n"
                 "directory = /no/such\nenv_file = no.env\n");
    ck_assert_str_eq(fixture_join(fixture_node("a")->argv), "./x|${KEY}|80");
}

TEST(describing_shows_any_user_as_written)
{
    fixture_options.purpose = CONFIG_TO_DESCRIBE;
    fixture_load("[program:a]\ncommand=x\nuser=www:www\n");
    ck_assert_str_eq(fixture_node("a")->process->user, "www:www");
}

/* A key is an item ".It Cm name = ...", marked * if it is not inherited and + if it repeats. */
TEST(the_manual_describes_exactly_the_keys_of_the_table)
{
    FILE *manual = fopen(SOURCE_DIR "/man/scoped.ini.5", "re");
    ck_assert_ptr_nonnull(manual);
    bool described[KEY_COUNT] = {false};
    unsigned place = IN_SERVICE;
    for (char line[200], name[50]; fgets(line, sizeof line, manual);) {
        if (strncmp(line, ".Ss", 3) == 0)
            place = strstr(line, "The daemon") ? IN_ROOT : IN_SERVICE;
        if (sscanf(line, ".It Cm %49s", name) != 1 || !strstr(line, " No = "))
            continue;
        const struct key *key = key_find(name, place);
        ck_assert_msg(key, "the manual has the unknown key %s", name);
        described[key - keys] = true;
        const char *marks = strstr(line, " Pq ") ? strstr(line, " Pq ") : "";
        ck_assert_msg(!strchr(marks, '*') == !!(key->flags & KEY_INHERITED), "%s: *", name);
        ck_assert_msg(!strchr(marks, '+') == !(key->flags & KEY_REPEATS), "%s: +", name);
        for (const char *const *word = key->words; word && *word; word++)
            assert_contains(line, *word);
    }
    fclose(manual);
    for (size_t i = 0; i < KEY_COUNT; i++)
        ck_assert_msg(described[i], "the manual lacks %s", keys[i].name);
}
