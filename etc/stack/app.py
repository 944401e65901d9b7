"""Counts visits in PostgreSQL and Redis, through their own clients so that it needs no driver."""

import os
import subprocess
from collections.abc import Callable

SLOW_SECONDS = "5"


def ask(*command: str) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


def redis(*words: str) -> str:
    return ask("redis-cli", "-p", os.environ["REDIS_PORT"], *words)


def visit() -> str:
    ever = ask("psql", "-XAtqc", "INSERT INTO visits DEFAULT VALUES RETURNING id")
    return f"visit {ever}, and {redis('INCR', 'visits')} since Redis started\n"


def application(request: dict[str, str], respond: Callable[..., object]) -> list[bytes]:
    if request["PATH_INFO"] == "/slow":
        redis("BLPOP", "queue", SLOW_SECONDS)  # a long poll
    body = "pong\n" if request["PATH_INFO"] == "/ping" else visit()
    respond("200 OK", [("Content-Type", "text/plain"), ("Content-Length", str(len(body)))])
    return [body.encode()]
