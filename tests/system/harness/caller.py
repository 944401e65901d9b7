"""What `scopectl exec` and `scopectl with` do, without a process for each call."""

import json
import socket


def begin(daemon, request, streams=()):
    """Sends the request with the streams, and returns the open connection."""
    connection = daemon.connect()
    socket.send_fds(connection.socket, [json.dumps(request).encode() + b"\n"], streams)
    return connection
