"""Procfiles, as foreman reads and runs them."""

import json
import os
import re
import shutil
from signal import SIGINT, SIGTERM

import pytest
from harness import wait_until


def dump(world, name="Procfile", *arguments, **options):
    printed = world.run("scoped", "--dump", "-c", name, *arguments, **options).stdout
    return {member["path"]: member for member in json.loads(printed)["members"]}


def report(name):
    """Writes what the entry sees, and then stays."""
    return f'echo "$PS $PORT [$A] [$B] $(pwd)" > {name}.tmp && mv {name}.tmp {name}.seen; sleep 99'


FILES = {
    "plain": f"web: {report('web')}\nworker: {report('worker')}\n",
    "crlf": f"web: {report('web')}\r\n\r\nworker: {report('worker')}\r\n",
    "no last newline": f"# first\nweb:{report('web')}\n#old: x\nworker:\t{report('worker')}",
    "assignments": f"web: A='x; y' sh -c '{report('web')}'\nworker: B=2 env && {report('worker')}",
}
VARIABLES = {
    "no .env": (None, {}),
    "environment": (None, {"PORT": "7000", "A": "outside"}),
    ".env": (b"A='one two'\r\nnonsense here\r\nPORT=6000\r\nB=\"b\"", {"PORT": "7000", "A": "x"}),
}


@pytest.mark.parametrize(
    "procfile, variables",
    [(name, "no .env") for name in FILES] + [("plain", "environment"), ("crlf", ".env")],
)
def test_entries_see_what_they_see_under_foreman(world, procfile, variables):
    if not shutil.which("foreman"):
        pytest.skip("needs foreman")
    dotenv, env = VARIABLES[variables]
    world.write("Procfile", FILES[procfile].replace("; sleep 99", "; exec sleep 99").encode())
    if dotenv:
        world.write(".env", dotenv)

    def seen_under(*command):
        running = world.spawn(*command, env=env)
        wait_until(lambda: world.read("web.seen") and world.read("worker.seen"), "both entries")
        seen = world.read("web.seen"), world.read("worker.seen")
        os.killpg(running.pid, SIGINT)
        running.wait()
        for name in "web.seen", "worker.seen":
            (world.dir / name).unlink()
        return seen

    assert seen_under("scopectl", "up") == seen_under("foreman", "start")


@pytest.mark.parametrize("status", [0, 3])
def test_the_end_of_any_entry_ends_them_all_with_its_status(world, backend, status):
    world.write("Procfile", f"web: actor web\nlast: until [ -e go ]; do sleep .01; done; exit {status}")
    up = world.spawn("scopectl", "up")
    world.wait_journal("web start")
    world.open_gate("go")
    assert up.wait() == status
    assert world.journal("TERM") == ["web TERM"]


@pytest.mark.parametrize(
    "shape",
    ["{}", "A=1 {} 2>&1", "{} >out", "cd . && {}", "{}; actor after", "{} & wait", "{} | cat"],
)
def test_a_program_behind_the_shell_gets_the_stop_signal_and_its_time(world, backend, shape):
    world.write("Procfile", "web: " + shape.format("actor web ready on-stop sleep:100"))
    up = world.spawn("scopectl", "up")
    world.wait_journal("web ready")
    assert up.stop(SIGTERM) == 0
    assert world.journal() == ["web start", "web ready", "web TERM", "web exit"]


def test_release_runs_first_wherever_it_stands_and_its_failure_starts_nothing(world):
    world.write("Procfile", "web: cat released; echo $PORT\nrelease: sleep .1; echo $PORT >released")
    assert world.run("scopectl", "up").stdout.split() == "web | 5100 web | 5000".split()
    world.write("Procfile", "web: actor web\nrelease: echo no database; exit 1\n")
    assert "no database" in world.run("scopectl", "up", status=1).stderr
    assert world.journal() == []


def test_an_entry_has_a_terminal_and_a_lone_program_is_its_main_process(world):
    world.write("Procfile", "web: python3 -c 'import os; print(os.isatty(1))'\n")
    assert world.run("scopectl", "up").stdout == "web | True\n"
    daemon = world.start(world.write("Procfile", "web: actor web ready >out\n"))
    assert daemon.pid_of("web") == world.wait_journal("web ready").pid
    daemon.ctl("shutdown")
    daemon.wait()


def test_each_wrong_line_gets_its_number(world):
    world.write("Procfile.dev", b"web: a\r\n\r\nno colon\r\nweb: b\r\nempty:  \r\na/b: c\r\nx: \xff")
    lines = world.run("scoped", "--check", "-c", "Procfile.dev", status=2).stderr.splitlines()
    errors = [line for line in lines if "warning" not in line]
    assert [line.split(":")[1] for line in errors] == ["3", "4", "5", "6", "7"]
    assert errors[1] == "Procfile.dev:4: web is repeated; the first is on line 1"
    world.write("Procfile.dev", "# nothing\n")
    assert "there is no entry" in world.run("scopectl", "up", status=2).stderr


def test_a_wrong_line_of_the_variables_is_skipped_and_env_names_another_file(world):
    world.write("Procfile", 'web: echo "$A,$B,$C,$D"')
    world.write(".env", b'A=1\nsecret words\nB="open\nC="3"\nE=${UNSET}\nF=\xff\nD=4')
    up = world.run("scopectl", "up")
    assert up.stdout == "web | 1,,3,4\n"
    assert re.findall(r"\.env:(\d): skipped", up.stderr) == ["2", "3", "5", "6"]
    assert "secret" not in up.stderr
    assert world.run("scopectl", "up", "--env", "/dev/null").stdout == "web | ,,,\n"
    world.write("sub/it's.env", "B=2")
    assert world.run("scopectl", "up", "--env", "it's.env", cwd="sub").stdout == "web | ,2,,\n"
    assert "missing.env" in world.run("scopectl", "up", "--env", "missing.env", status=2).stderr
    assert "PORT" in world.run("scopectl", "up", status=2, env={"PORT": "http"}).stderr


def test_a_converted_file_is_the_same_tree(world):
    world.write("Procfile", "release: ./migrate\nweb: A=1 serve -p $PORT 'a #b' \"c\" ; d \\\n")
    world.write(".env", "PORT=3000\n")
    world.write("scoped.ini", world.run("scoped", "--convert", "-c", "Procfile").stdout)
    trees = [dump(world, name) for name in ("Procfile", "scoped.ini")]
    for member in (each for tree in trees for each in tree.values()):
        for place in "file", "line", "origin":
            member.pop(place, None)
    assert trees[0] == trees[1]
    assert list(trees[0]) == ["/", "release", "web"]


def test_a_native_file_stays_native_under_such_a_name(world):
    world.write("Procfile.ini", "; a comment\n[service:app/web]\ncommand = true\n")
    assert "app/web" in dump(world, "Procfile.ini")


@pytest.mark.parametrize(
    "make, limit",
    [
        (lambda: "".join(f"n{i}: x\n" for i in range(100_001)), "limit of 100000 members"),
        (lambda: "a: " + "x" * (17 << 20), "limit of 16 MiB"),
        (lambda: "n" * 5000 + ": x", "limit of 4000 bytes"),
        (lambda: "wrong\n" * 5000, "too many errors"),
    ],
)
def test_the_limits_of_other_files_hold(world, make, limit):
    world.write("Procfile", make().encode())
    assert limit in world.run("scoped", "--check", "-c", "Procfile", status=2).stderr
