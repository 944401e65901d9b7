"""A mount that hangs on command: a FUSE server that passes calls on to a plain directory.

The server is a process of its own in the test's namespaces, and never touches its mount. So it can
always be killed, and its death fails every call that still waits.
"""

import errno
import multiprocessing
import os
import select
import signal
import struct

import pytest

from . import linux
from .process import wait_until
from .sandbox import fork

OPERATIONS = {
    1: "lookup", 3: "getattr", 4: "setattr", 9: "mkdir", 10: "unlink", 12: "rename", 14: "open",
    15: "read", 16: "write", 17: "statfs", 18: "release", 25: "flush", 26: "init", 27: "opendir",
    28: "readdir", 29: "releasedir", 35: "create",
}  # fmt: skip
UNANSWERED = {2, 36, 42}  # forget, interrupt, batch_forget
HEADER = struct.Struct("IIQQ16x")
MOST_WRITTEN = 128 * 1024


class Files:
    """One method for each operation. Nothing is cached, so every call reaches the server."""

    def __init__(self, backing, flushes):
        self.flushes = flushes
        self.nodes = {1: os.open(backing, os.O_PATH)}

    def _path(self, node, name=None):
        path = b"/proc/self/fd/%d" % self.nodes[node]
        return path + b"/" + name.split(b"\0")[0] if name else path

    @staticmethod
    def _attributes(path):
        s = os.stat(path)
        times = int(s.st_atime), int(s.st_mtime), int(s.st_ctime), 0, 0, 0
        owner = s.st_mode, s.st_nlink, s.st_uid, s.st_gid
        return struct.pack("6Q10I", s.st_ino, s.st_size, s.st_blocks, *times, *owner, 0, 4096, 0)

    def init(self, node, body):
        big_writes = 1 << 5
        return struct.pack("4I2H2I36x", 7, 31, 0, big_writes, 16, 12, MOST_WRITTEN, 1)

    def lookup(self, node, body):
        path = self._path(node, body)
        found = os.stat(path).st_ino + 1
        if found not in self.nodes:
            self.nodes[found] = os.open(path, os.O_PATH)
        return struct.pack("Q32x", found) + self._attributes(path)

    def getattr(self, node, body):
        return bytes(16) + self._attributes(self._path(node))

    def setattr(self, node, body):
        valid, size = struct.unpack_from("I12xQ", body)
        if valid & 8:
            os.truncate(self._path(node), size)
        return self.getattr(node, body)

    def mkdir(self, node, body):
        os.mkdir(self._path(node, body[8:]))
        return self.lookup(node, body[8:])

    def unlink(self, node, body):
        os.unlink(self._path(node, body))

    def rename(self, node, body):
        old, new, _ = body[8:].split(b"\0")
        os.rename(self._path(node, old), self._path(struct.unpack_from("Q", body)[0], new))

    def open(self, node, body):
        flags, direct_io = struct.unpack_from("I", body)[0] & (os.O_ACCMODE | os.O_APPEND), 1
        return struct.pack("QI4x", os.open(self._path(node), flags), direct_io)

    def create(self, node, body):
        os.close(os.open(self._path(node, body[16:]), os.O_CREAT, 0o644))
        entry = self.lookup(node, body[16:])
        return entry + self.open(struct.unpack_from("Q", entry)[0], body)

    def read(self, node, body):
        fd, offset, size = struct.unpack_from("QQI", body)
        return os.pread(fd, size, offset)

    def write(self, node, body):
        fd, offset = struct.unpack_from("QQ", body)
        return struct.pack("I4x", os.pwrite(fd, body[40:], offset))

    def flush(self, node, body):
        if not self.flushes:
            raise OSError(errno.ENOSYS, "and the kernel does not ask again")

    def release(self, node, body):
        os.close(struct.unpack_from("Q", body)[0])

    def statfs(self, node, body):
        return struct.pack("40x3I28x", 4096, 255, 4096)

    def opendir(self, node, body):
        return bytes(16)

    def readdir(self, node, body):
        offset, size = struct.unpack_from("8xQI", body)
        entries = sorted(os.scandir(self._path(node)), key=lambda entry: entry.name)
        listing = b""
        for place, entry in enumerate(entries[offset:], offset + 1):
            name, kind = entry.name, entry.stat().st_mode >> 12
            record = struct.pack("QQII", entry.inode(), place, len(name), kind) + name
            record += bytes(-len(record) % 8)
            if len(listing + record) > size:
                break
            listing += record
        return listing

    def releasedir(self, node, body):
        pass


def _answer(device, files, request):
    _, code, unique, node = HEADER.unpack_from(request)
    if code in UNANSWERED:
        return
    error, body = errno.ENOSYS, b""
    try:
        if code in OPERATIONS:
            error, body = 0, getattr(files, OPERATIONS[code])(node, request[HEADER.size :]) or b""
    except OSError as failure:
        error = failure.errno
    os.write(device, struct.pack("IiQ", 16 + len(body), -error, unique) + body)


def _serve(device, files, control):
    hung, held = (), []
    while True:
        readable = select.select([control] if hung == "all" else [control, device], [], [])[0]
        if control in readable:
            hung = control.recv()
            while held and not hung:
                _answer(device, files, held.pop(0))
            control.send(bool(held or hung == "all" and select.select([device], [], [], 0)[0]))
            continue
        try:
            request = os.read(device, 2 * MOST_WRITTEN)
        except BlockingIOError:
            continue
        if OPERATIONS.get(HEADER.unpack_from(request)[1]) in hung:
            held.append(request)
        else:
            _answer(device, files, request)


class HangingMount:
    """`path` is the mount. `backing` shows the same files, and never hangs.

    With `flushes`, close(2) asks the server too. Not even SIGKILL ends that wait, so a process with
    an open file cannot exit while the mount hangs.
    """

    def __init__(self, path, backing, flushes):
        self.path, self.backing, self._hung = path, backing, ()
        try:
            device = os.open("/dev/fuse", os.O_RDWR | os.O_NONBLOCK)
            options = f"fd={device},rootmode=40000,user_id={os.getuid()},group_id={os.getgid()}"
            linux.mount("hanging", path, "fuse", options=options + ",allow_other")
        except OSError as error:
            pytest.skip(f"needs FUSE: {error.strerror}")
        self._control, theirs = multiprocessing.Pipe()
        self._server = fork(lambda: _serve(device, Files(backing, flushes), theirs))
        os.close(device)
        theirs.close()
        # The kernel learns now whether to flush.
        (path / "first").write_bytes(b"")
        (path / "first").unlink()

    def _has_blocked(self):
        self._control.send(self._hung)
        return self._control.recv()

    def hang(self, *operations):
        """Stops answering. A caller can be killed, as on a hard NFS mount. If only some OPERATIONS
        hang, as in hang("rename"), their callers cannot."""
        self._hung = operations or "all"
        self._has_blocked()

    def wait_blocked(self):
        """Waits until some call hangs."""
        wait_until(self._has_blocked, f"a call to hang on {self.path}")

    def resume(self):
        self._hung = ()
        self._has_blocked()

    def abort(self):
        """Fails all calls, now and later."""
        if self._server:
            os.kill(self._server, signal.SIGKILL)
            os.waitpid(self._server, 0)
            self._server = None
