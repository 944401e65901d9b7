"""The completion scripts, in the shells themselves."""

import shutil

import pytest
from harness import SOURCE
from harness.sections import services
from harness.tmux import Tmux

# What is typed before the Tab key, and the line after it.
CASES = {
    "scopectl shu": "scopectl shutdown ",
    "scopectl stop --gr": "scopectl stop --grace ",
    "scopectl stop --grace 1s app/wo": "scopectl stop --grace 1s app/worker ",
    "scopectl logs wor": "scopectl logs worker ",
    "scopectl stop odd": r"scopectl stop odd\$\(id\)\&",
    "scopectl signal USR2 app/we": "scopectl signal USR2 app/web ",
    "scopectl signal HU": "scopectl signal HUP ",
    "scopectl wait web backo": "scopectl wait web backoff ",
    "scopectl exec a": "scopectl exec app ",
    "scopectl exec app -- whoam": "scopectl exec app -- whoami ",
    "scopectl -c scoped.i": "scopectl -c scoped.ini ",
    "scoped --dum": "scoped --dump ",
    "scoped --log-format j": "scoped --log-format json ",
    "scoped -c scoped.i": "scoped -c scoped.ini ",
}

SET_UP = {
    "bash": "source /usr/share/bash-completion/bash_completion; "
            "source bash/scopectl; source bash/scoped",
    "zsh": "PS1='ready$ ' exec zsh -f\rfpath=($PWD/zsh $fpath); autoload compinit; compinit -u -D",
}


@pytest.mark.parametrize("shell", SET_UP)
def test_the_tab_key_completes_commands_flags_and_live_paths(world, shell):
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    shutil.copytree(SOURCE / "etc/completions" / shell, world.dir / shell)
    world.start(services("app/web", "app/worker") + "[service:odd$(id)&]\ncommand = sleep 300\n")
    with Tmux(world) as terminal:
        terminal.enter(SET_UP[shell] + "; echo set' 'up")
        terminal.wait_for("^set up")
        for number, (typed, completed) in enumerate(CASES.items()):
            terminal.type(f"\x15{typed}\t@{number}")
            assert terminal.wait_for(rf"^ready\$ (.*)@{number}$")[1].strip() == completed.strip()


def test_completion_without_a_daemon_is_silent(world):
    result = world.run("scopectl", "--complete", "-s", "nowhere", "stop", "")
    assert (result.stdout, result.stderr) == ("words\n", "")
