"""Every file of etc/recipes, as shipped, with the real program and Debian's configuration for it.

Each test has its own /etc, /var, /srv and /tmp, and only loopback. A request for "slow" reads its
answer from the FIFO /srv/app/gate, so it is in flight until the test writes there.
"""

import contextlib
import http.client
import http.server
import os
import re
import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable

import pytest

from harness import SOURCE, alive, descendants, linux, wait_until

PATIENCE = 90  # a JVM or a database on a busy machine
GATE = Path("/srv/app/gate")
FILES = {path.stem: path.read_text() for path in (SOURCE / "etc/recipes").glob("*.ini")}


def newest_version(folder):
    return max((path.name for path in Path(folder).glob("[0-9]*")), key=float, default=None)


VERSIONS = {
    "PG_VERSION": newest_version("/etc/postgresql"),
    "PHP_VERSION": newest_version("/etc/php"),
}

# Work: each function takes the world and "fast" or "slow", and returns "done" once that is done.


def web(port, suffix=""):
    def get(_, what):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
        with contextlib.closing(connection):
            connection.request("GET", f"/{what}{suffix}")
            return connection.getresponse().read().decode()

    return get


def client(script, **env):
    """A shell script, which finds "fast" or "slow" in $1."""

    def run(world, what):
        process = world.spawn("sh", "-ec", script, "sh", what, env=env, cwd="/srv/app")
        assert process.wait(PATIENCE) == 0, process.stderr
        return process.stdout

    return run


def ask_memcached(*_):
    with socket.create_connection(("127.0.0.1", 11211), PATIENCE) as connection:
        connection.sendall(b"set key 0 0 4\r\ndone\r\nget key\r\nquit\r\n")
        return connection.makefile().readlines()[2]


def await_cron(*_):
    result = Path("/srv/app/result")
    text = wait_until(lambda: result.exists() and result.read_text(), "its job", PATIENCE)
    result.unlink()
    os.unlink("/run/crond.reboot")  # so that the next run takes itself for the first
    return text


class Upstream(http.server.BaseHTTPRequestHandler):
    """What the proxies find at port 9000."""

    def do_GET(self):
        body = GATE.read_bytes() if self.path == "/slow" else b"done"
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


PYTHON = """
    def work(what):
        return open("gate").read() if what == "slow" else "done"

    def application(request, respond):
        respond("200 OK", [])
        return [work(request["PATH_INFO"][1:]).encode()]
"""
CELERY = """
    import app, celery
    queue = celery.Celery(broker="redis://127.0.0.1", backend="redis://127.0.0.1")
    work = queue.task(app.work)
"""
RQ_CLIENT = """
    import redis, rq, sys, time
    job = rq.Queue(connection=redis.Redis()).enqueue("app.work", sys.argv[1])
    while job.result is None:
        time.sleep(0.02)
    print(job.result)
"""
RACK = 'run ->(env) { [200, {}, [env["PATH_INFO"] == "/slow" ? File.read("gate") : "done"]] }'
NODE = """
    const server = require("http").createServer(async (request, response) => response.end(
        request.url == "/slow" ? await require("fs/promises").readFile("gate") : "done"));
    server.listen(process.env.PORT, "127.0.0.1");
    process.on("SIGTERM", () => server.close());
"""
APACHE = """
    LoadModule proxy_module /usr/lib/apache2/modules/mod_proxy.so
    LoadModule proxy_http_module /usr/lib/apache2/modules/mod_proxy_http.so
    ProxyPass / http://127.0.0.1:9000/
"""
HAPROXY = """
    listen web
        bind 127.0.0.1:80
        server one 127.0.0.1:9000
"""
NGINX = "server { listen 127.0.0.1:80; location / { proxy_pass http://127.0.0.1:9000; } }"
NGINX_LOG = "error_log stderr notice;"
SQL = "CREATE TEMPORARY TABLE t (x text); INSERT INTO t VALUES ('done'); SELECT x FROM t"
SSH = """
    test -e key || ssh-keygen -q -t ed25519 -N '' -f key
    ssh -F none -i key -o BatchMode=yes -o StrictHostKeyChecking=no -o UserKnownHostsFile=hosts \\
        root@127.0.0.1 echo done | tail -n 1
"""
SSHD = """
    ListenAddress 127.0.0.1
    AuthorizedKeysFile /srv/app/key.pub
    StrictModes no
"""


@dataclass
class Recipe:
    work: Callable
    files: dict = field(default_factory=dict)  # text to add, by its path from /srv/app
    drains: bool = False  # it finishes slow work during a stop
    reloaded: str = None  # a pattern for what it prints or logs at a reload
    after: str = None  # the recipe that it needs
    cheap: bool = False  # it is in the system suite too


RECIPES = {
    "apache": Recipe(
        web(80),
        {"/etc/apache2/conf-enabled/test.conf": APACHE},
        drains=True,
        reloaded="Doing graceful restart",
    ),
    "celery": Recipe(
        client("python3 -c \"import tasks; print(tasks.work.delay('$1').get())\""),
        {"app.py": PYTHON, "tasks.py": CELERY},
        drains=True,
        after="redis",
    ),
    "cron": Recipe(await_cron, {"/etc/cron.d/test": "@reboot root echo done >/srv/app/result\n"}),
    "gunicorn": Recipe(web(8000), {"app.py": PYTHON}, drains=True, reloaded="Hang up", cheap=True),
    "haproxy": Recipe(
        web(80), {"/etc/haproxy/haproxy.cfg": HAPROXY}, drains=True, reloaded="Former worker"
    ),
    "mariadb": Recipe(client(f'mariadb --skip-column-names --execute "{SQL}" mysql')),
    "memcached": Recipe(ask_memcached),
    "nginx": Recipe(
        web(80),
        {"/etc/nginx/conf.d/test.conf": NGINX, "/etc/nginx/nginx.conf": NGINX_LOG},
        drains=True,
        reloaded="reconfiguring",
        cheap=True,
    ),
    "node": Recipe(web(8000), {"server.js": NODE}, drains=True),
    "php-fpm": Recipe(
        client(
            "SCRIPT_FILENAME=$PWD/$1.php cgi-fcgi -bind -connect /run/php/php*.sock | tail -n 1",
            REQUEST_METHOD="GET",
        ),
        {
            "fast.php": "<?= 'done';",
            "slow.php": "<?= shell_exec('cat gate');",
            f"/etc/php/{VERSIONS['PHP_VERSION']}/fpm/pool.d/test.conf": (
                "[global]\nprocess_control_timeout = 25s\n"
            ),
        },
        drains=True,
        reloaded="using inherited socket",
    ),
    "postgresql": Recipe(
        client(f'runuser -u postgres -- psql -XAqtc "{SQL}"'),
        reloaded="reloading configuration files",
    ),
    "puma": Recipe(web(8000), {"config.ru": RACK}, drains=True, reloaded="Inherited tcp:"),
    "redis": Recipe(client("redis-cli set key done >/dev/null; redis-cli get key"), cheap=True),
    "rq": Recipe(
        client("python3 ask.py $1"),
        {"app.py": PYTHON, "ask.py": RQ_CLIENT},
        drains=True,
        after="redis",
    ),
    "sshd": Recipe(
        client(SSH),
        {"/etc/ssh/sshd_config.d/test.conf": SSHD},
        reloaded="(?s)Received SIGHUP.*Server listening",
    ),
    "tomcat": Recipe(web(8080, ".jsp"), {"/var/lib/tomcat10/webapps/ROOT/fast.jsp": '<%="done"%>'}),
    "uwsgi": Recipe(web(8000), {"app.py": PYTHON}, drains=True, reloaded="binary reloading"),
    "xvfb": Recipe(client("xdpyinfo | grep 1280x1024 >/dev/null; echo done", DISPLAY=":99")),
}


def furnish(world, files):
    """Keeps what the programs write from the machine, and adds the files to it."""
    world.need_root()
    layers = world.mount_tmpfs("layers", "1g")
    for name in "etc", "var":
        upper, work = layers / name, layers / f"{name}-work"
        upper.mkdir(0o755)
        work.mkdir()
        options = f"lowerdir=/{name},upperdir={upper},workdir={work}"
        try:
            linux.mount("overlay", f"/{name}", "overlay", options=options)
        except OSError as error:
            pytest.skip(f"needs overlayfs: {error}")
    linux.mount("tmpfs", "/srv", "tmpfs", options="mode=755")

    ours = world.sandbox.directory.parent
    handle = os.open(ours, os.O_PATH)
    linux.mount("tmpfs", "/tmp", "tmpfs", options="mode=1777")
    ours.mkdir(parents=True, exist_ok=True)
    linux.mount(f"/proc/self/fd/{handle}", ours, flags=linux.MS_BIND | linux.MS_REC)

    os.mkdir("/run/lock")
    GATE.parent.mkdir()
    os.mkfifo(GATE)
    for name, text in files.items():
        path = GATE.parent / name
        before = path.read_bytes() if path.exists() else b""
        path.write_bytes(before + world.write("added", text).read_bytes())
    upstream = http.server.ThreadingHTTPServer(("127.0.0.1", 9000), Upstream)
    threading.Thread(target=upstream.serve_forever, daemon=True).start()


def await_slow_work(slow):
    """Returns the writing end of the gate."""

    def opened():
        assert not slow.done(), slow.result()
        with contextlib.suppress(OSError):
            return open(os.open(GATE, os.O_WRONLY | os.O_NONBLOCK), "w")

    return wait_until(opened, "the slow work to begin", PATIENCE)


def all_logs(daemon):
    files = Path("layers/var/log").rglob("error.log")
    return daemon.stdout + "".join(file.read_text() for file in files)


def test_every_recipe_is_tested_listed_and_installed():
    assert set(FILES) == set(RECIPES)
    for name in "README.md", "etc/local.mk":
        listed = re.findall(r"etc/recipes/([\w-]+)\.ini", (SOURCE / name).read_text())
        assert set(listed) == set(RECIPES)


@pytest.mark.time_limit(300)
@pytest.mark.recipes
@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.cheap] * each.cheap) for name, each in RECIPES.items()],
)
def test_a_recipe(world, backend, name):
    recipe = RECIPES[name]
    furnish(world, recipe.files)
    daemon = world.start(FILES.get(recipe.after, "") + FILES[name], env=VERSIONS, wait=False)

    def wait_running(restarts):
        def runs():
            member = daemon.member(name)
            return member["state"] == "running" and member["restarts"] >= restarts

        wait_until(runs, f"{name} to run", PATIENCE)
        assert recipe.work(world, "fast").strip() == "done"
        assert daemon.member(name)["restarts"] == restarts
        return daemon.pid_of(name)

    daemon.wait_state("/", "starting", "active")
    first = wait_running(restarts=0)

    workers = descendants(first)
    os.kill(first, signal.SIGKILL)
    second = wait_running(restarts=1)
    assert not any(map(alive, workers))

    assert ("reload_signal" in FILES[name]) == bool(recipe.reloaded)
    if recipe.reloaded:
        assert not re.search(recipe.reloaded, all_logs(daemon))
        workers = descendants(second)
        daemon.ctl("reload", name)
        wait_until(lambda: re.search(recipe.reloaded, all_logs(daemon)), "the reload", PATIENCE)
        if recipe.drains:  # those replace their workers
            wait_until(lambda: not any(map(alive, workers)), "the old workers to end", PATIENCE)
        assert wait_running(restarts=1) == second

    with ThreadPoolExecutor() as pool, contextlib.ExitStack() as gate:
        slow = recipe.drains and pool.submit(recipe.work, world, "slow")
        answer = slow and gate.enter_context(await_slow_work(slow))
        stop = daemon.ctl_spawn("stop", name)
        if slow:
            daemon.wait_state(name, "stopping")
            time.sleep(0.3)  # for a program that does not drain to show it
            answer.write("done")
            gate.close()
            assert slow.result().strip() == "done"
    assert stop.wait(PATIENCE) == 0
    assert daemon.stop() == 0
    assert "did not stop within" not in daemon.stderr
