"""A running scoped-gateway, and clients for it."""

import base64
import http.client
import socket
import xmlrpc.client
from collections import namedtuple
from urllib.parse import parse_qs, urlsplit

import pytest

from .process import PATIENCE, wait_until

Reply = namedtuple("Reply", "status headers text")


def basic(user, password):
    return {"Authorization": "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()}


class Endpoint:
    """`address` is a (host, port), or the path of a unix socket."""

    def __init__(self, address, credentials=None):
        self.address, self.credentials = address, credentials or {}

    def connect(self):
        is_tcp = isinstance(self.address, tuple)
        client = socket.socket(socket.AF_INET if is_tcp else socket.AF_UNIX)
        client.settimeout(PATIENCE)
        client.connect(self.address if is_tcp else str(self.address))
        return client

    def open(self, path, body=None, headers=None, authorized=True):
        """Sends a GET, or a POST of `body`. Returns the response, with its body unread."""
        connection = http.client.HTTPConnection("localhost")
        connection.sock = self.connect()
        headers = {**(self.credentials if authorized else {}), **(headers or {})}
        connection.request("GET" if body is None else "POST", path, body, headers)
        return connection.getresponse()

    def request(self, *arguments, **options):
        with self.open(*arguments, **options) as response:
            return Reply(response.status, response.headers, response.read().decode())

    def call(self, method, *params):
        """The result of an XML-RPC call, or its fault as (code, text)."""
        method = method if "." in method else f"supervisor.{method}"
        reply = self.request("/RPC2", xmlrpc.client.dumps(params, method).encode())
        assert (reply.status, reply.headers["Content-Type"]) == (200, "text/xml"), reply.text
        try:
            return xmlrpc.client.loads(reply.text)[0][0]
        except xmlrpc.client.Fault as fault:
            return fault.faultCode, fault.faultString


def need_gateway(world):
    if not (world.programs / "scoped-gateway").exists():
        pytest.skip("needs scoped-gateway, which ./configure has left out")


class Gateway(Endpoint):
    """For the daemon on world.socket. Use it in a `with`, which stops it."""

    def __init__(self, world, *arguments, listen="tcp:127.0.0.1:0", **options):
        need_gateway(world)
        self.process = world.spawn(
            "scoped-gateway", "-s", world.socket, "--listen", listen, *arguments, **options
        )
        wait_until(lambda: "\n" in self.process.stdout or not self.process.running, "its address")
        assert self.process.running, self.process.stderr
        self.url = self.process.stdout.strip()
        parts = urlsplit(self.url)
        self.token = parse_qs(parts.query).get("token", [None])[0]
        super().__init__(
            parts.path if parts.scheme == "unix" else (parts.hostname, parts.port),
            self.token and {"Authorization": f"Bearer {self.token}"},
        )

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        if not failure and self.process.running:
            assert self.process.stop() == 0
