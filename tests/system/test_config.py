"""The configuration file, as the daemon's users meet it."""

import json
import os

import pytest

from harness import SOURCE

EXAMPLES = sorted(SOURCE.glob("etc/**/*.ini"))

FORMS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "indented": lambda text: "".join("\t" + line for line in text.splitlines(True)).encode(),
    "legacy comment": lambda text: b"; d\xe9j\xe0 vu\n" + text.encode(),
}


def dump(world, path, **options):
    return json.loads(world.run("scoped", "--dump", "-c", path, **options).stdout)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_reads_the_same_however_it_is_saved(world, example):
    text = example.read_text()
    clean = dump(world, world.write("example.ini", text.encode()))
    for name, save in FORMS.items():
        assert dump(world, world.write("example.ini", save(text))) == clean, name


def test_the_dump_has_each_member_in_start_order(world):
    path = world.write("sub/scoped.ini", """
        [service:app/web]
        command = ./web 'a "b"' $PORT
        user = no-such-user
        env = PORT=80
        needs = db
        [job:db]
        command = db
        stop_signal = INT
        grace = 1.5s
        """)
    answer = dump(world, path)
    members = {member["path"]: member for member in answer["members"]}
    assert answer["version"] == 1 and list(members) == ["/", "db", "app", "app/web"]
    expected = dict(kind="service", argv=["./web", 'a "b"', "80"], directory=str(path.parent),
                    user="no-such-user", env={"PORT": "80"}, autostart=True, restart="on-failure")
    assert members["app/web"].items() >= expected.items()
    assert (members["db"]["stop_signal"], members["db"]["grace_ms"]) == (2, 1500)


def test_a_wrong_file_starts_nothing_and_shows_every_error(world):
    world.write("wrong.ini", """
        [job:first]
        command = touch started
        [service:second]
        command = a | b
        restrat = always
        """)
    lines = world.run("scoped", "-c", "wrong.ini", status=2).stderr.splitlines()
    assert [line.split(": ")[0] for line in lines] == ["wrong.ini:4", "wrong.ini:5"]
    assert "sh -c" in lines[0] and "'restart'" in lines[1]
    assert not (world.dir / "started").exists()


def test_a_check_passes_with_its_warnings_on_stderr(world):
    world.write("t.ini", "[scoped]\ndeadline = 1s\n[job:a]\ncommand = true\n[job:b]\ncommand = true")
    check = world.run("scoped", "--check", "-c", "t.ini")
    rows = [line.split()[0] for line in check.stdout.splitlines() if line.startswith(" ")]
    assert rows == ["a", "b", "b", "a"]
    assert check.stderr.startswith("t.ini:2: warning: stopping / can take 10s")


def test_a_file_may_come_through_a_pipe(world):
    script = r"printf '[job:a]\ncommand = x' | scoped --dump -c /dev/stdin"
    member = json.loads(world.run("sh", "-c", script).stdout)["members"][1]
    assert member["directory"] == os.getcwd()


def test_an_endless_file_is_refused(world):
    refusal = world.run("sh", "-c", "yes '# more' | scoped --check -c /dev/stdin", status=2)
    assert "larger than the limit" in refusal.stderr


def test_children_get_what_the_file_says(world):
    world.write("sub/app.env", "export GREETING='hello $there'\r\n")
    world.write("sub/more.ini", """
        [job:show]
        instances = 2
        env_file = app.env
        env = SLOT=${SCOPED_PATH}
        command = sh -c 'echo "$1, $SLOT" >out-$SCOPED_INSTANCE' sh $GREETING
        """)
    world.start("[scoped]\ninclude = sub/*.ini")
    assert world.read("sub/out-2") == "hello $there, show/2\n"
