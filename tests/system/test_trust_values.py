"""What a user writes in a file steers only what runs with that user's own rights."""

import os
import re

import pytest
from harness.sections import job, root, scope, service

USER = 4242
OTHER = 4343
DOTENV = "app/.env"


def give(*paths, user=USER):
    for path in paths:
        os.chown(path, user, user, follow_symlinks=False)


@pytest.fixture(autouse=True)
def app(world):
    """A directory of the user's, below ones that only root can change."""
    world.need_root()
    give(world.write(DOTENV, "").parent, DOTENV)
    world.write("private/secret", "KEY=hunter2\n", mode=0o600).parent.chmod(0o700)


def refusal(world, config):
    """What a daemon says that will not run the configuration."""
    path = world.write("scoped.ini", config)
    stderr = world.run("scoped", "-c", path, "-s", world.socket, status=2).stderr
    assert world.journal() == []
    return stderr


def check(world, config):
    return world.run("scoped", "--check", "-c", world.write("scoped.ini", config)).stderr


def environment_of(daemon, path):
    with open(f"/proc/{daemon.pid_of(path)}/environ") as variables:
        return variables.read().split("\0")


@pytest.mark.parametrize(
    "key, value, setting",
    [
        ("user", "${V:-4242}", "0"),
        ("user", "${V:-0}", ""),
        ("group", "${V}", "0"),
        ("log", "${V}/x.log", "private"),
        ("log_stderr", "${V}/x.log", "private"),
        ("nice", "${V}", "-20"),
        ("rlimit", "nofile=${V}", "unlimited"),
        ("pid_file", "${V}", "private/secret"),
        ("watch", "${V}", "private"),
        ("listen", "unix:${V}/s", "private"),
        ("listen", "tcp:127.0.0.1:${V}", "22"),
        ("listen_owner", "${V}", "0"),
        ("ready", "file:${V}", "private/secret"),
        ("health", "${V}", "unix:private/s"),
        ("role", "${V}", "leader"),
        ("needs", "${V}", "b"),
        ("events", "${V}", "PROCESS_LOG"),
        ("env_file", [DOTENV, "${V}"], "private/secret"),
    ],
)
def test_a_users_variable_sets_nothing_that_root_uses(world, key, value, setting):
    world.write(DOTENV, f"V={setting}\n")
    keys = {"user": USER, "env_file": DOTENV, key: value}
    said = refusal(world, service("b") + service("a", **keys))
    assert re.search(rf"ini:\d+: {key}: .*app/\.env, which user {USER} could change.*only root", said)
    assert os.listdir("private") == ["secret"]


@pytest.mark.parametrize(
    "key, value",
    [("socket", "${V}"), ("pid_file", "${V}"), ("socket_group", "${V}"), ("daemon_user", "${V}"),
     ("include", "${V}"), ("include", "${V} none*")],
)
def test_nor_any_of_the_daemons_own_keys(world, key, value):
    world.write(DOTENV, "V=0\n")
    said = refusal(world, root(env_file=DOTENV, user=USER, **{key: value}) + service("a"))
    assert f"{key}: it takes a variable from" in said


def test_nor_through_other_variables_and_files(world):
    world.write(DOTENV, "V=0\n")
    world.write("roots.env", "X=${W}\nV=1\nW=1\n")
    config = root(env_file=DOTENV, env="W=${V}") + service("a", env_file="roots.env", user="${X}")
    assert "user: it takes a variable from" in refusal(world, config)


@pytest.mark.parametrize(
    "member, blamed",
    [
        (service("s/a"), "s/a would run as user 0"),
        (job("s/a", user=OTHER), f"s/a would run as user {OTHER}"),
        (service("s/a", instances=2), "s/a/1 would run as user 0"),
        ("cleanup = true\n" + service("s/a", user=USER), "the hooks of s would run as user 0"),
        ("on_error = true\n" + service("s/a", user=USER), "the hooks of s would run as user 0"),
    ],
)
def test_nobody_else_inherits_a_users_variables(world, member, blamed):
    world.write(DOTENV, "PATH=app\n")
    assert blamed in refusal(world, scope("s", env_file=DOTENV) + member)


@pytest.mark.parametrize("mode, who", [(0o664, f"group {OTHER}"), (0o666, "any user")])
def test_roots_file_counts_if_others_can_write_it(world, mode, who):
    os.chown(world.write("open.env", "A=1\n", mode=mode), 0, OTHER)
    said = refusal(world, service("a", user=USER, env_file="open.env"))
    assert f"{who} could change" in said


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_link_does_not_open_roots_file(world, link):
    os.unlink(DOTENV)
    link(world.dir / "private/secret", DOTENV)
    said = refusal(world, service("a", user=USER, env_file=DOTENV))
    assert re.search(rf"cannot read .*app/\.env: .*link.*user {USER}", said)
    assert "hunter2" not in said


def test_a_deployment_of_releases_works(world):
    world.write("app/shared/env", "NOTE=hello\nHERE=app/current\nCOUNT=2\n", mode=0o600)
    os.makedirs("app/releases/7")
    os.symlink("releases/7", "app/current")
    os.symlink("../../shared/env", "app/releases/7/.env")
    give(*(world.dir / "app").glob("*"), "app/shared/env", "app/releases/7", "app/releases/7/.env")
    keys = dict(env_file="app/current/.env", directory="${HERE}", instances="${COUNT}")
    daemon = world.start(service("a", "note:${NOTE} ready", user=USER, **keys))
    assert "NOTE=hello" in environment_of(daemon, "a/2")
    assert os.readlink(f"/proc/{daemon.pid_of('a/2')}/cwd").endswith("app/releases/7")


def test_a_reload_is_refused_too(world):
    daemon = world.start(service("a", user="${U:-4242}", env_file=DOTENV))
    pid = daemon.pid_of("a")
    world.write(DOTENV, "U=0\n")
    assert "user: it takes a variable from" in daemon.ctl("reload", status=1).stderr
    assert daemon.pid_of("a") == pid


def test_exec_gets_a_users_variables_only_as_that_user(world):
    world.write(DOTENV, "A=theirs\n")
    daemon = world.start(
        scope("roots", env_file=DOTENV, env="B=ours") + service("roots/a", user=USER)
        + scope("own", env_file=DOTENV, user=USER) + service("own/a")
    )
    tell = ["--", "sh", "-c", "echo $(id -u) $A $B"]
    assert daemon.ctl("exec", "roots", *tell).stdout == "0 ours\n"
    assert daemon.ctl("exec", "own", *tell).stdout == f"{USER} theirs\n"


def test_with_cannot_hand_them_to_root_even_after_an_upgrade(world):
    world.write(DOTENV, "A=theirs\n")
    daemon = world.start(scope("own", env_file=DOTENV, user=USER) + service("own/a"))
    daemon.ctl("upgrade")
    daemon.ctl("with", "--in", "own", world.write("same.ini", job("b")), "--", "true")
    path = world.write("other.ini", job("c", user=0))
    said = daemon.ctl("with", "--in", "own", path, "--", "true", status=None).stderr
    assert "would run as user 0" in said
    assert "c" not in world.who("start")


def test_whoever_can_change_the_configuration_is_trusted_and_check_warns(world):
    world.write(DOTENV, "D=.\n")
    path = world.write("app/scoped.ini", service("a", env_file=".env", log="${D}/a.log"))
    give(path)
    said = world.run("scoped", "--check", "-c", path).stderr
    assert f"warning: user {USER} could change {path}" in said
    assert "D=." in environment_of(world.start(path), "a")
    assert "warning" not in check(world, service("a"))


def test_so_is_the_daemons_own_user(world):
    world.write(DOTENV, "D=app\n")
    config = root(log="${D}/a.log", env_file=DOTENV, daemon_user=USER) + service("a")
    assert check(world, config) == ""


@pytest.mark.parametrize(
    "config",
    [
        root(include="app/*.conf") + service("a", user="WHO"),
        "[supervisord]\n[include]\nfiles=app/*.conf\n[program:a]\ncommand=true\nuser=WHO\n",
    ],
)
def test_a_service_cannot_write_its_own_include(world, config):
    give("app", user=world.plain.pw_uid)
    said = refusal(world, config.replace("WHO", "nobody"))
    assert f"a member runs as user {world.plain.pw_uid}, who could change the included" in said
    assert "could change" in check(world, config.replace("WHO", "root"))


@pytest.mark.parametrize(
    "line",
    ['A="x"hunter2', "hunter2 x", "A hunter2=", "A=${hunter2!}", 'A="hunter2', "A='x\nhunter2' y"],
)
def test_a_syntax_error_shows_no_value(world, line):
    world.write(DOTENV, line + "\n")
    said = refusal(world, service("a", user=USER, env_file=DOTENV))
    assert ".env:1: " in said and "hunter2" not in said


def test_a_bare_name_may_be_a_pasted_secret_and_is_not_shown(world):
    world.write(DOTENV, "hunter2\n")
    assert "hunter2" not in check(world, service("a", user=USER, env_file=DOTENV))


@pytest.mark.parametrize(
    "key, value, reason",
    [
        ("nice", "${KEY}", "'${KEY}' is not a whole number"),
        ("user", "${KEY}", "there is no user '${KEY}'"),
        ("health", "tcp:h:${KEY}", "'${KEY}' is not a port"),
        ("success_codes", "1,${KEY}", "'${KEY}' is not a whole number"),
        ("ready", "log:${KEY}(", "${KEY}"),
    ],
)
def test_nor_does_a_bad_value(world, key, value, reason):
    said = refusal(world, service("a", env_file="private/secret", **{key: value}))
    assert reason in said and "hunter2" not in said


@pytest.mark.parametrize("key", ["startsecs", "autostart", "umask", "stopsignal", "exitcodes"])
def test_nor_in_a_supervisord_file(world, key):
    world.env["KEY"] = "hunter2"
    said = refusal(world, f"[supervisord]\n[program:a]\ncommand=true\n{key}=%(ENV_KEY)s\n")
    assert f'{key}: the value of "%(ENV_KEY)s" is not' in said and "hunter2" not in said


def test_the_socket_group_learns_no_value_from_a_failure(world):
    failing = dict(role="optional", start_retries=0)
    daemon = world.start(
        root(socket_group=world.plain.pw_gid, env_file="private/secret")
        + service("a", command="./${KEY}", **failing)
        + service("b", directory="${KEY}", **failing)
        + service("c", listen="unix:/proc/${KEY}/s", **failing)
    )
    assert "hunter2" in daemon.ctl("status", "--json", status=None).stdout

    def as_member(*words):
        done = world.run("scopectl", "-s", world.socket, *words, user="plain", status=None)
        return done.stdout + done.stderr

    for words in ["status --json", "inspect --json", "logs", "metrics", "timeline --json",
                  "health", "wait a active"]:
        said = as_member(*words.split())
        assert "hunter2" not in said and "usage" not in said.lower(), words
    assert "members of socket_group may only look" in as_member("stop", "a")
