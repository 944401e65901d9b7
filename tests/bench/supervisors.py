"""How each supervisor is configured, started and asked."""

import os
import shutil
import signal
from dataclasses import dataclass
from pathlib import Path

import cgroups

GRACE = 2  # seconds from SIGTERM to SIGKILL, where that can be configured


@dataclass
class Setup:
    """What a supervisor is asked to run: `program ARG` for every name -> ARG in `services`."""

    program: Path
    services: dict[str, str]
    ordered: bool = False
    log: Path | None = None  # captured output must end up in this file
    stamped: bool = False


def write(path: Path, *lines: str) -> str:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n")
    path.chmod(0o755)
    return str(path)


class Adapter:
    """Writes one supervisor's configuration and knows its command lines."""

    needs: tuple[str, ...] = ()
    offers: tuple[str, ...] = ()  # of: chain, raw, stamped
    stop_signal = signal.SIGTERM

    def __init__(self, home: Path, setup: Setup) -> None:
        self.home, self.setup = home, setup
        self.scan, self.socket = home / "sv", str(home / "sock")
        self.env = {"PATH": os.environ["PATH"], "HOME": str(home)}
        self.argv = self.configure()

    def configure(self) -> list[str]:
        raise NotImplementedError

    def status(self) -> list[str]:
        raise NotImplementedError

    def stop_one(self, name: str) -> list[str]:
        raise NotImplementedError

    def service_dirs(self, logger: str = "") -> list[str]:
        """daemontools layout; the #! line runs the probe directly, without a shell."""
        for name, arg in self.setup.services.items():
            write(self.scan / name / "run", f"#!{self.setup.program} {arg}")
            if self.setup.log:
                write(self.scan / name / "log/run", f"#!{shutil.which('sh')}",
                      f"exec {logger} {self.setup.log.parent}")
        os.utime(self.scan, (1, 1))  # runsvdir sleeps 1 s on a freshly modified directory
        return [str(self.scan / name) for name in self.setup.services]


class Floor(Adapter):
    offers = ("chain", "raw")

    def configure(self) -> list[str]:
        s, args = self.setup, list(self.setup.services.values())
        if s.log:
            return ["sh", "-c", f"{s.program} {args[0]} | cat > {s.log}"]
        mode = "sequential" if s.ordered else "parallel"
        return [str(s.program.with_name("floor")), mode, str(s.program), *args]

    def status(self) -> list[str]:
        return ["seq", str(len(self.setup.services))]  # one exec that prints N lines


class FloorCgroup(Floor):
    offers = ("chain",)

    def configure(self) -> list[str]:
        self.env["FLOOR_CGROUP"] = str(cgroups.make("floor"))
        return super().configure()


class Supervisord(Adapter):
    # By their paths, since the build folder has programs of these names too.
    needs, offers = ("/usr/bin/supervisord", "/usr/bin/supervisorctl"), ("chain", "raw")

    def configure(self) -> list[str]:
        s = self.setup
        ini = ["[supervisord]", "nodaemon=true", f"logfile={self.home}/log",
               f"pidfile={self.home}/pid", f"childlogdir={self.home}",
               "[unix_http_server]", f"file={self.socket}",
               "[supervisorctl]", f"serverurl=unix://{self.socket}", "[rpcinterface:supervisor]",
               "supervisor.rpcinterface_factory=supervisor.rpcinterface:make_main_rpcinterface"]
        for i, (name, arg) in enumerate(s.services.items()):
            ini += [f"[program:{name}]", f"command={s.program} {arg}", f"priority={i}",
                    "autorestart=true", "startsecs=0", f"stopwaitsecs={GRACE}", "stopasgroup=true",
                    "redirect_stderr=true", f"stdout_logfile={s.log or 'NONE'}",
                    "stdout_logfile_maxbytes=0"]
        if not s.ordered:  # groups stop one after another, members of a group together
            ini += ["[group:bench]", "programs=" + ",".join(s.services)]
        self.conf = write(self.home / "conf", *ini)
        return [self.needs[0], "-c", self.conf]

    def status(self) -> list[str]:
        return [self.needs[1], "-c", self.conf, "status"]

    def stop_one(self, name: str) -> list[str]:
        return [self.needs[1], "-c", self.conf, "stop", f"bench:{name}"]


class StandIn(Supervisord):
    """scoped under supervisord's name, with its gateway and its supervisorctl."""

    needs, offers = ("supervisord", "supervisorctl", "scoped-gateway"), ()


class Runit(Adapter):
    needs, offers = ("runsvdir", "runsv", "sv", "svlogd"), ("raw", "stamped")
    stop_signal = signal.SIGHUP  # on SIGTERM runsvdir exits and leaves everything running

    def configure(self) -> list[str]:
        self.dirs = self.service_dirs("svlogd -b 65536" + " -tt" * self.setup.stamped)
        if self.setup.log:
            write(self.setup.log.with_name("config"), "s0")
        return ["runsvdir", str(self.scan)]

    def status(self) -> list[str]:
        return ["sv", "status", *self.dirs]

    def stop_one(self, name: str) -> list[str]:
        return ["sv", "down", str(self.scan / name)]


class S6(Adapter):
    needs, offers = ("s6-svscan", "s6-svstat", "s6-svc", "s6-log"), ("raw", "stamped")

    def configure(self) -> list[str]:
        self.dirs = self.service_dirs("s6-log -b s268435455" + " t" * self.setup.stamped)
        for directory in self.dirs:
            write(Path(directory, "timeout-kill"), str(GRACE * 1000))
        return ["s6-svscan", "-c", str(max(500, len(self.dirs) + 2)), str(self.scan)]

    def status(self) -> list[str]:  # s6 has no status-of-all command
        return ["sh", "-ec", 'for d; do s6-svstat "$d"; done', "sh", *self.dirs]

    def stop_one(self, name: str) -> list[str]:
        return ["s6-svc", "-d", str(self.scan / name)]


class Dinit(Adapter):
    needs, offers = ("dinit", "dinitctl"), ("chain", "raw")  # raw: a direct fd, not a capture

    def configure(self) -> list[str]:
        s, names = self.setup, list(self.setup.services)
        for i, name in enumerate(names):
            write(self.scan / name, "type = process", f"command = {s.program} {s.services[name]}",
                  "restart = yes", "smooth-recovery = yes", "restart-delay = 0",
                  f"stop-timeout = {GRACE}", f"logfile = {s.log}" if s.log else "",
                  f"depends-on: {names[i - 1]}" if s.ordered and i else "")
        wanted = names[-1:] if s.ordered else names
        write(self.scan / "boot", "type = internal", *(f"waits-for: {name}" for name in wanted))
        return ["dinit", "--user", "-d", str(self.scan), "-p", self.socket,
                "-l", str(self.home / "log")]

    def status(self) -> list[str]:
        return ["dinitctl", "-p", self.socket, "list"]

    def stop_one(self, name: str) -> list[str]:
        return ["dinitctl", "-p", self.socket, "stop", name]


class Nitro(Adapter):
    needs = ("nitro", "nitroctl")  # has no logger of its own; holds 500 services by default

    def configure(self) -> list[str]:
        self.service_dirs()
        self.env["NITRO_SOCK"] = self.socket
        return ["nitro", str(self.scan)]

    def status(self) -> list[str]:
        return ["nitroctl", "list"]

    def stop_one(self, name: str) -> list[str]:
        return ["nitroctl", "stop", name]


class Scoped(Adapter):
    needs, offers = ("scoped", "scopectl"), ("chain", "raw", "stamped")
    containment = "auto"

    def log_keys(self) -> list[str]:
        if not self.setup.log:
            return ["log = inherit"]
        stamps = ["log_timestamps = yes"] if self.setup.stamped else []
        return [f"log = {self.setup.log}", "log_max_size = 0", *stamps]

    def configure(self) -> list[str]:
        ini = ["[scoped]", f"containment = {self.containment}", "[scope:bench]",
               f"order = {'sequential' if self.setup.ordered else 'parallel'}"]
        for name, arg in self.setup.services.items():
            ini += [f"[service:bench/{name}]", f"command = {self.setup.program} {arg}",
                    "restart = always", f"grace = {GRACE}s", *self.log_keys()]
        return ["scoped", "-c", write(self.home / "conf", *ini), "-s", self.socket]

    def status(self) -> list[str]:
        return ["scopectl", "-s", self.socket, "status"]

    def stop_one(self, name: str) -> list[str]:
        return ["scopectl", "-s", self.socket, "stop", f"bench/{name}"]


class ScopedCgroup(Scoped):
    containment = "cgroup"


class ScopedTracking(Scoped):
    offers = (*Scoped.offers, "upgrade")
    containment = "tracking"


class ScopedConsole(Scoped):
    """The defaults: every service's output passes through the daemon, which prefixes its lines."""

    offers = ("chain", "raw")

    def log_keys(self) -> list[str]:
        return []

    def configure(self) -> list[str]:
        redirect = ["sh", "-c", f'exec "$@" >{self.setup.log}', "sh"] if self.setup.log else []
        return redirect + super().configure()


ADAPTERS = {
    "floor": Floor,
    "floor-cgroup": FloorCgroup,
    "supervisord": Supervisord,
    "stand-in": StandIn,
    "runit": Runit,
    "s6": S6,
    "dinit": Dinit,
    "nitro": Nitro,
    "scoped-cgroup": ScopedCgroup,
    "scoped-tracking": ScopedTracking,
    "scoped-console": ScopedConsole,
}

# What stands before the one command of a container.
INITS = {
    "floor": [],
    "tini": ["tini", "-s", "--"],
    "dumb-init": ["dumb-init", "--"],
    "scoped": ["scoped", "--"],
}
