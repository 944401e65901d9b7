"""Runs scoped for real, each test in namespaces of its own. See World, and programs/actor.c."""

from .daemon import Connection, Daemon
from .process import PATIENCE, Process, alive, children, descendants, wait_until
from .world import SOURCE, World, free_port

__all__ = [
    "PATIENCE",
    "SOURCE",
    "Connection",
    "Daemon",
    "Process",
    "World",
    "alive",
    "children",
    "descendants",
    "free_port",
    "wait_until",
]
