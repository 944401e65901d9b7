"""A pytest plug-in that runs each test in a sandbox, several at a time."""

import os
import pickle
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

from .process import SLOWNESS
from .sandbox import Sandbox, can_isolate
from .world import SOURCE

TIME_LIMIT = 60


def _copy_programs(build, target):
    """A plain user may be unable to reach the checkout, so tests run copies."""
    on_path = *build.glob("scope*"), *build.glob("tests/system/programs/*")
    # Ours are kept off the PATH, where Debian's have the same names.
    for folder, programs in (target, on_path), (target / "libexec", build.glob("supervisor*")):
        folder.mkdir()
        folder.chmod(0o755)
        for program in programs:
            if program.is_file() and os.access(program, os.X_OK):
                Path(shutil.copy(program, folder)).chmod(0o755)


def _time_limit(item):
    marker = item.get_closest_marker("time_limit")
    return (marker.args[0] if marker else TIME_LIMIT) * SLOWNESS


class Runner:
    def __init__(self, config):
        self.config = config
        self.build = Path(config.getoption("build") or SOURCE / "build").resolve()
        self.jobs = config.getoption("jobs") or 2 * len(os.sched_getaffinity(0))
        self.isolated = can_isolate()
        self.running = {}

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session):
        if session.testsfailed or self.config.option.collectonly:
            return None
        # Not $TMPDIR: it may be private, or too long for the path of a socket.
        with tempfile.TemporaryDirectory(prefix="scoped-test-", dir="/tmp") as name:
            os.chmod(name, 0o755)
            _copy_programs(self.build, Path(name, "bin"))
            try:
                self._run_all(session, Path(name))
            finally:
                self._abandon()
        return True

    def _run_all(self, session, top):
        for number, item in enumerate(session.items):
            if len(self.running) == self.jobs:
                self._collect_one()
            if session.shouldfail:
                break
            item.sandbox = Sandbox(top / str(number), top / "bin", self.isolated)
            keeper = item.sandbox.start(lambda: self._run_inside(item), _time_limit(item))
            self.running[keeper] = item
        while self.running:
            self._collect_one()

    def _run_inside(self, item):
        os.umask(0o022)
        if capture := self.config.pluginmanager.getplugin("capturemanager"):
            # The files that catch a test's output must not be shared with the other tests.
            capture.stop_global_capturing()
            capture.start_global_capturing()
        reports = [
            self.config.hook.pytest_report_to_serializable(config=self.config, report=report)
            for report in runtestprotocol(item, log=False)
        ]
        (item.sandbox.directory / "reports").write_bytes(pickle.dumps(reports))

    def _reports(self, item):
        try:
            reports = pickle.loads((item.sandbox.directory / "reports").read_bytes())
        except (OSError, EOFError):
            cause = f"the test was killed, or passed its limit of {_time_limit(item)} s"
            return [pytest.TestReport(item.nodeid, item.location, {}, "failed", cause, "call")]
        restore = self.config.hook.pytest_report_from_serializable
        return [restore(config=self.config, data=report) for report in reports]

    def _collect_one(self):
        item = self.running.pop(os.wait()[0])
        item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        for report in self._reports(item):
            item.ihook.pytest_runtest_logreport(report=report)
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        item.sandbox.remove()

    def _abandon(self):
        for keeper, item in self.running.items():
            os.kill(keeper, signal.SIGTERM)
            os.waitpid(keeper, 0)
            item.sandbox.remove()

    @pytest.hookimpl(hookwrapper=True)
    def pytest_terminal_summary(self, terminalreporter):
        yield
        if not self.isolated:
            terminalreporter.line("This user may not make namespaces: the tests ran without.")
        passed, failed, errors, skipped = (
            len(terminalreporter.stats.get(outcome, []))
            for outcome in ("passed", "failed", "error", "skipped")
        )
        self.summary = f"system: {passed} passed, {failed + errors} failed, {skipped} skipped"

    def pytest_unconfigure(self):
        if hasattr(self, "summary"):
            print(self.summary)
