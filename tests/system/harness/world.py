"""All that one test works with."""

import os
import pwd
import re
import socket
import textwrap
from collections import namedtuple
from pathlib import Path

import cgroups
import pytest

from . import linux
from .daemon import Daemon
from .fuse import HangingMount
from .process import Process, children, descendants, describe, state, wait_until

SOURCE = Path(__file__).resolve().parents[3]

Record = namedtuple("Record", "time pid name event")

SANITIZER_REPORT = re.compile(r"ERROR: \w+Sanitizer|: runtime error: ")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class World:
    """A user is "root", "plain", or None for whoever runs the tests. A back end is "cgroup",
    "tracking", or None for the best there is. A test that asks for what it cannot have is skipped.
    """

    def __init__(self, sandbox):
        self.sandbox = sandbox
        self.user = self.backend = None  # the defaults of start, spawn and run
        self.plain = pwd.getpwnam("nobody") if os.getuid() == 0 else pwd.getpwuid(os.getuid())
        self.programs = sandbox.programs
        self.dir = self._make_shared("work")  # the working directory of the test and its programs
        self.socket = self.dir / "control.sock"
        self.may_leave_sockets = False  # for tests that kill a daemon, or servers that leave theirs
        self._output = self._make_shared("output")
        self._sanitizers = self._make_shared("sanitizers")
        self._processes = []
        self._hanging_mounts = []
        self.env = {
            "PATH": f"{self.programs}:/usr/sbin:/usr/bin:/sbin:/bin",
            "LANG": "C.UTF-8",
            "HOME": str(self.dir),
            "ACTOR_DIR": str(self.dir),
            "ASAN_OPTIONS": f"log_path={self._sanitizers}/asan",
            "UBSAN_OPTIONS": f"log_path={self._sanitizers}/ubsan:print_stacktrace=1",
        }
        os.chdir(self.dir)
        self.write("journal", "", mode=0o666)

    def _make_shared(self, name):
        path = self.sandbox.directory / name
        path.mkdir()
        path.chmod(0o1777)
        return path

    # Files

    def write(self, name, content, mode=0o644):
        """Writes bytes as they are, and text without its indentation. Returns the path."""
        path = self.dir / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            content = textwrap.dedent(content).removeprefix("\n").encode()
        path.write_bytes(content)
        path.chmod(mode)
        return path

    def read(self, name):
        """The text of a file, or "" while there is none."""
        try:
            return (self.dir / name).read_text(errors="replace")
        except FileNotFoundError:  # also in the middle of a rotation
            return ""

    def mount_tmpfs(self, name, size):
        """A small file system that only this test sees."""
        self.need_namespaces()
        path = self.dir / name
        path.mkdir(exist_ok=True)
        linux.mount("tmpfs", path, "tmpfs", options=f"size={size},mode=1777")
        return path

    def mount_hanging(self, name, flushes=False):
        """A HangingMount that only this test sees."""
        self.need_namespaces()
        path = self.dir / name
        path.mkdir(exist_ok=True)
        self.env["ASAN_OPTIONS"] += ":detect_leaks=0"  # that check would wait for a hung thread
        self._hanging_mounts.append(HangingMount(path, self._make_shared(f"{name}-files"), flushes))
        return self._hanging_mounts[-1]

    # What a test may need

    def need_root(self):
        if os.getuid() != 0:
            pytest.skip("needs root")

    def need_namespaces(self):
        if not self.sandbox.isolated:
            pytest.skip("needs namespaces, as PID 1 does")

    def _credentials(self, user):
        if user == "root":
            self.need_root()
        if user == "plain" and os.getuid() == 0:
            return dict(user=self.plain.pw_uid, group=self.plain.pw_gid, extra_groups=[])
        return {}

    def _offer(self, backend, user):
        """Makes `containment = auto` choose the back end, so that files stay as they are."""
        cgroup = self.sandbox.cgroup
        if backend == "cgroup" and not cgroup:
            pytest.skip("needs a writable cgroup v2")
        if backend == "cgroup" and self._credentials(user):
            for name in ".", "cgroup.procs", "cgroup.subtree_control", "cgroup.threads":
                os.chown(cgroup / name, self.plain.pw_uid, self.plain.pw_gid)
        if backend and cgroup:
            self.need_namespaces()
            flags = linux.MS_NOSUID | linux.MS_NODEV | linux.MS_NOEXEC
            flags |= linux.MS_RDONLY if backend == "tracking" else 0
            flags |= linux.MS_REMOUNT | linux.MS_BIND
            linux.mount("none", cgroups.mount_point(), flags=flags)

    def _as_pid1(self, user):
        self.need_namespaces()
        argv = ["unshare", "--pid", "--fork", "--kill-child", "--mount-proc"]
        if os.getuid() != 0:
            argv.append("--map-current-user")
        elif user == "plain":
            argv += [f"--setuid={self.plain.pw_uid}", f"--setgid={self.plain.pw_gid}"]
        return argv

    # Programs

    def _launch(self, kind, argv, user, env=None, **options):
        environment = {**self.env, **(env or {})}
        process = kind(
            [str(word) for word in argv],
            self._output / str(len(self._processes)),
            env={name: str(value) for name, value in environment.items() if value is not None},
            **{"start_new_session": True, **self._credentials(user), **options},
        )
        self._processes.append(process)
        return process

    def spawn(self, *argv, user=None, **options):
        """Starts any program. `env` adds variables (None removes one); the rest is Popen's."""
        self._offer(self.backend, user or self.user)
        return self._launch(Process, argv, user or self.user, **options)

    def run(self, *argv, status=0, input=None, **options):
        """Runs a program to its end. It must exit with `status`, unless that is None."""
        __tracebackhide__ = True
        if input is None:
            return self.expect(self.spawn(*argv, **options), status)
        with open(self.write(f"input-{len(self._processes)}", input), "rb") as stdin:
            return self.expect(self.spawn(*argv, stdin=stdin, **options), status)

    @staticmethod
    def expect(process, status):
        __tracebackhide__ = True
        if process.wait() != status and status is not None:
            raise AssertionError(f"expected status {status} of {process}\n{process.stderr}")
        return process

    def start(self, config, *arguments, wait=True, user=None, backend=None, pid1=False,
              socket="control.sock", wrapper=(), **options):
        """Starts scoped, and waits until the root is active.

        `config` is the text of scoped.ini, the Path of a file, or None for no -c. With
        `socket=None` there is no -s, and so no wait. `wrapper` is a command that executes the rest.
        """
        __tracebackhide__ = True
        user = user or self.user
        socket = socket and self.dir / socket
        if isinstance(config, (str, bytes)):
            config = self.write("scoped.ini", config)
        argv = [*wrapper, "scoped"]
        argv += ["-c", config] if config else []
        argv += ["-s", socket] if socket else []
        self._credentials(user)
        self._offer(backend or self.backend, user)
        daemon = self._launch(
            Daemon,
            [*(self._as_pid1(user) if pid1 else []), *argv, *arguments],
            None if pid1 else user,
            world=self,
            socket_path=socket,
            client_user=user,
            **options,
        )
        if pid1:
            wait_until(lambda: children(daemon.pid) or not daemon.running, "PID 1")
            daemon.pid = next(iter(children(daemon.pid)), daemon.pid)
        if wait and socket:
            daemon.wait_state("/", "active")
        return daemon

    # The journal of the actors

    def records(self):
        lines = (line.split(" ", 3) for line in self.read("journal").split("\n")[:-1])
        return [Record(float(time), int(pid), name, event) for time, pid, name, event in lines]

    def journal(self, *words):
        """Lines like "db TERM", in order: all, or those whose name or event is among `words`."""
        return [
            f"{record.name} {record.event}"
            for record in self.records()
            if not words or record.name in words or record.event in words
        ]

    def who(self, event):
        """The names of the actors that recorded the event, in order."""
        return [record.name for record in self.records() if record.event == event]

    def wait_journal(self, line, count=1):
        """Waits until the journal has the line so many times, and returns that Record."""
        __tracebackhide__ = True
        wait_until(lambda: self.journal().count(line) >= count, f"{count} of {line!r}")
        return [each for each in self.records() if f"{each.name} {each.event}" == line][count - 1]

    def clear_journal(self):
        os.truncate(self.dir / "journal", 0)

    def open_gate(self, name):
        self.write(name, "")

    def close_gate(self, name):
        (self.dir / name).unlink()

    # After the test

    def finish(self):
        """Stops the daemons that still run, and checks that nothing is left."""
        for mount in self._hanging_mounts:
            mount.abort()
        for daemon in reversed(self._processes):
            if isinstance(daemon, Daemon) and daemon.running:
                wait_until(lambda: not self._zombies(daemon), "the daemon to reap its zombies")
                assert daemon.stop() in (0, 1) or "--" in daemon.argv, f"{daemon} ended badly"
        try:
            wait_until(lambda: not self._leftover_processes(), timeout=3)
        except AssertionError:
            pytest.fail(f"processes are left: {self._leftover_processes()}", pytrace=False)
        assert self.may_leave_sockets or not self._leftover_sockets(), "socket files are left"
        assert not self._leftover_cgroups(), "cgroups are left"
        assert not self._sanitizer_reports(), "a sanitizer spoke"

    @staticmethod
    def _zombies(daemon):
        return [pid for pid in children(daemon.pid) if state(pid) == "Z"]

    def _leftover_processes(self):
        for process in self._processes:
            process.popen.poll()
        return [describe(pid) for pid in descendants(self.sandbox.init) if pid != os.getpid()]

    def _leftover_sockets(self):
        private_run = self.sandbox.isolated and os.getuid() == 0
        tops = [self.dir, Path("/run")] if private_run else [self.dir]
        paths = (Path(at, name) for top in tops for at, _, names in os.walk(top) for name in names)
        return [path for path in paths if path.is_socket()]

    def _leftover_cgroups(self):
        cgroup = self.sandbox.cgroup
        return [path for path in cgroup.iterdir() if path.is_dir()] if cgroup else []

    def _sanitizer_reports(self):
        reports = [path.read_text(errors="replace") for path in self._sanitizers.iterdir()]
        streams = [process.stderr for process in self._processes]
        return [text for text in reports + streams if SANITIZER_REPORT.search(text)]

    def evidence(self):
        """Titles and texts that explain a failure."""
        daemons = [each for each in self._processes if isinstance(each, Daemon)]
        others = [each for each in self._processes if each not in daemons]
        for process in daemons[-3:] + others[-3:]:
            yield f"stdout of {process}", process.stdout[-3000:]
            yield f"stderr of {process}", process.stderr[-5000:]
        yield "journal", "\n".join(self.journal()[-100:])
        yield "sanitizers", "\n".join(self._sanitizer_reports())
