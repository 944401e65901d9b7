"""No `ready = log:` pattern and no line holds up the daemon."""

from harness import wait_until

LONG = "hello " * 666
# It would match if the letters could be split into two equal halves, and there are many ways to try.
HOPELESS_PATTERN, HOPELESS_LINE = r"^(.*)(.*)(.*)\1\2\3x|^up", "a" * 3999 + "x"


def service(name, pattern, script):
    keys = "log = none\nstart_timeout = 1h\nrestart = never\n"
    return f"[service:{name}]\ncommand = sh -c '{script}'\nready = log:{pattern}\n{keys}"


def test_long_lines_that_do_not_match_are_passed(world):
    world.write("lines", f"{LONG}\n" * 200 + "listening\n")
    config = service("a", ".*listening", "cat lines; exec actor a")
    config += service("b", r"(.*)(.*)\1\2x|listening", "cat lines; exec actor b")
    daemon = world.start(config)
    assert (daemon.state("a"), daemon.state("b")) == ("running", "running")
    assert "skipped" not in daemon.stderr


def test_a_hopeless_line_is_given_up_and_the_next_is_matched(world):
    world.write("lines", f"{HOPELESS_LINE}\nup\n")
    daemon = world.start(service("a", HOPELESS_PATTERN, "cat lines; exec actor a"))
    assert daemon.state("a") == "running"
    assert "ready = log: skipped a line" in daemon.stderr


def test_a_flood_of_hopeless_lines_holds_up_neither_others_nor_the_exit(world):
    world.write("line", HOPELESS_LINE)
    world.write("lines", f"{LONG}\n" * 200 + "abc-abc\n")
    config = "[scoped]\norder = parallel\n"
    config += service("a", HOPELESS_PATTERN, "xargs yes < line")
    config += service("b", r".*(abc)-\1", "actor b wait:go exit:0; cat lines; exec actor b")
    daemon = world.start(config, wait=False)
    wait_until(lambda: "skipped a line" in daemon.stderr, "the first line to be given up")
    world.open_gate("go")
    daemon.wait_state("b", "running")
    assert daemon.state("a") == "starting"
    assert daemon.stop() == 0


def test_a_service_that_exits_right_after_its_line_was_ready(world):
    world.write("lines", f"{LONG}\n" * 15 + "up\n")
    daemon = world.start(service("a", ".*.*.*.*up", "cat lines") + "[service:b]\ncommand = actor b")
    assert daemon.state("b") == "running"
