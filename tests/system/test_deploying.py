"""docs/deploying.md on real gunicorn, under steady load."""

import re
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from urllib.request import urlopen

import pytest

from harness import SOURCE, wait_until
from harness.process import PATIENCE
from harness.world import free_port

APPLICATION = """
    import os
    def application(request, respond):
        respond("200 OK", [])
        return [f"%s {os.environ['GREETING']}".encode()]
"""


class Load:
    """Clients that keep asking. A request that fails ends its thread, and so fails the test."""

    def __init__(self, port):
        self.url, self.answers = f"http://127.0.0.1:{port}/", Counter()
        self._enough = threading.Event()
        self._clients = [ThreadPoolExecutor().submit(self._ask_on) for _ in range(3)]

    def ask(self):
        with urlopen(self.url, timeout=PATIENCE) as answer:
            return answer.read().decode()

    def _ask_on(self):
        while not self._enough.wait(0.01):
            self.answers[self.ask()] += 1

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._enough.set()
        for client in self._clients:
            client.result()


@pytest.mark.time_limit(600)
def test_no_request_fails_in_50_deploys_scaling_and_a_rolling_reload(world):
    port = free_port()
    guide = (SOURCE / "docs/deploying.md").read_text()
    config = re.search(r"```ini\n(.*?)```", guide, re.DOTALL)[1].replace("8000", str(port))
    world.write("app.py", APPLICATION % 0)
    world.write("web.env", "GREETING=hello\n")
    daemon = world.start(config, env={"PYTHONDONTWRITEBYTECODE": 1})
    with Load(port) as load:
        for number in range(1, 51):
            if number % 5 == 3:
                world.write("app.py", "import no_such_module\n")
                assert "no_such_module" in daemon.ctl("restart", "web", status=1).stderr
                assert load.ask() == f"{number - 1} hello"
            else:
                world.write("app.py", APPLICATION % number)
                daemon.ctl("restart", "web")
                assert load.ask() == f"{number} hello"
        for size in 4, 1, 4:
            daemon.ctl("scale", "web", size)
            assert len(daemon.members()) == 2 + size
        world.write("web.env", "GREETING=again\n")
        daemon.ctl("reload", "--rolling")
        assert {load.ask() for _ in range(20)} == {"50 again"}
        wait_until(lambda: load.answers["50 again"])
    print(f"{load.answers.total()} requests")
