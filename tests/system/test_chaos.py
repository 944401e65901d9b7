"""Random commands and crashes on a tree of real processes. CHAOS_SEEDS=N runs more of them."""

import contextlib
import os
import random
import signal

import pytest

from harness import alive, descendants, wait_until
from harness.order import assert_stopped_in_order, follow_events
from harness.sections import hook, job, root, scope, service

ACTIONS = 40
SEEDS = range(int(os.environ.get("CHAOS_SEEDS", 2)))
SCOPES = ["data", "app", "app/pool"]
SERVICES = ["data/db", "data/cache", "app/web", "app/pool/1", "app/pool/2", "stubborn", "escaper"]
ON_REQUEST = ["debug", "profiler"]


def tree(version):
    escaping = "sh -c 'escape setsid clearenv orphan -- actor orphan; exec actor escaper ready'"
    return (
        root(grace="100ms", restart_delay="5ms..20ms", on_error="true")
        + service("debug", autostart="no")
        + scope("data", strategy="rest-for-one", cleanup=hook("cleanup"))
        + service("data/db", f"note:{version // 3} say:hi ready", log="db.log", listen="unix:db.sock")
        + service("data/cache", f"note:{version // 2} ready", health="exec:true")
        + scope("app", order="parallel", on_dispose=hook("dispose"))
        + job("app/tick", every="30ms")
        + service("app/web", f"note:{version} ready on-stop sleep:5", needs="data/db")
        + service("app/pool", instances=2 + version % 2)
        + service("profiler", autostart="no")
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
        self.ask(*verb, self.random.choice(SCOPES + SERVICES + ON_REQUEST))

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

    def check_start_order(self):
        app = ["app/web", "app/pool/1", "app/pool/2"]
        groups = [["data/db"], ["data/cache"], app, ["stubborn"], ["escaper"]]
        journal = self.world.journal()
        for earlier, later in zip(groups, groups[1:]):
            ready = max(journal.index(f"{path} ready") for path in earlier)
            assert ready < min(journal.index(f"{path} start") for path in later)

    def run(self):
        actions = [self.command] * 4 + [self.strike] * 3 + [self.reload, self.guest] * 2
        for _ in range(ACTIONS):
            self.random.choice(actions + [self.lose_client, self.upgrade])()
            self.check_single()

    def dismiss_clients(self):
        for client in self.clients:
            if client.running:
                client.popen.kill()
            client.wait()

    def mend(self):
        """Starts by hand, in any order, what the chaos has left down. Returns the groups in which
        the tree must then stop: what the file does not start, newest first, and the file in reverse.
        """
        for client in self.clients:
            wait_until(lambda: self.wake() or not client.running, f"the end of {client}")

        def succeeds(*arguments):
            self.wake()
            return self.daemon.ctl(*arguments, status=None).returncode == 0

        wait_until(lambda: succeeds("reload"), "a reload")  # it waits for all work under way
        self.daemon.ctl("stop", *ON_REQUEST)
        members = self.daemon.members()
        pool = [path for path in members if path.startswith("app/pool/")]
        paths = sorted({*SERVICES, *pool, *ON_REQUEST})
        self.random.shuffle(paths)
        for path in paths:
            self.daemon.ctl("start", path)
        for path in paths:
            self.daemon.wait_state(path, "running")
        on_top = [[path] for path in reversed(paths) if path in ON_REQUEST]
        return on_top + [["escaper"], ["stubborn"], ["app/web", *pool], ["data/cache"], ["data/db"]]

    def wake(self):
        for pid in descendants(self.daemon.pid):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGCONT)

    def calm(self):
        """Brings the tree back to one known state."""
        everything = "escaper", "stubborn", "app", "data", *ON_REQUEST
        self.daemon.ctl("stop", *everything, status=None)
        self.dismiss_clients()
        self.world.write("scoped.ini", tree(0))

        def all_down():
            self.daemon.ctl("stop", *everything, status=None)
            return not descendants(self.daemon.pid)

        wait_until(lambda: self.daemon.ctl("reload", status=None).returncode == 0, "a reload")
        wait_until(all_down, "every process to be gone")

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.daemon.pid}/fd"))


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_is_left_after_chaos(world, backend, seed):
    chaos = Chaos(world, seed)
    chaos.calm()
    at_rest = chaos.descriptors()
    chaos.daemon.ctl("start", "/")
    chaos.run()
    chaos.calm()
    wait_until(lambda: chaos.descriptors() <= at_rest, "the descriptors to be closed")

    world.clear_journal()
    chaos.daemon.ctl("start", "/")
    chaos.check_start_order()
    chaos.run()
    assert chaos.daemon.stop() in (0, 1)
    for client in chaos.clients:
        client.wait()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_holds_after_chaos(world, backend, seed):
    chaos = Chaos(world, seed)
    chaos.run()
    order = chaos.mend()
    events = follow_events(chaos.daemon)
    assert chaos.daemon.stop() in (0, 1)
    assert_stopped_in_order(events, order)
