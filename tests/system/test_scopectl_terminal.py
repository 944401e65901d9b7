"""scopectl on a real terminal: colour, live progress, top, and the keys that reach exec."""

import re

from harness import descendants, wait_until
from harness.process import state
from harness.sections import job, scope, service, services
from harness.tmux import Tmux

ESCAPES = r"""
[service:evil]
command = sh -c 'printf "\033[2J\033[?1049l\033]2;owned\007\033[31mred\n"; exec sleep 300'
ready = log:red
"""


def test_status_draws_branches_in_colour(world):
    world.start(services("app/web", "app/worker", "cron"))
    with Tmux(world) as terminal:
        terminal.enter("scopectl status")
        terminal.wait_for(r"^├─app .*\n│ ├─web +● running.*\n│ └─worker .*\n└─cron (.*\n)+scoped")
        assert "\x1b[32m● running" in terminal.screen(with_styles=True)
        terminal.enter("clear; NO_COLOR=1 LANG=C scopectl status")
        terminal.wait_for(r"^\| `-worker +running")
        assert "\x1b" not in terminal.screen(with_styles=True)


def test_a_stop_counts_the_grace_down_and_cleans_up(world):
    world.start(service("app/db") + service("app/web", "ready on-stop wait:go", grace="9s"))
    with Tmux(world) as terminal:
        terminal.enter("scopectl stop app")
        line = r"^  app/web +▼ stopping +([\d.]+)s left +waiting for its process to exit"
        first = float(terminal.wait_for(line)[1])
        wait_until(lambda: float(terminal.wait_for(line)[1]) < first < 9, "the countdown")
        world.open_gate("go")
        terminal.wait_for(r"scopectl stop app\n✓ Stopped app \(.*\)\nready\$\s*\Z")


def test_start_reload_and_shutdown_say_whom_they_wait_for(world):
    config = job("seed", "wait:seeded exit:0", autostart="no")
    config += service("web", "ready on-stop wait:end", autostart="no", needs="seed", grace="1m")
    daemon = world.start(config)
    with Tmux(world) as terminal:
        terminal.enter("scopectl start web")
        terminal.wait_for(r"Starting .*\n  seed .* waiting for it to finish")
        world.open_gate("seeded")
        terminal.wait_for("✓ Started web")
        world.write("scoped.ini", config + service("new", "wait:go ready"))
        terminal.enter("scopectl reload")
        terminal.wait_for(r"Reloading .*\n  new +▲ starting .* left +waiting for notify")
        world.open_gate("go")
        terminal.wait_for(r"^add +new\n✓ Reloaded")
        terminal.enter("scopectl shutdown")
        terminal.wait_for(r"Shutting down .*\n  web +▼ stopping")
        world.open_gate("end")
        terminal.wait_for("✓ Shut down")
        assert daemon.returncode == 0


def test_top_counts_a_members_whole_process_tree(world):
    world.start("[service:app/busy]\ncommand = sh -c 'timeout 60 yes >/dev/null; :'\n")
    with Tmux(world) as terminal:
        terminal.enter("scopectl top")
        figures = r" +[1-9]\d*\.\d +[\d.]+M "
        terminal.wait_for(rf"└─app +● active +-{figures}.*\n  └─busy +● running +\d+{figures}")


def test_top_stops_starts_and_restarts_the_selected_member(world):
    daemon = world.start(service("db", "say:from-db ready") + service("web", "say:from-web ready"))
    with Tmux(world) as terminal:
        terminal.enter("scopectl top")
        terminal.wait_for(r"db +\| from-db\n.* web \| from-web")
        terminal.press("x")
        terminal.wait_for("Really stop everything")
        terminal.press("n", "Down", "j")
        terminal.wait_for(r"output of web ─+\n\S+ from-web\n\n")
        terminal.press("x")
        terminal.wait_for(r"web +○ stopped")
        terminal.press("s")
        terminal.wait_for(r"from-web\n.*from-web(.*\n)+start web: done")
        terminal.press("Up", "r")
        terminal.wait_for("restart db: done")
        assert world.who("TERM") == ["web", "db"] and daemon.state("db") == "running"
        terminal.type("q")
        terminal.wait_for(r"scopectl top\nready\$")


def test_top_scrolls_and_survives_resizes_and_the_daemons_exit(world):
    daemon = world.start(service("pool", instances=30))
    with Tmux(world) as terminal:
        terminal.enter("scopectl top; echo status $?")
        terminal.wait_for("30 running")
        terminal.press("End")
        terminal.wait_for(r"└─30 .*\n── output of pool/30 ─{50,}$")
        terminal.resize(5, 2)
        terminal.wait_for(r"\Ascope\nMEMBE$")
        terminal.resize(120, 60)
        terminal.wait_for(r"├─1 (.*\n)+── output of pool/30 ─{90,}$")
        daemon.stop()
        terminal.wait_for("The daemon is gone")
        world.start(service("fresh"))
        terminal.wait_for(r"fresh +● running")
        terminal.type("q")
        terminal.wait_for("^status 0")


def test_escape_codes_cannot_take_over_top(world):
    world.start(ESCAPES)
    with Tmux(world, width=120) as terminal:
        terminal.enter("scopectl top")
        terminal.wait_for(re.escape(r"\x1b[2J\x1b[?1049l\x1b]2;owned\x07red"))
        terminal.wait_for(r"evil +● running")
        facts = terminal.command("display-message", "-p", "#{alternate_on} #{pane_title}")
        assert facts.startswith("1 ") and "owned" not in facts


def test_top_refuses_a_pipe(world):
    assert "needs a terminal" in world.start(scope("app")).ctl("top", status=1).stderr


def test_exec_reads_the_terminal_and_obeys_its_keys(world):
    daemon = world.start(scope("app"))
    world.write("script", 'read -r word; echo "heard $word"; stty -echo; sleep 300; echo went on')
    with Tmux(world) as terminal:
        terminal.enter("scopectl exec app -- bash script")
        daemon.wait_state("app/exec-1", "starting", "running")
        terminal.enter("hello")
        terminal.wait_for("^heard hello")
        wait_until(lambda: "sleep" in daemon.ctl("inspect").stdout)
        processes = descendants(daemon.pid)
        terminal.press("C-z")
        terminal.wait_for("Stopped")
        wait_until(lambda: [state(pid) for pid in processes] == ["T", "T"])
        terminal.enter("fg; echo status $?")
        wait_until(lambda: [state(pid) for pid in processes] == ["S", "S"])
        terminal.press("C-c")
        terminal.wait_for("status 130")
        assert "went on" not in terminal.screen()


def test_exec_mends_the_terminal_after_a_command_was_killed(world):
    world.start(scope("app"))
    with Tmux(world) as terminal:
        terminal.enter("scopectl exec app -- sh -c 'stty -echo; kill -9 $$'; stty -a")
        terminal.wait_for(r" echo ")


def test_logs_show_a_services_colours_and_no_other_code(world):
    world.start(ESCAPES.replace("31mred", r"31m\033[Kred"))
    with Tmux(world, width=120) as terminal:
        terminal.enter("scopectl logs evil")
        terminal.wait_for(re.escape(r"\x1b[2J\x1b[?1049l\x1b]2;owned\x07red"))
        assert "\x1b[31mred" in terminal.screen(with_styles=True)
        terminal.enter("clear; NO_COLOR=1 scopectl logs evil; scopectl status evil | cat; echo end$?")
        terminal.wait_for(r"x07red(.*\n)+end0")
        assert "\x1b" not in terminal.screen(with_styles=True)
