"""etc/container, as its comments say to use it."""

import json
import os
import pty
import re
import select
import subprocess

import pytest

from guest import PATIENCE
from harness import SOURCE, wait_until

CONFINED = ["--read-only", "--read-only-tmpfs=false", "--tmpfs=/tmp:mode=1777", "--cap-drop=ALL",
            "--security-opt=no-new-privileges"]


def get(podman, name, port, path="/"):
    """The status of an HTTP request from inside a container."""
    return int(podman("exec", name, "python3", "-c", f"""if True:
        import http.client
        server = http.client.HTTPConnection("127.0.0.1", {port})
        server.request("GET", "{path}")
        print(server.getresponse().status)"""))


def start(podman, *options):
    podman("run", "--detach", "--name=tree", *CONFINED, *options, "scoped-example")
    podman.wait_log("tree", "/: active")


def with_file(tmp_path, text):
    (tmp_path / "scoped.ini").write_text(text)
    return f"--volume={tmp_path}/scoped.ini:/etc/scoped/scoped.ini:ro"


def assert_stopped_in_order(log):
    assert log.index("web: stopped") < log.index("cache: stopping") < log.index("cache: stopped")
    assert "SIGKILL" not in log


@pytest.mark.parametrize("user", ["65534:65534", "123456:0", "0"])
def test_it_serves_and_stops_in_order_with_no_capability_on_a_read_only_root(podman, user):
    start(podman, f"--user={user}")
    status = podman("exec", "tree", "cat", "/proc/1/status")
    assert "Name:\tscoped" in status and "CapBnd:\t0000000000000000" in status
    assert get(podman, "tree", 8000) == 200
    podman("stop", "tree")
    assert podman.state("tree")["ExitCode"] == 0
    assert_stopped_in_order(podman.logs("tree"))


def test_services_that_ignore_the_signal_end_before_the_engine_loses_patience(podman, tmp_path):
    deaf = "command = sh -c 'trap \"\" TERM; echo up; exec sleep 600'\nready = log:up\n"
    example = (SOURCE / "etc/container/container.ini").read_text()
    start(podman, with_file(tmp_path, example + "".join(f"[service:{n}]\n{deaf}" for n in "abcd")))
    podman("stop", "tree")
    assert podman.state("tree")["ExitCode"] != 128 + 9
    assert "/: disposed" in podman.logs("tree")


def test_the_healthcheck_follows_the_tree(podman, tmp_path):
    example = (SOURCE / "etc/container/container.ini").read_text()
    start(podman, with_file(tmp_path, example + "restart_delay = 1h\n"))
    podman("healthcheck", "run", "tree")
    podman("exec", "tree", "scopectl", "signal", "KILL", "web")
    podman.wait_log("tree", "SIGKILL")
    assert podman("healthcheck", "run", "tree", status=1) == "unhealthy\n"
    assert get(podman, "tree", 9001, "/health") == 503
    podman("exec", "tree", "scopectl", "restart", "web")
    podman("healthcheck", "run", "tree")


@pytest.mark.parametrize(("status", "command"), [
    (7, ["sh", "-c", "exit 7"]),
    (128 + 10, ["sh", "-c", "kill -USR1 $$"]),
    (127, ["absent"]),
])
def test_the_container_ends_with_the_status_of_its_command(podman, status, command):
    podman("run", *CONFINED, "scoped-example", "--", *command, status=status)
    assert "cache: stopped" in podman.stderr


@pytest.mark.parametrize(("status", "text"), [(1, "[job:a]\ncommand = false\n"), (2, "nonsense")])
def test_a_failed_root_and_a_wrong_file_have_their_statuses(podman, tmp_path, status, text):
    podman("run", *CONFINED, with_file(tmp_path, text), "scoped-example", status=status)


@pytest.mark.parametrize(("status", "command", "prompt"), [
    (0, [], b"/: active"),
    (128 + 2, ["--", "sh", "-c", "echo waiting; exec sleep 600"], b"waiting\r"),
])
def test_ctrl_c_on_a_terminal_stops_it_in_order(podman, status, command, prompt):
    ours, theirs = pty.openpty()
    run = subprocess.Popen([*podman.podman, "run", "-it", *CONFINED, "scoped-example", *command],
                           stdin=theirs, stdout=theirs, stderr=theirs, **podman.options)
    screen = b""

    def shows(text):
        nonlocal screen
        while select.select([ours], [], [], 0)[0]:
            screen += os.read(ours, 4096)
        return text in screen

    wait_until(lambda: shows(prompt), prompt, timeout=PATIENCE / 5)
    os.write(ours, b"\x03")
    wait_until(lambda: shows(b"/: disposed") or run.poll() is not None, timeout=PATIENCE / 5)
    assert run.wait(PATIENCE) == status
    assert shows(b"cache: stopped"), screen.decode()
    assert_stopped_in_order(screen.decode())


def test_the_static_programs_need_nothing_else_in_the_image(podman, tmp_path):
    (tmp_path / "scoped.ini").write_text("[service:a]\ncommand = /scopectl events\n")
    (tmp_path / "Dockerfile").write_text(
        "FROM scratch\n"
        "COPY --from=scoped-example /usr/local/bin/scoped /usr/local/bin/scopectl /\n"
        "COPY scoped.ini /etc/scoped/\n"
        'ENTRYPOINT ["/scoped"]\n')
    podman.build("empty", tmp_path / "Dockerfile", tmp_path)
    podman("run", "--detach", "--name=tree", "empty")
    podman.wait_log("tree", "/: active")
    assert "running" in podman("exec", "tree", "/scopectl", "status", "a")
    podman("stop", "tree")
    assert podman.state("tree")["ExitCode"] == 0


def test_the_kubernetes_manifest_runs_and_its_probes_pass(podman, tmp_path):
    # Unlike Kubernetes, podman 4.3 publishes each containerPort, for which it needs a network, and
    # gives all replicas the same emptyDir.
    manifest = (SOURCE / "etc/container/kubernetes.yaml").read_text()
    (tmp_path / "pod.yaml").write_text(
        re.sub(r" *(ports:\n.*containerPort|replicas:).*\n", "", manifest))
    podman("kube", "play", "--network=none", tmp_path / "pod.yaml")
    (name,) = podman("ps", "--all", "--filter=name=-tree$", "--format={{.Names}}").split()
    podman.wait_log(name, "/: active")
    assert json.loads(podman("container", "inspect", name))[0]["HostConfig"]["ReadonlyRootfs"]
    path, port = re.search(r"httpGet:\s+path: (\S+)\s+port: (\d+)", manifest).groups()
    assert get(podman, name, port, path) == 200  # podman runs no readiness probe
    podman("healthcheck", "run", name)  # the liveness probe
    assert get(podman, name, 8000) == 200
    podman("pod", "stop", "--all")
    assert podman.state(name)["ExitCode"] == 0
    assert_stopped_in_order(podman.logs(name))
