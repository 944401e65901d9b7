"""Plugs the harness into pytest."""

import pytest

pytest.register_assert_rewrite("harness")

from harness import World, runner  # noqa: E402
from harness.released import Installation  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--build", help="the build folder (default: build)")
    parser.addoption("--jobs", type=int, help="how many tests run at a time")


def pytest_configure(config):
    config.pluginmanager.register(runner.Runner(config))


@pytest.fixture
def world(request):
    """A scratch folder, the programs, and a check afterwards that nothing is left."""
    world = World(request.node.sandbox)
    request.node.world = world
    return world


@pytest.fixture(params=["cgroup", "tracking"])
def backend(request, world):
    """Runs the test on both containment back ends."""
    world.backend = request.param
    return request.param


@pytest.fixture(params=["root", "plain"])
def user(request, world):
    """Runs the test as root and as a plain user."""
    world.user = request.param
    return request.param


@pytest.fixture
def released(world):
    """Puts the programs of release 0.1.0 first on the PATH."""
    return Installation(world)


@pytest.hookimpl(hookwrapper=True)
def pytest_pyfunc_call(pyfuncitem):
    """Makes the last check a part of the test, and shows what the programs said if it fails."""
    test, world = pyfuncitem.obj, getattr(pyfuncitem, "world", None)

    def checked(**arguments):
        try:
            test(**arguments)
            world.finish()
        except BaseException:
            for title, text in world.evidence():
                pyfuncitem.add_report_section("call", title, text)
            raise

    if world:
        pyfuncitem.obj = checked
    yield
    pyfuncitem.obj = test
