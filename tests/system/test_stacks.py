"""The examples in etc/web and etc/stack, and gunicorn under load, with the real servers."""

import http.client
import itertools
import os
import re
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness import PATIENCE, SOURCE, alive, descendants, free_port, wait_until
from harness.order import assert_stopped_in_order, follow_events
from harness.released import BUILT


def get(port, path="/"):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


class Example:
    """A copy that a plain user can read, on ports that are free."""

    def __init__(self, world, name, source=SOURCE):
        self.world, self.name = world, name
        self.front, self.redis = free_port(), free_port()
        ports = {"8080": self.front, "6400": self.redis, "8000": free_port()}
        for file in (source / "etc" / name).glob("*.*"):
            text = re.sub("|".join(ports), lambda match: str(ports[match[0]]), file.read_text())
            world.write(f"{name}/{file.name}", text)

    def start(self, **options):
        versions = [path.name for path in Path("/usr/lib/postgresql").glob("*")]
        env = {"TMPDIR": self.world.dir, "PG_VERSION": max(versions, key=float, default=None)}
        return self.world.start(self.world.dir / self.name / f"{self.name}.ini", env=env, **options)

    def ask_redis(self, *words):
        return self.world.run("redis-cli", "-p", self.redis, *words).stdout


def steps_until_exit(connection):
    with connection:
        return [(each["path"], each["event"]) for each in iter(connection.receive, None)]


def test_redis_and_nginx_in_nested_scopes(world, user):
    web = Example(world, "web")
    daemon = web.start()
    redis, nginx = "site/data/redis", "site/front/nginx"
    assert get(web.front) == (200, "hello from nginx\n")

    os.kill(daemon.pid_of(redis), signal.SIGKILL)
    wait_until(lambda: daemon.member(redis)["restarts"] == 1 and daemon.state(redis) == "running")
    assert web.ask_redis("PING") == "PONG\n"

    # While nginx cannot end, Redis must not hear of the shutdown.
    workers, events = descendants(daemon.pid_of(nginx)), follow_events(daemon)
    for worker in workers:
        os.kill(worker, signal.SIGSTOP)
    daemon.signal(signal.SIGTERM)
    daemon.wait_state(nginx, "stopping")
    assert web.ask_redis("PING") == "PONG\n"
    for worker in workers:
        os.kill(worker, signal.SIGCONT)
    assert daemon.wait() == 0
    steps = steps_until_exit(events)
    assert steps.index((nginx, "exited")) < steps.index((redis, "signalled"))
    assert not any(map(alive, workers)) and not Path("scoped-web").exists()


def test_the_stack_answers_its_first_request_and_its_last(world):
    stack = Example(world, "stack")
    daemon = stack.start(user="plain")
    assert get(stack.front) == (200, "visit 1, and 1 since Redis started\n")

    with ThreadPoolExecutor() as pool:
        slow = pool.submit(get, stack.front, "/slow")
        wait_until(lambda: "blocked_clients:1" in stack.ask_redis("INFO", "clients"))
        daemon.signal(signal.SIGTERM)
        daemon.wait_state("front/nginx", "stopping")
        stack.ask_redis("LPUSH", "queue", "go on")
        assert slow.result() == (200, "visit 2, and 2 since Redis started\n")
    assert daemon.wait() == 0
    assert "database system is shut down" in daemon.stdout
    assert "terminating connection" not in daemon.stdout and "SIGKILL" not in daemon.stderr


@pytest.mark.release
@pytest.mark.time_limit(120)
def test_the_stack_moves_up_from_the_release_under_load(world, released, backend):
    stack = Example(world, "stack", BUILT)
    daemon = stack.start(user="plain")
    pids = {path: member["pid"] for path, member in daemon.members().items()}
    answers, enough = [], threading.Event()

    def visit():
        while not enough.is_set():
            answers.append(get(stack.front))

    def serve(count):
        goal = len(answers) + count
        wait_until(lambda: len(answers) >= goal or any(each.done() for each in visitors), "visits")

    with ThreadPoolExecutor() as pool:
        visitors = [pool.submit(visit) for _ in range(4)]
        try:
            serve(12)
            released.move_up(daemon)
            serve(12)
            assert {path: member["pid"] for path, member in daemon.members().items()} == pids
            daemon.ctl("restart", "--rolling", "app/web")
            serve(12)
        finally:
            enough.set()
    for visitor in visitors:
        visitor.result()
    assert {status for status, _ in answers} == {200}
    counts = zip(*(map(int, re.findall(r"\d+", text)) for _, text in answers))
    assert [sorted(each) for each in counts] == [list(range(1, len(answers) + 1))] * 2

    events = follow_events(daemon)
    daemon.ctl("shutdown")
    assert daemon.wait() == 0
    order = [["front/nginx"], ["app/web/1", "app/web/2"], ["data/redis"], ["data/postgres"]]
    assert_stopped_in_order(events, order)
    assert "database system is shut down" in daemon.stdout and "SIGKILL" not in daemon.stderr


def test_a_broken_migration_rolls_the_stack_back(world):
    stack = Example(world, "stack")
    world.write("stack/schema.sql", "CREATE TABEL visits ();")
    daemon = stack.start(user="plain", wait=False)
    assert daemon.wait() == 1
    assert 'syntax error at or near "TABEL"' in daemon.stderr
    assert "database system is shut down" in daemon.stdout
    assert "app/web" not in daemon.stdout and "Starting gunicorn" not in daemon.stdout


APPLICATION = """
    import os

    def application(request, respond):
        os.write(1, f"served {request['PATH_INFO'][1:]}\\n".encode())
        respond("200 OK", [])
        return [f"{os.environ['RELEASE']} {os.getppid()}".encode()]
"""


class Pool:
    """Two gunicorns on one socket, and clients that keep asking."""

    def __init__(self, world):
        self.world, self.port = world, free_port()
        world.write("app.py", APPLICATION)
        self.daemon = world.start(self.configure("one"))
        self.answers, self._numbers = {}, itertools.count()
        self._enough = threading.Event()
        self._threads = ThreadPoolExecutor()
        self._clients = [self._threads.submit(self._ask_on) for _ in range(3)]

    def configure(self, release, module="app"):
        return self.world.write("scoped.ini", f"""
            [service:web]
            command = gunicorn --preload {module}:application
            env = RELEASE={release}
            instances = 2
            listen = tcp:127.0.0.1:{self.port}
            ready = notify
            grace = 20s
            log = web.log
        """)

    def _ask_on(self):
        while not self._enough.wait(0.002):
            number = next(self._numbers)
            self.answers[number] = get(self.port, f"/{number}")

    def wait_served_by_both(self, release):
        """Returns their pids."""
        pids, since = {self.daemon.pid_of(f"web/{n}") for n in (1, 2)}, len(self.answers)
        wanted = {(200, f"{release} {pid}") for pid in pids}
        wait_until(lambda: wanted <= set(list(self.answers.values())[since:]), f"{wanted}")
        return pids

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self._enough.set()
        for client in self._clients:
            client.result()
        if not failure:
            assert self.daemon.stop() == 0
            assert {status for status, _ in self.answers.values()} == {200}
            served = re.findall(r"^served (\d+)$", self.world.read("web.log"), re.MULTILINE)
            assert sorted(map(int, served)) == sorted(self.answers)


def test_gunicorn_loses_nothing_in_a_rolling_restart_a_reload_and_an_upgrade(world):
    with Pool(world) as pool:
        first = pool.wait_served_by_both("one")
        pool.daemon.ctl("restart", "--rolling", "web")
        assert not first & pool.wait_served_by_both("one")
        pool.configure("two")
        pool.daemon.ctl("reload")
        reloaded = pool.wait_served_by_both("two")
        pool.daemon.ctl("upgrade")
        assert pool.wait_served_by_both("two") == reloaded


def test_a_reload_with_a_broken_command_leaves_the_old_gunicorn_answering(world):
    with Pool(world) as pool:
        pool.wait_served_by_both("one")
        pool.configure("two", module="missing")
        assert "No module named 'missing'" in pool.daemon.ctl("reload", status=1).stderr
        pool.wait_served_by_both("one")
