"""Suites that need a whole machine. Each is a folder, and runs one test at a time."""

from pathlib import Path

import pytest

pytest.register_assert_rewrite("guest")


def pytest_addoption(parser):
    parser.addoption("--build", type=Path, help="the build folder")
    parser.addoption("--package", type=Path, help="the .deb of the present code")
    parser.addoption("--released-package", type=Path, help="the .deb of release 0.1.0")
    parser.addoption("--keep", action="store_true", help="reuse the booted guest or the image")


def pytest_unconfigure(config):
    stats = config.pluginmanager.getplugin("terminalreporter").stats
    passed, failed, errors, skipped = (
        len(stats.get(outcome, [])) for outcome in ("passed", "failed", "error", "skipped")
    )
    print(f"machine: {passed} passed, {failed + errors} failed, {skipped} skipped")
