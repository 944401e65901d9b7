"""Patterns in `watch`, and `watch_ignore`."""

import os
from pathlib import Path

import pytest
from test_watch import restarts_at, start, starts

NOISE = """.git/index node_modules/x/a.py __pycache__/a.pyc a.pyc .a.py.swp .a.py.swx a.py~ 4913
    .#a.py #a.py# a.py___jb_tmp___""".split()


def watches(daemon):
    return sum(info.read_text().count("inotify wd:") for info in inotify_infos(daemon))


def inotify_infos(daemon):
    fds = Path(f"/proc/{daemon.pid}/fd").iterdir()
    return [Path(str(fd).replace("/fd/", "/fdinfo/")) for fd in fds if "inotify" in str(fd.resolve())]


@pytest.mark.parametrize("pattern, keys, counted, others", [
    ("src", "", ["src/a.py", "src/d/.env"], [f"src/d/{name}" for name in NOISE]),
    ("src/**/*.py", "", ["src/a.py", "src/d/e/a.py"], ["src/a.txt", "a.py", "src/.#a.py"]),
    ("src/*/a.[ch]", "", ["src/d/a.c"], ["src/a.c", "src/d/e/a.c", "src/d/a.o"]),
    ("src/node_modules/x", "", ["src/node_modules/x/a"], ["src/node_modules/x/node_modules/a"]),
    ("src/__pycache__", "", ["src/__pycache__/a.pyc"], ["src/a.pyc"]),
    ("src/**/*.swp", "", ["src/d/.a.swp"], ["src/.git/a.swp"]),
    ("src/[id]", "", ["src/[id]/a"], ["src/i"]),
    (
        "src",
        "watch_ignore = *.log\nwatch_ignore = work/\nwatch_ignore = src/gen/*.c",
        ["src/gen/a.h", "src/d/gen/a.c"],
        ["src/d/a.log", "src/d/work/a", "src/gen/a.c"],
    ),
])
def test_what_counts(world, pattern, keys, counted, others):
    for name in counted + others:
        world.write(name, "")
    start(world, pattern, keys)
    for name in others:
        world.write(name, "changed")
    assert starts(world) == 1
    for name in counted:
        restarts_at(world, lambda: world.write(name, "changed"))


def test_a_directory_counts_for_a_pattern_only_if_it_holds_a_match(world):
    for name in "src/a.py", "code/deep/a.py", "prose/deep/a.txt":
        world.write(name, "")
    start(world, "src/**/*.py")
    os.rename("prose", "src/prose")
    world.write("src/__pycache__/a.pyc", "")
    assert starts(world) == 1
    os.rename("src/prose", "prose")
    assert starts(world) == 1
    restarts_at(world, lambda: os.rename("code", "src/code"))
    restarts_at(world, lambda: os.rename("src/code", "code"))
    restarts_at(world, lambda: world.write("src/new/deep/a.py", ""))


def test_what_is_ignored_takes_no_watches_and_a_scope_may_say_what(world):
    for number in range(200):
        os.makedirs(f"src/node_modules/{number}")
        os.makedirs(f"src/build/{number}")
    daemon = world.start("[scoped]\nwatch_ignore = build\n[service:a]\ncommand = actor a\nwatch = src")
    assert 2 <= watches(daemon) < 10


def test_a_pattern_that_covers_an_env_file_brings_its_new_values(world):
    world.write("conf/app.env", "WORD=old\n")
    world.start("""
        [service:a]
        env_file = conf/app.env
        watch = conf/**/*.env
        command = actor ${WORD}
        """)
    world.write("conf/app.env", "WORD=new\n")
    world.wait_journal("new start")
