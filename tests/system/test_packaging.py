"""However it was installed, scoped runs a tree and stops it in reverse."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from harness import SOURCE, linux, wait_until
from harness.sections import services

pytestmark = [pytest.mark.packaging, pytest.mark.time_limit(900)]

MAKE = ["make", "--silent", f"-j{len(os.sched_getaffinity(0))}"]


def shell(*argv, **options):
    """Runs a tool that may take minutes, and returns what it printed."""
    done = subprocess.run(argv, stdout=subprocess.PIPE, text=True, **options)
    assert done.returncode == 0, done.stdout[-5000:]
    return done.stdout.strip()


def files_below(top):
    return {str(path.relative_to(top)) for path in top.rglob("*") if not path.is_dir()}


def run_a_tree(world, folder):
    """Runs the programs in the folder, and no others."""
    world.write("actors/actor", (world.programs / "actor").read_bytes(), mode=0o755)
    world.env["PATH"] = f"{folder}:{world.dir / 'actors'}"
    daemon = world.start(services("data/db", "app/api", "edge"), user="plain")
    assert Path(f"/proc/{daemon.pid}/exe").resolve() == folder / "scoped"
    daemon.ctl("shutdown")
    assert daemon.wait() == 0
    assert world.who("TERM") == ["edge", "app/api", "data/db"]


def install(world, source, *options):
    """Builds outside the source tree and installs below a new prefix, which it returns."""
    build, prefix = world.dir / "build", world.dir / "prefix"
    build.mkdir()
    options += f"--prefix={prefix}", "CFLAGS=-O0", "--disable-hardening"
    shell(source / "configure", *options, cwd=build)
    shell(*MAKE, "install", cwd=build)
    return prefix


def build_packages(world):
    """Returns the path of the first. Tests share the folder that they are built in, so take turns."""
    script = SOURCE / "scripts/deb"
    return shell("flock", script, script, world.dir)


@pytest.fixture
def build(request):
    return request.config.getoption("build") or SOURCE / "build"


def test_the_tarball_passes_distcheck_and_installs_without_the_gateway(world, build):
    flags = "DISTCHECK_CONFIGURE_FLAGS=CFLAGS=-O0 --disable-hardening"
    shell(*MAKE, "distcheck", flags, "VERBOSE=1", cwd=build)
    shell("tar", "-xf", max(Path(build).glob("scoped-*.tar.gz"), key=os.path.getmtime))
    [source] = world.dir.glob("scoped-*")
    if (SOURCE / ".git").exists():
        tracked = set(shell("git", "ls-files", cwd=SOURCE).splitlines())
        assert {path for path in tracked - files_below(source) if not path.startswith(".git")} == set()
    prefix = install(world, source, "--disable-gateway")
    assert files_below(prefix / "bin") == {"scoped", "scopectl"}
    run_a_tree(world, prefix / "bin")


def test_a_fresh_clone_installs_and_stays_clean(world):
    if not (SOURCE / ".git").exists():
        pytest.skip("needs a git checkout")
    source = world.dir / "clone"
    shell("git", "clone", "--quiet", SOURCE, source)
    shell("autoreconf", "--install", source)
    prefix = install(world, source)
    assert shell("git", "status", "--porcelain", cwd=source) == ""
    unit = prefix / "lib/systemd/system/scoped.service"
    environment = {**os.environ, "MANPATH": str(prefix / "share/man")}
    assert shell("systemd-analyze", "verify", unit, stderr=subprocess.STDOUT, env=environment) == ""
    run_a_tree(world, prefix / "bin")


def test_uninstall_undoes_install_and_neither_touches_a_configuration(world, build):
    stage = world.dir / "stage"

    def make(target):
        shell(*MAKE, target, f"DESTDIR={stage}", cwd=build)
        return files_below(stage)

    installed = make("install")
    assert all(path.startswith("usr/local/") for path in installed)
    names = {Path(path).name for path in installed}
    assert {"scoped", "scopectl", "scoped.8", "scopectl.1", "scoped.ini.5"} <= names
    assert {"scoped.ini", "scoped.service", "_scopectl", "NEWS"} <= names
    assert {"scoped-gateway", "supervisord", "supervisorctl"} <= names
    for pattern in "man/*.[1-8]", "docs/*.md", "etc/recipes/*":
        assert {path.name for path in SOURCE.glob(pattern)} <= names
    assert make("uninstall") == set()

    config = world.write("stage/usr/local/etc/scoped/scoped.ini", "# mine\n")
    assert make("install") == installed
    assert make("uninstall") == {"usr/local/etc/scoped/scoped.ini"}
    assert config.read_text() == "# mine\n"


def test_the_debian_package_has_no_lintian_error_and_runs(world):
    package = build_packages(world)
    shell("lintian", "--allow-root", "--fail-on", "error", *world.dir.glob("*.deb"))
    shell("dpkg-deb", "--extract", package, "root")
    unit = world.read("root/lib/systemd/system/scoped.service").splitlines()
    assert {"Type=notify", "KillMode=process", "Delegate=yes"} <= set(unit)
    assert "ExecStart=/usr/bin/scoped -c /etc/scoped/scoped.ini --own-status" in unit
    run_a_tree(world, world.dir / "root/usr/bin")


def cover_with_overlay(world, *folders):
    """What the test writes there from now on is gone with its mount namespace."""
    world.need_root()
    layers = world.mount_tmpfs("layers", "200m")
    for folder in folders:
        upper, work = layers / f"{folder}-upper", layers / f"{folder}-work"
        upper.mkdir(), work.mkdir()
        options = f"lowerdir=/{folder},upperdir={upper},workdir={work}"
        linux.mount("overlay", f"/{folder}", "overlay", options=options)


def test_scoped_supervisor_takes_the_place_of_debians_with_its_edited_files(world):
    if not Path("/var/lib/dpkg/info/supervisor.list").exists():
        pytest.skip("needs Debian's supervisor")
    build_packages(world)
    cover_with_overlay(world, "etc", "usr", "var")
    main = Path("/etc/supervisor/supervisord.conf")
    edited = main.read_text() + f"[program:a]\ncommand={world.programs}/actor a\n"
    edited += f"environment=ACTOR_DIR='{world.dir}'\nstartsecs=0\n"
    main.write_text(edited)

    shell("dpkg", "--install", *world.dir.glob("*.deb"), stdin=subprocess.DEVNULL, env=world.env)
    assert main.read_text() == edited
    world.run("service", "supervisor", "start")
    assert world.run("supervisorctl", "status").stdout.split()[:2] == ["a", "RUNNING"]
    daemon = world.run("supervisorctl", "pid").stdout.strip()
    assert Path(f"/proc/{daemon}/exe").resolve() == Path("/usr/bin/supervisord")
    world.wait_journal("a start")
    world.run("service", "supervisor", "stop")
    assert world.journal() == ["a start", "a TERM", "a exit"]

    shell("dpkg", "--purge", "scoped-supervisor", env=world.env)
    main.unlink()
    shell("dpkg", "--install", *world.dir.glob("scoped-supervisor*.deb"), env=world.env)
    world.run("service", "supervisor", "restart")
    world.run("supervisorctl", "shutdown")


def test_the_static_daemon_is_pid_1_of_an_otherwise_empty_root(world):
    world.need_root()
    scoped, *_ = shell(SOURCE / "scripts/static").splitlines()
    top = world.dir / "empty"
    keys = "command = /actor ${SCOPED_PATH} say:up on-stop say:down\nready = log:up\n"
    world.write("empty/etc/scoped/scoped.ini", f"[service:a]\n{keys}[service:b]\n{keys}")
    world.write("empty/journal", "")
    shutil.copy(scoped, top)
    actor = SOURCE / "tests/system/programs/actor.c"
    shell("gcc", "-static", "-D_GNU_SOURCE", "-o", top / "actor", actor)
    daemon = world.start(
        None,
        socket=None,
        pid1=True,
        wrapper=[shutil.which("chroot", path=world.env["PATH"]), top],
        env={"ACTOR_DIR": "/", "PATH": "/:/usr/bin"},
    )
    wait_until(lambda: daemon.stdout.count("up") == 2 or not daemon.running)
    assert daemon.stop() == 0
    assert daemon.stdout.splitlines() == ["a | up", "b | up", "b | down", "a | down"]


def test_scripts_run_shows_the_teardown_of_the_demo_at_ctrl_c(world):
    run = world.spawn(SOURCE / "scripts/run", "-s", world.socket)
    run.wait_output("/: active")
    os.killpg(run.pid, signal.SIGINT)
    assert run.wait() == 0
    assert run.stdout.splitlines()[-1] == "data/db | flushed"
