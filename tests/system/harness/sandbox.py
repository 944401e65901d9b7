"""What keeps one test apart from the machine: a folder, a cgroup and namespaces."""

import contextlib
import os
import shutil
import signal
import traceback
from pathlib import Path

import cgroups

from . import linux
from .process import descendants


def fork(body):
    """Runs body() in a child that dies with us, and returns its pid."""
    pid = os.fork()
    if pid == 0:
        try:
            linux.prctl(linux.PR_SET_PDEATHSIG, signal.SIGKILL)
            body()
            os._exit(0)
        except BaseException:
            traceback.print_exc()
        os._exit(1)
    return pid


def _unshare():
    """Our next child is PID 1 of new namespaces. A plain user stays who they are in them."""
    uid, gid = os.getuid(), os.getgid()
    flags = linux.CLONE_NEWPID | linux.CLONE_NEWNS | linux.CLONE_NEWNET
    linux.unshare(flags | (linux.CLONE_NEWUSER if uid else 0))
    if uid:
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/uid_map").write_text(f"{uid} {uid} 1")
        Path("/proc/self/gid_map").write_text(f"{gid} {gid} 1")


def _furnish():
    linux.mount("none", "/", flags=linux.MS_REC | linux.MS_PRIVATE)
    linux.mount("proc", "/proc", "proc", linux.MS_NOSUID | linux.MS_NODEV | linux.MS_NOEXEC)
    linux.raise_loopback()
    if os.getuid() == 0:
        linux.mount("tmpfs", "/run", "tmpfs", options="mode=755,size=64m")


def can_isolate():
    def attempt(step):
        try:
            step()
        except OSError:
            os._exit(1)

    def outside():
        attempt(_unshare)
        os._exit(os.waitpid(fork(lambda: attempt(_furnish)), 0)[1] != 0)

    return os.waitpid(fork(outside), 0)[1] == 0


def _kill_descendants():
    while pids := descendants(os.getpid()):
        for pid in pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        with contextlib.suppress(ChildProcessError):
            os.wait()


class Sandbox:
    """Three processes deep: a keeper outside the namespaces, their init, and the test."""

    def __init__(self, directory, programs, isolated):
        self.directory, self.programs, self.isolated = directory, programs, isolated
        self.init = None  # set inside: the pid of the process that adopts orphans
        directory.mkdir()
        directory.chmod(0o755)
        self.cgroup = cgroups.make(f"{directory.parent.name}-{directory.name}")

    def start(self, test, time_limit):
        """Returns the keeper's pid. It ends with the test, at the time limit or at SIGTERM."""
        return fork(lambda: self._keep(test, time_limit))

    def _keep(self, test, time_limit):
        os.setsid()
        linux.prctl(linux.PR_SET_CHILD_SUBREAPER, 1)
        if self.cgroup:
            cgroups.join(self.cgroup)
        if self.isolated:
            _unshare()
        init = fork(lambda: self._adopt(test))
        for number in signal.SIGALRM, signal.SIGTERM:
            signal.signal(number, lambda *_: os.kill(init, signal.SIGKILL))
        signal.alarm(time_limit)
        os.waitid(os.P_PID, init, os.WEXITED | os.WNOWAIT)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM, signal.SIGTERM])
        os.waitpid(init, 0)
        if not self.isolated:
            _kill_descendants()

    def _adopt(self, test):
        if self.isolated:
            _furnish()
        linux.prctl(linux.PR_SET_CHILD_SUBREAPER, 1)
        self.init = os.getpid()
        # A shell ignores these for its background jobs, and our programs would inherit that.
        for number in signal.SIGINT, signal.SIGQUIT, signal.SIGHUP:
            signal.signal(number, signal.SIG_DFL)
        pid = fork(test)
        while os.wait()[0] != pid:
            pass

    def remove(self):
        if self.cgroup:
            cgroups.remove(self.cgroup)
        shutil.rmtree(self.directory, ignore_errors=True)
