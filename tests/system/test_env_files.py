"""`env_file` and `env_file_optional` in a running tree."""

from harness.sections import root, service


def test_an_optional_file_may_be_missing_and_is_read_in_its_place_once_it_is_there(world):
    daemon = world.start("""
        [job:a]
        command = sh -c 'echo $A $B >seen'
        env = A=early
        env_file_optional = .env
        env = B=late
    """)
    assert world.read("seen") == "early late\n"
    world.write(".env", "A=file\nB=file\n")
    daemon.ctl("reload")
    assert world.read("seen") == "file late\n"


def test_optional_excuses_only_a_missing_file_and_only_where_it_is_said(world):
    def refusal(config):
        return world.run("scoped", "--check", "-c", world.write("c.ini", config), status=2).stderr

    assert "No such file" in refusal(root(env_file_optional="e") + service("a", env_file="e"))
    assert "it is a directory" in refusal(service("a", env_file_optional="."))


def test_a_reference_without_braces_stays_and_is_warned_of_if_it_names_a_variable(world):
    world.write("e", "U=me\nURL=db://$U@host\nPASSWORD=pa$word\nQUOTED='$U'\n")
    daemon = world.start("[job:a]\ncommand = sh -c 'echo $URL >seen'\nenv_file = e")
    assert world.read("seen") == "db://$U@host\n"
    assert "e:2: $U stays as it is; write ${U}" in daemon.stderr
    assert daemon.stderr.count("warning") == 1


def test_a_watched_file_restarts_its_watchers_once_with_the_new_values_and_nothing_else(world):
    def config(extra):
        return (
            root(env_file="e")
            + service("a", command="actor a-${V} ready", watch="e", instances=2)
            + service("b", "ready" + extra)
        )

    world.write("e", "V=1\n")
    daemon = world.start(config(""))
    world.write("scoped.ini", config(" say:edited"))
    for value in 2, 3:
        world.write("e", f"V={value}\n")
        world.wait_journal(f"a-{value} ready", 2)
        daemon.ctl("start", "a")
    assert world.who("start") == ["a-1", "a-1", "b", "a-2", "a-2", "a-3", "a-3"]
    assert daemon.ctl_json("status")["config_changed"]


def test_a_watched_optional_file_runs_a_job_again_when_it_appears(world):
    job = "[job:a]\ncommand = actor a-${V:-unset} exit:0\nenv_file_optional = e\nwatch = e"
    daemon = world.start(job)
    world.write("e", "V=1\n")
    world.wait_journal("a-1 start")
    daemon.wait_output("reloaded")
    assert world.who("start") == ["a-unset", "a-1"]
    assert not daemon.ctl_json("status")["config_changed"]


def test_names_without_a_value_set_nothing(world):
    world.write("e", "A=1\nB=2\nexport A B # both\n'A'\nlog.level\n")
    world.start("[job:a]\ncommand = sh -c 'echo $A $B >seen'\nenv_file = e")
    assert world.read("seen") == "1 2\n"


def test_double_quotes_may_hold_double_quotes(world):
    world.write("e", 'A="{"a": "b"}" # JSON\n')
    world.start("[job:a]\ncommand = sh -c 'echo $A >seen'\nenv_file = e")
    assert world.read("seen") == '{"a": "b"}\n'
