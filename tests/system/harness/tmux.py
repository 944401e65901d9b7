"""A real terminal, with a shell in it, whose screen a test can read."""

import os
import re
import shlex

from .process import wait_until


class Tmux:
    PROMPT = "ready$"

    def __init__(self, world, *, width=80, height=24, **options):
        self._world = world
        self._socket = world.dir / "tmux.socket"
        world.write("tmux.conf", "set -g status off\nset -g default-terminal screen\n")
        # Not a daemon, so that it is our child and its end can be waited for.
        self._server = world.spawn("tmux", "-uS", self._socket, "-f", "tmux.conf", "-D", **options)
        wait_until(self._socket.exists, "tmux")
        shell = ["env", f"PS1={self.PROMPT} ", f"SCOPED_SOCKET={world.socket}", "HISTFILE="]
        shell += ["bash", "--norc", "--noprofile"]
        self.command("new-session", "-d", "-x", width, "-y", height, shlex.join(shell))
        self.wait_for(re.escape(self.PROMPT))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.command("kill-server")
        self._server.wait()
        self._socket.unlink(missing_ok=True)

    def command(self, *arguments):
        """Returns what a command of tmux prints."""
        return self._world.run("tmux", "-uS", self._socket, *arguments).stdout

    def press(self, *keys):
        self.command("send-keys", *keys)

    def type(self, text):
        self.press("-l", "--", text)

    def enter(self, line):
        self.type(line + "\r")

    def resize(self, width, height):
        self.command("resize-window", "-x", width, "-y", height)
        terminal = self.command("display-message", "-p", "#{pane_tty}").strip()
        with open(os.open(terminal, os.O_RDONLY | os.O_NOCTTY)) as opened:
            wait_until(lambda: os.get_terminal_size(opened.fileno()) == (width, height))

    def screen(self, with_styles=False):
        return self.command("capture-pane", "-p", *(["-e"] if with_styles else []))

    def wait_for(self, pattern):
        """Returns the match once the screen has one; ^ and $ are those of a line."""
        __tracebackhide__ = True
        try:
            return wait_until(lambda: re.search(pattern, self.screen(), re.MULTILINE))
        except AssertionError:
            raise AssertionError(f"no {pattern!r} on this screen:\n{self.screen()}") from None
