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
