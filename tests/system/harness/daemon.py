"""A running scoped, seen through its socket and through scopectl."""

import json
import socket

from .process import PATIENCE, Process, wait_until


class Connection:
    """A raw client of the control socket."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(PATIENCE)
        self._lines = self.socket.makefile("rb")
        try:
            self.socket.connect(str(path))
        except OSError:
            self.close()
            raise

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def send(self, request):
        """Sends bytes as they are, and anything else as a line of JSON."""
        raw = isinstance(request, bytes)
        self.socket.sendall(request if raw else json.dumps(request).encode() + b"\n")

    def receive(self):
        """The next answer, or None once the daemon has hung up."""
        line = self._lines.readline()
        return json.loads(line) if line else None

    def close(self):
        self._lines.close()
        self.socket.close()


class Daemon(Process):
    def __init__(self, argv, output, *, world, socket_path, client_user, **options):
        super().__init__(argv, output, **options)
        self.socket = socket_path
        self._world, self._user = world, client_user

    def connect(self):
        return Connection(self.socket)

    def call(self, command, **fields):
        """Sends one request of the protocol, and returns its first answer."""
        with self.connect() as connection:
            connection.send({"command": command, **fields})
            return connection.receive()

    def ctl_spawn(self, *arguments, **options):
        """Starts scopectl as the daemon's user, and does not wait for it."""
        options.setdefault("user", self._user)
        return self._world.spawn("scopectl", "-s", self.socket, *arguments, **options)

    def ctl(self, *arguments, status=0, **options):
        """Runs scopectl, which must exit with `status` unless that is None."""
        __tracebackhide__ = True
        return self._world.expect(self.ctl_spawn(*arguments, **options), status)

    def ctl_json(self, command, *arguments, **options):
        __tracebackhide__ = True
        return json.loads(self.ctl(command, "--json", *arguments, **options).stdout)

    def members(self):
        """The members that `status` lists, in its order, by path."""
        return {member["path"]: member for member in self.call("status")["members"]}

    def member(self, path):
        return self.members()[path]

    def state(self, path):
        """None if there is no such member."""
        return self.members().get(path, {}).get("state")

    def pid_of(self, path):
        return self.member(path)["pid"]

    def wait_state(self, path, *states):
        """Waits until the socket answers, and the member is in one of the states."""
        __tracebackhide__ = True

        def reached():
            assert self.running, f"{self} ended before {path} was {' or '.join(states)}"
            try:
                with self.connect() as connection:
                    connection.send({"command": "status"})
                    answer = connection.receive() or {}
            except (FileNotFoundError, ConnectionError):
                return False
            members = answer.get("members", [])
            return any(each["path"] == path and each["state"] in states for each in members)

        wait_until(reached, f"{path} to be {' or '.join(states)}")
