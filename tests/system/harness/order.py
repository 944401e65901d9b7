"""Judges the order of a teardown by the daemon's events, for programs that keep no journal."""


def follow_events(daemon):
    connection = daemon.connect()
    connection.send({"command": "events"})
    assert connection.receive()["ok"]
    return connection


def assert_stopped_in_order(connection, groups):
    """Reads events until the daemon ends. Each group of paths must be gone before the next gets a
    signal, and each path must get one."""
    __tracebackhide__ = True
    with connection:
        events = [each for each in iter(connection.receive, None) if each.get("role") == "main"]
    steps = [(each["path"], each["event"]) for each in events]
    gone = -1
    for group in groups:
        for path in group:
            assert (path, "signalled") in steps, f"{path} got no signal: {steps}"
            assert steps.index((path, "signalled")) > gone, f"{path} was stopped early: {steps}"
        gone = max(steps.index((path, "exited")) for path in group)
