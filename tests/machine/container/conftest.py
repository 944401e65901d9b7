"""podman in namespaces and a cgroup of its own, with no network, and the example image built."""

import json
import os
import subprocess

import cgroups
import pytest

from guest import PATIENCE, debian_root
from harness import SOURCE, children, wait_until

BASE = "docker.io/library/debian:12-slim"
PATH = "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

FURNISH = """
mount -t cgroup2 cgroup2 /sys/fs/cgroup
# podman 4.3 makes no pod where it fails to enable controllers, and this cgroup may have none.
mkdir /sys/fs/cgroup/libpod_parent
for cgroup in . libpod_parent; do
    mount --bind /dev/null /sys/fs/cgroup/$cgroup/cgroup.subtree_control
done
for folder in /run /dev/shm /var/lib /var/tmp; do mount -t tmpfs tmpfs $folder; done
echo ready
exec catatonit -P
"""

SETTINGS = """
[containers]
netns = "none"
pids_limit = 0
default_ulimits = []
log_driver = "k8s-file"
[engine]
cgroup_manager = "cgroupfs"
events_logger = "file"
runtime = "crun"
"""


class Engine:
    def __init__(self, init, cgroup, folder):
        self.options = dict(
            env={"PATH": PATH, "HOME": folder, "CONTAINERS_CONF": folder / "containers.conf"},
            preexec_fn=lambda: cgroups.join(cgroup),
        )
        # crun would need eBPF to make a container's cgroup.
        self.podman = ["nsenter", "-t", str(init), "-m", "-p", "-n", "-i", "-u", "-C", "podman",
                       f"--root={folder}/storage", "--runtime-flag=cgroup-manager=disabled"]

    def __call__(self, *arguments, status=0, timeout=PATIENCE, **options):
        """The output of podman, which must exit with `status` unless that is None."""
        __tracebackhide__ = True
        result = subprocess.run([*self.podman, *arguments], capture_output=True, text=True,
                                timeout=timeout, **self.options, **options)
        assert status in (None, result.returncode), f"{arguments}\n{result.stdout}{result.stderr}"
        self.status, self.stderr = result.returncode, result.stderr
        return result.stdout

    def build(self, tag, dockerfile, context):
        self("build", "--isolation=chroot", "--network=host", "--pull-never", "--format=docker",
             "--layers=false", "-f", dockerfile, "-t", tag, context, timeout=3 * PATIENCE)

    def clear(self):
        self("pod", "rm", "--all", "--force", "--time=0")
        self("rm", "--all", "--force", "--time=0", "--volumes")

    def has(self, image):
        self("image", "exists", image, status=None)
        return self.status == 0

    def state(self, name):
        return json.loads(self("container", "inspect", name))[0]["State"]

    def logs(self, name):
        """Standard output, and then standard error."""
        return self("logs", name) + self.stderr

    def wait_log(self, name, text):
        wait_until(lambda: text in self.logs(name) or not self.state(name)["Running"],
                   f"{text!r} from {name}", timeout=PATIENCE / 5)
        assert text in self.logs(name), self.logs(name)


@pytest.fixture(scope="session")
def engine(pytestconfig):
    base = debian_root("base")
    folder = base.with_name(f"{base.name}.podman")
    folder.mkdir(exist_ok=True)
    (folder / "containers.conf").write_text(SETTINGS)
    cgroup = cgroups.make(f"scoped-test-podman-{os.getpid()}")
    assert cgroup, "needs root, and cgroup v2"
    namespaces = subprocess.Popen(
        ["setpriv", "--pdeathsig=KILL", "unshare", "--mount", "--pid", "--net", "--ipc", "--uts",
         "--cgroup", "--fork", "--kill-child", "--mount-proc", "sh", "-ec", FURNISH],
        stdout=subprocess.PIPE, preexec_fn=lambda: cgroups.join(cgroup))
    try:
        assert namespaces.stdout.readline() == b"ready\n"
        engine = Engine(children(namespaces.pid)[0], cgroup, folder)
        engine.clear()
        if not engine.has(BASE):
            with subprocess.Popen(["tar", "-c", "-C", base, "."], stdout=subprocess.PIPE) as tar:
                engine("import", "--change", f"ENV PATH={PATH}", "-", BASE, stdin=tar.stdout)
        if not (pytestconfig.getoption("keep") and engine.has("scoped-example")):
            engine.build("scoped-example", SOURCE / "etc/container/Dockerfile", SOURCE)
        yield engine
        engine("image", "prune", "--force")
    finally:
        namespaces.kill()
        namespaces.wait()
        cgroups.remove(cgroup)


@pytest.fixture
def podman(engine):
    yield engine
    engine.clear()
