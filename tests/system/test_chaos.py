"""Random commands and crashes on a tree of real processes. CHAOS_SEEDS=N runs more of them."""

import contextlib
import os
import random
import signal

import pytest

from harness import alive, descendants, wait_until
from harness.sections import hook, job, root, scope, service

ACTIONS = 40
SCOPES = ["data", "app", "app/pool"]
SERVICES = ["data/db", "data/cache", "app/web", "app/pool/1", "app/pool/2", "stubborn", "escaper"]


def tree(version):
    escaping = "sh -c 'escape setsid clearenv orphan -- actor orphan; exec actor escaper ready'"
    return (
        root(grace="100ms", restart_delay="5ms..20ms", on_error="true")
        + scope("data", strategy="rest-for-one", cleanup=hook("cleanup"))
        + service("data/db", "say:hello ready", log="db.log", listen="unix:db.sock")
        + service("data/cache", f"note:{version // 2} ready", health="exec:true")
        + scope("app", order="parallel", on_dispose=hook("dispose"))
        + job("app/tick", every="30ms")
        + service("app/web", f"note:{version} ready on-stop sleep:5", needs="data/db")
        + service("app/pool", instances=2 + version % 2)
        + service("stubborn", "ready on-stop hang")
        + service("escaper", command=escaping)
    )


class Chaos:
    def __init__(self, world, seed):
        self.world, self.random, self.clients = world, random.Random(seed), []
        self.daemon = world.start(tree(0))
        world.write("guest.ini", service("guest"))

    def ask(self, *arguments):
        self.clients.append(self.daemon.ctl_spawn(*arguments))

    def command(self):
        verb = self.random.choice([["start"], ["stop"], ["restart"], ["restart", "--rolling"]])
        self.ask(*verb, self.random.choice(SCOPES + SERVICES))

    def reload(self):
        self.world.write("next.ini", tree(self.random.randrange(4))).rename("scoped.ini")
        self.ask("reload")

    def guest(self):
        where = self.random.choice([["exec", self.random.choice(SCOPES)], ["with", "guest.ini"]])
        self.ask(*where, "--", "actor", "visitor", "sleep:30", "exit:0")

    def upgrade(self):
        self.ask("upgrade")

    def lose_client(self):
        if self.clients:
            self.clients[-1].popen.kill()

    def strike(self):
        pid = self.daemon.pid_of(self.random.choice(SERVICES))
        number = self.random.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGSTOP])
        with contextlib.suppress(ProcessLookupError):
            if pid:
                os.kill(pid, number)

    def check_single(self):
        living = {(each.name, each.pid) for each in self.world.records() if each.name in SERVICES}
        names = [name for name, pid in living if alive(pid)]
        assert len(names) == len(set(names)), "a service runs twice"

    def run(self):
        actions = [self.command] * 4 + [self.strike] * 3 + [self.reload, self.guest] * 2
        for _ in range(ACTIONS):
            self.random.choice(actions + [self.lose_client, self.upgrade])()
            self.check_single()

    def calm(self):
        """Brings the tree back to one known state."""
        self.daemon.ctl("stop", "escaper", "stubborn", "app", "data", status=None)
        for client in self.clients:
            if client.running:
                client.popen.kill()
            client.wait()
        self.world.write("scoped.ini", tree(0))

        def all_down():
            self.daemon.ctl("stop", "escaper", "stubborn", "app", "data", status=None)
            return not descendants(self.daemon.pid)

        wait_until(lambda: self.daemon.ctl("reload", status=None).returncode == 0, "a reload")
        wait_until(all_down, "every process to be gone")

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.daemon.pid}/fd"))


@pytest.mark.parametrize("seed", range(int(os.environ.get("CHAOS_SEEDS", 2))))
def test_nothing_is_left_after_chaos(world, backend, seed):
    chaos = Chaos(world, seed)
    chaos.calm()
    at_rest = chaos.descriptors()
    chaos.daemon.ctl("start", "/")
    chaos.run()
    chaos.calm()
    wait_until(lambda: chaos.descriptors() <= at_rest, "the descriptors to be closed")

    chaos.daemon.ctl("start", "/")
    chaos.run()
    assert chaos.daemon.stop() in (0, 1)
    for client in chaos.clients:
        client.wait()
