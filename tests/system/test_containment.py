"""Nothing outlives its member, and nothing else is touched."""

import fcntl
import os
import resource
import shutil
from pathlib import Path
from signal import SIGINT, SIGKILL, SIGSTOP, SIGTERM

import pytest
from harness import alive, children, wait_until

ESCAPES = {
    "child": "",
    "session": "setsid",
    "daemon": "orphan setsid orphan",
    "bare": "orphan setsid orphan clearenv closefds",
    "su": "unmark orphan setsid orphan",
    "su-login": "unmark clearenv orphan",
}

FILTERS = {
    "open": (),
    "docker": ("refuse", "clone3"),
    "old-docker": ("refuse", "clone3,close_range,pidfd_open,pidfd_send_signal"),
}


@pytest.fixture(params=FILTERS)
def seccomp(request):
    return FILTERS[request.param]


def family(world, name, escapes, steps=""):
    """A script that starts one actor for each escape, and then becomes the actor `name`."""
    actor = world.programs / "actor"
    lines = [f"escape {how} -- {actor} {name}-{kind} {steps} &" for kind, how in escapes.items()]
    world.write(f"{name}.sh", "\n".join([*lines, f"exec actor {name}", ""]))
    return f"sh {name}.sh"


def wait_family(world, name, escapes, count=1):
    names = [name, *(f"{name}-{kind}" for kind in escapes)]
    return {each: world.wait_journal(f"{each} start", count).pid for each in names}


def living(pids):
    return [name for name, pid in pids.items() if alive(pid)]


def test_status_names_the_back_end(world, backend, user):
    assert world.start("[service:a]\ncommand = actor a").call("status")["containment"] == backend


def test_a_back_end_that_cannot_work_is_an_error(world):
    config = "[scoped]\ncontainment = cgroup\n[service:a]\ncommand = actor a"
    daemon = world.start(config, backend="tracking", user="plain", wait=False)
    assert daemon.wait() in (1, 2)
    assert "containment = cgroup cannot work here" in daemon.stderr
    assert world.journal() == []


def test_a_stop_takes_every_escape_and_no_other_member(world, backend, user, seccomp):
    daemon = world.start(
        f"""
        [service:a]
        command = {family(world, "a", ESCAPES)}
        [service:b]
        command = {family(world, "b", ESCAPES)}
        """,
        wrapper=seccomp,
    )
    a, b = wait_family(world, "a", ESCAPES), wait_family(world, "b", ESCAPES)

    assert daemon.ctl_json("stop", "a")["errors"] == []
    assert living(a) == []
    assert living(b) == list(b)
    assert sorted(world.who("TERM")) == sorted(a)
    assert world.journal("exit", "TERM")[:2] == ["a TERM", "a exit"]

    assert daemon.stop() == 0
    assert sorted(world.who("TERM")) == sorted([*a, *b])
    assert "stray" not in daemon.stderr


def test_what_a_crash_leaves_is_gone_before_the_restart(world, backend, user):
    world.start(f"[service:a]\ncommand = {family(world, 'a', ESCAPES, 'on-stop sleep:30')}")
    first = wait_family(world, "a", ESCAPES)
    os.kill(first["a"], SIGKILL)
    wait_family(world, "a", ESCAPES, count=2)

    events = [line.split()[1] for line in world.journal("start", "exit")]
    assert events == ["start"] * len(first) + ["exit"] * len(ESCAPES) + ["start"] * len(first)


@pytest.mark.parametrize("order", ["parallel", "sequential"])
def test_a_last_child_is_found_among_hundreds_of_services(world, backend, order):
    """Above 128 processes, the daemon has other ways to tell that a service has left nothing."""
    world.write("parting.sh", f"""
        trap 'escape {ESCAPES["daemon"]} -- {world.programs}/actor child open:born on-stop sleep:50
              until [ -e "$ACTOR_DIR/born" ]; do sleep 0.01; done; exit' TERM
        actor parent exit:0
        while :; do sleep 0.05; done
        """)
    services = [f"[service:many/s{number}]\ncommand = sleep 300\n" for number in range(200)]
    services.insert(150, "[service:many/parting]\ncommand = sh parting.sh\ngrace = 1m\n")
    daemon = world.start(
        f"[service:base]\ncommand = actor base\n[scope:many]\norder = {order}\n" + "".join(services))
    world.wait_journal("base start")
    world.wait_journal("parent exit")
    assert daemon.stop() == 0
    assert world.journal("exit", "TERM")[1:] == [
        "child TERM", "child exit", "base TERM", "base exit"]


def test_a_change_of_user_is_no_escape(world, backend):
    escapes = {"other": f"user:{world.plain.pw_uid} orphan setsid orphan clearenv"}
    daemon = world.start(f"[service:a]\ncommand = {family(world, 'a', escapes)}", user="root")
    pids = wait_family(world, "a", escapes)
    daemon.ctl("stop", "a")
    assert world.who("TERM") == ["a", "a-other"]
    assert living(pids) == []


def test_a_stopped_leftover_is_woken_to_take_its_signal(world, backend, user):
    escapes = {"daemon": ESCAPES["daemon"]}
    daemon = world.start(f"[service:a]\ncommand = {family(world, 'a', escapes)}\ngrace = 1m")
    os.kill(wait_family(world, "a", escapes)["a-daemon"], SIGSTOP)
    daemon.ctl("stop", "a")
    assert world.who("exit") == ["a", "a-daemon"]


def test_leftovers_that_ignore_the_signal_are_killed(world, backend, user):
    command = family(world, "a", ESCAPES, "on-stop hang")
    daemon = world.start(f"[service:a]\ncommand = {command}\ngrace = 100ms")
    pids = wait_family(world, "a", ESCAPES)
    errors = daemon.ctl_json("stop", "a")["errors"]
    assert [error["code"] for error in errors] == ["grace_exceeded"]
    assert living(pids) == []

    daemon.ctl("start", "a")
    assert len(living(wait_family(world, "a", ESCAPES, count=2))) == len(pids)


def test_stop_target_tree_signals_all_while_the_main_process_lives(world, backend):
    world.write("a.sh", "escape orphan setsid -- actor kid on-stop open:kid-signalled &\n"
                "exec actor a on-stop wait:kid-signalled\n")
    daemon = world.start("[service:a]\ncommand = sh a.sh\nstop_target = tree\ngrace = 1m")
    world.wait_journal("a start"), world.wait_journal("kid start")
    assert daemon.ctl_json("stop", "a")["errors"] == []
    assert sorted(world.who("TERM")) == ["a", "kid"]


@pytest.mark.parametrize("way", ["hop", "spray", "thread"])
def test_what_keeps_forking_or_hides_in_a_thread_is_killed(world, backend, user, way):
    command = f"sh -c 'escape orphan setsid {way} & exec actor a'"
    daemon = world.start(f"[service:a]\ncommand = {command}\ngrace = 50ms")
    wait_until((world.dir / "running").exists)
    daemon.ctl("stop", "a")
    with open(world.dir / "running") as shared:
        fcntl.flock(shared, fcntl.LOCK_EX | fcntl.LOCK_NB)


def test_a_process_without_any_mark_is_caught_by_its_cgroup_or_at_exit(world, backend, user):
    escapes = {"ghost": "unmark clearenv orphan setsid orphan"}
    daemon = world.start(f"[service:a]\ncommand = {family(world, 'a', escapes)}")
    ghost = wait_family(world, "a", escapes)["a-ghost"]
    wait_until(lambda: ghost in children(daemon.pid))
    daemon.ctl("stop", "a")
    assert alive(ghost) == (backend == "tracking")

    assert daemon.stop() == 0
    assert world.who("exit") == ["a", "a-ghost"]
    assert (f"process {ghost} (actor) is a stray" in daemon.stderr) == (backend == "tracking")


def test_a_stray_that_ignores_the_signal_is_killed(world):
    escapes = {"ghost": "unmark clearenv orphan setsid orphan"}
    command = family(world, "a", escapes, "on-stop hang")
    config = f"[scoped]\ngrace = 50ms\n[service:a]\ncommand = {command}"
    daemon = world.start(config, backend="tracking")
    pids = wait_family(world, "a", escapes)
    assert daemon.stop() == 0
    assert living(pids) == []


def test_a_further_sigint_also_ends_the_grace_of_strays(world):
    escapes = {"ghost": "unmark clearenv orphan setsid orphan"}
    command = family(world, "a", escapes, "on-stop hang")
    config = f"[scoped]\ngrace = 1h\n[service:a]\ncommand = {command}\n"
    daemon = world.start(config + "[service:b]\ncommand = actor b on-stop hang", backend="tracking")
    pids = wait_family(world, "a", escapes)
    world.wait_journal("b start")
    daemon.signal(SIGINT)
    world.wait_journal("b TERM")
    assert daemon.stop(SIGINT) == 0
    assert living(pids) == []


def test_a_bystander_that_copies_the_mark_is_left_alone(world, backend):
    daemon = world.start(f"[service:a]\ncommand = {family(world, 'a', ESCAPES)}")
    main = wait_family(world, "a", ESCAPES)["a"]
    variables = Path(f"/proc/{main}/environ").read_text().split("\0")[:-1]
    bystander = world.spawn("actor", "bystander", env=dict(v.split("=", 1) for v in variables))
    rlimit_locks = 10
    resource.prlimit(bystander.pid, rlimit_locks, resource.prlimit(main, rlimit_locks))
    world.wait_journal("bystander start")

    assert daemon.stop() == 0
    assert world.journal("bystander") == ["bystander start"]
    bystander.stop()


def test_a_reused_pid_is_not_signalled(world, backend):
    world.need_root(), world.need_namespaces()
    last_pid = Path("/proc/sys/kernel/ns_last_pid")
    if not last_pid.exists():
        pytest.skip("needs ns_last_pid")
    escapes = {"daemon": ESCAPES["daemon"]}
    daemon = world.start(f"[service:a]\ncommand = {family(world, 'a', escapes)}")
    pid = wait_family(world, "a", escapes)["a-daemon"]
    daemon.call("inspect")
    os.kill(pid, SIGKILL)
    wait_until(lambda: not Path(f"/proc/{pid}").exists())
    last_pid.write_text(str(pid - 1))
    bystander = world.spawn("actor", "bystander")
    world.wait_journal("bystander start")
    assert bystander.pid == pid

    assert daemon.ctl_json("stop", "a")["errors"] == []
    assert world.journal("bystander") == ["bystander start"]
    bystander.stop()


def test_a_child_from_before_the_exec_is_not_the_daemons(world, backend):
    wrapper = ("sh", "-c", 'actor sibling & exec "$@"', "sh")
    daemon = world.start("[service:a]\ncommand = actor a", wrapper=wrapper)
    sibling = world.wait_journal("sibling start").pid
    assert daemon.stop() == 0
    assert world.journal("sibling") == ["sibling start"]
    os.kill(sibling, SIGKILL)


def test_a_stop_needs_no_free_descriptor(world, backend):
    daemon = world.start(f"[service:a]\ncommand = {family(world, 'a', ESCAPES)}\ngrace = 1m")
    pids = wait_family(world, "a", ESCAPES)
    taken = {int(name) for name in os.listdir(f"/proc/{daemon.pid}/fd")}
    first_free = min(set(range(len(taken) + 1)) - taken)
    resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE, (first_free, first_free))
    daemon.signal(SIGTERM)
    wait_until(lambda: sorted(world.who("exit")) == sorted(pids))
    daemon.wait()


def test_the_services_of_a_killed_inner_daemon_belong_to_the_outer_member(world, backend, user):
    escapes = {"bare": ESCAPES["bare"]}
    world.write("inner.ini", f"[service:a]\ncommand = {family(world, 'a', escapes)}")
    daemon = world.start(
        """
        [service:other]
        command = actor other
        [service:inner]
        command = scoped -c inner.ini -s inner.sock
        restart = never
        role = optional
        """
    )
    world.may_leave_sockets = True
    pids = wait_family(world, "a", escapes)
    os.kill(daemon.pid_of("inner"), SIGKILL)
    daemon.wait_state("inner", "failed")
    assert living(pids) == []
    assert sorted(world.who("TERM")) == ["a", "a-bare"]


def test_what_will_not_die_is_reported_and_the_teardown_goes_on(world):
    """A plain user may not signal what a set-user-id program has made root's."""
    world.need_root()
    own = world.mount_tmpfs("own", "4m")
    os.chmod(shutil.copy(world.programs / "escape", own), 0o4755)
    actor = world.programs / "actor"
    world.write("a.sh", f"{own}/escape user:0 orphan setsid -- {actor} immortal; exec actor a")
    config = "[service:db]\ncommand = actor db\n[service:a]\ncommand = sh a.sh\ngrace = 10ms"
    daemon = world.start(config, user="plain", backend="tracking")
    immortal = world.wait_journal("immortal start").pid
    world.wait_journal("a start"), world.wait_journal("db start")
    assert daemon.stop() == 1
    # On a busy machine, the grace of `a` may end before it can record its signal.
    said = daemon.stderr.index
    assert said("a: stopping on a signal: sent SIGTERM") < said("unkillable") < said("db: stopping")
    assert world.who("TERM")[-1] == "db"
    assert "stray" not in daemon.stderr
    os.kill(immortal, SIGKILL)


def test_an_upgrade_keeps_hold_of_every_escape(world, backend):
    world.write("b.sh", "escape orphan setsid -- sh -c 'echo $$ >b.pid; exec actor b'")
    config = f"""
        [service:b]
        command = sh b.sh
        pid_file = b.pid
        [service:a]
        command = {family(world, "a", ESCAPES)}
        """
    daemon = world.start(config)
    pids = wait_family(world, "a", ESCAPES)
    daemon.ctl("upgrade")
    daemon.ctl("stop", "a")
    assert sorted(world.who("TERM")) == sorted(pids)

    os.kill(world.wait_journal("b start").pid, SIGKILL)
    second = world.wait_journal("b start", count=2).pid
    wait_until(lambda: daemon.pid_of("b") == second)
    daemon.kill()
    world.start(config)
    assert not alive(second)
    wait_family(world, "a", ESCAPES, count=2)


def test_a_cgroup_goes_with_its_member(world):
    daemon = world.start("[service:a]\ncommand = actor a\n[service:b]\ncommand = actor b",
                         backend="cgroup")
    a, b = (Path(f"/proc/{daemon.pid_of(name)}/cgroup").read_text() for name in "ab")
    assert a != b
    (ours,) = world.sandbox.cgroup.glob("scoped-*")
    daemon.ctl("stop", "a")
    wait_until(lambda: sum(path.is_dir() for path in ours.iterdir()) == 1)
