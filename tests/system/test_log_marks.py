"""On a terminal, `logs` shows where each run began and how it ended."""

from harness.sections import service
from harness.tmux import Tmux

RUNS = (
    r"-- started \(scope\) --\n.* hi\n.* -- was killed by SIGKILL after \S+ --\n"
    r".* -- started \(restart\) --\n.* hi\n"
)


def test_a_terminal_gets_marks_and_a_pipe_does_not(world):
    daemon = world.start(service("a", "say:hi ready"))
    daemon.ctl("signal", "KILL", "a")
    world.wait_journal("a ready", count=2)
    with Tmux(world) as terminal:
        terminal.enter(f"scopectl -s {daemon.socket} logs -f a")
        terminal.wait_for(RUNS)
        assert daemon.ctl("logs", "a").stdout == "hi\nhi\n"
        daemon.ctl("upgrade")
        daemon.ctl("restart", "a")
        terminal.wait_for(
            r"-- stopped \(manual\): exited with status 0 --\n.* -- started \(request\) --\n.* hi$"
        )
