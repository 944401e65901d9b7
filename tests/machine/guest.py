"""A Debian under QEMU, without KVM and without a network, that runs shell scripts."""

import fcntl
import io
import os
import re
import secrets
import shlex
import shutil
import socket
import subprocess
import tarfile
import textwrap
import time
from pathlib import Path

from harness import SOURCE, wait_until

PATIENCE = 600  # seconds: emulation on a busy machine is a hundred times slower than hardware
LIFETIME = 2 * 3600

# For each root of scripts/lib/debian-root: the emulator, and the kernel's arguments.
MACHINES = {
    "systemd": (
        "qemu-system-x86_64 -cpu qemu64,+rdrand",
        "console=ttyS0 systemd.unit=multi-user.target systemd.mask=serial-getty@ttyS0.service",
    ),
    "arm64": (
        "qemu-system-aarch64 -machine virt -cpu cortex-a57",
        "console=ttyAMA0 init=/agent -- /dev/ttyS0",
    ),
}

AGENT_UNIT = """\
[Unit]
After=systemd-user-sessions.service
[Service]
ExecStart=/agent /dev/ttyS1
OOMPolicy=continue
"""


def debian_root(name):
    script = SOURCE / "scripts/lib/debian-root"
    return Path(subprocess.check_output([script, name], text=True).strip())


class Guest:
    """There is one of each name on a host at a time. With `keep` it outlives us, and is reused."""

    def __init__(self, name, keep=False):
        self.name, self.keep = name, keep
        self.root = debian_root(name)
        self.folder = self.root.parent / f"{name}.guest"
        self.folder.mkdir(exist_ok=True)
        self._port = self._emulator = None

    def __enter__(self):
        self._lock = open(self.folder / "lock", "w")
        fcntl.flock(self._lock, fcntl.LOCK_EX)
        try:
            if not self._connect():
                self._make_disks()
                self.boot()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if not self.keep:
            self._quit()
            (self.folder / "disk").unlink(missing_ok=True)
        if self._port:
            self._port.close()
        self._lock.close()

    # The emulator

    def _make_disks(self):
        shutil.copy(Path(__file__).with_name("agent"), self.root)
        units = self.root / "etc/systemd/system"
        (units / "multi-user.target.d").mkdir(parents=True, exist_ok=True)
        (units / "multi-user.target.d/agent.conf").write_text("[Unit]\nWants=agent.service\n")
        (units / "agent.service").write_text(AGENT_UNIT)
        for name, size in ("disk", 4 << 30), ("transfer", 1 << 30):
            with open(self.folder / name, "wb") as disk:
                disk.truncate(size)
        subprocess.run(["mke2fs", "-qt", "ext4", "-d", self.root, self.folder / "disk"], check=True)

    def boot(self):
        """Debian's cloud kernel has NVMe and ext4 built in, so it needs no initial RAM disk."""
        emulator, arguments = MACHINES[self.name]
        kernel = max(self.root.glob("boot/vmlinuz-*"))
        command = f"""
            timeout {LIFETIME} {emulator} -accel tcg -smp 1 -m 2048 -nodefaults -nic none
            -display none -no-reboot -kernel {shlex.quote(str(kernel))}
            -append 'root=/dev/nvme0n1 rw rootwait mitigations=off panic=-1 quiet {arguments}'
            -drive file=disk,format=raw,if=none,id=disk,cache=unsafe
            -drive file=transfer,format=raw,if=none,id=transfer,cache=unsafe
            -device nvme,serial=disks -device nvme-ns,drive=disk -device nvme-ns,drive=transfer
            -serial file:console -monitor unix:monitor,server=on,wait=off
            -chardev socket,id=agent,path=agent,server=on,wait=on -device pci-serial,chardev=agent
        """
        with open(self.folder / "emulator", "w") as log:
            ends_with_us = [] if self.keep else ["setpriv", "--pdeathsig=TERM"]
            self._emulator = subprocess.Popen(
                [*ends_with_us, *shlex.split(command)], cwd=self.folder, stdin=subprocess.DEVNULL,
                stdout=log, stderr=log, start_new_session=self.keep)
        wait_until(self._connect, f"QEMU to start: see {self.folder}/emulator", timeout=60)
        self._receive(rb"@@booted\n", PATIENCE)

    def _open_socket(self, name):
        """By way of a descriptor, since the folder's path may be too long for an address."""
        folder, connection = os.open(self.folder, os.O_PATH), socket.socket(socket.AF_UNIX)
        failed = connection.connect_ex(f"/proc/self/fd/{folder}/{name}")
        os.close(folder)
        return connection.close() if failed else connection

    def _connect(self):
        self._port = self._open_socket("agent")
        return self._port

    def _quit(self):
        if monitor := self._open_socket("monitor"):
            with monitor:
                monitor.sendall(b"quit\n")
                while monitor.recv(4096):
                    pass
        self._await_exit()

    def _await_exit(self):
        """Until then it holds the lock on its disks."""
        if self._emulator:
            self._emulator.wait(PATIENCE)

    def power_off(self):
        self.run("systemd-run --quiet --on-active=1 --timer-property=AccuracySec=1s "
                 "systemctl poweroff")
        self._port.settimeout(PATIENCE)
        while self._port.recv(4096):
            pass
        self._port.close()
        self._await_exit()

    # The agent

    def _receive(self, pattern, timeout):
        __tracebackhide__ = True
        received, end = b"", time.monotonic() + timeout
        while not (received.endswith(b"\n") and (match := re.search(pattern, received, re.S))):
            self._port.settimeout(max(end - time.monotonic(), 0.001))
            if not (more := self._port.recv(1 << 16)):
                raise AssertionError(f"the guest has ended: see {self.folder}/console")
            received += more
        return match

    def attempt(self, script, timeout=PATIENCE):
        """Runs a script as root, until its first failure. Returns its status and its output."""
        tag = secrets.token_hex(4).encode()
        self._port.sendall(tag + b"\0" + textwrap.dedent(script).encode() + b"\0")
        output, status = self._receive(rb"%s<(.*)>(\d+)%s\n" % (tag, tag), timeout).groups()
        return int(status), output.decode(errors="replace")

    def run(self, script, timeout=PATIENCE):
        """The output of a script that must succeed."""
        __tracebackhide__ = True
        status, output = self.attempt(script, timeout)
        if status != 0:
            raise AssertionError(f"status {status} from:\n{script}\nwhich said:\n{output}")
        return output

    def wait(self, script):
        """Repeats a script until it succeeds, and returns its output."""
        __tracebackhide__ = True
        end = time.monotonic() + PATIENCE / 4
        while (result := self.attempt(script))[0] != 0:
            if time.monotonic() > end:
                raise AssertionError(f"waited in vain for:\n{script}\nwhich said:\n{result[1]}")
            time.sleep(0.5)
        return result[1]

    def write(self, path, text):
        text = textwrap.dedent(text).removeprefix("\n")
        self.run(f"mkdir -p {Path(path).parent}; printf %s $'{_escaped(text)}' >{path}")

    def send(self, files):
        """Copies files and folders in. `files` maps paths in the guest to paths on the host."""
        archive = io.BytesIO()
        with tarfile.open(fileobj=archive, mode="w") as tar:
            for target, source in files.items():
                tar.add(source, target.lstrip("/"))
        with open(self.folder / "transfer", "r+b") as disk:
            disk.write(archive.getvalue())
        self.run("blockdev --flushbufs /dev/nvme0n2; tar -x -f /dev/nvme0n2 -C / --no-same-owner")


def _escaped(text):
    return text.replace("\\", "\\\\").replace("'", "\\'").replace("\n", "\\n")
