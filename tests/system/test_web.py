"""The web page in a real browser, and the routes behind it."""

import json
import signal
from urllib.parse import urlsplit

import pytest

from harness import wait_until
from harness.browser import Browser
from harness.gateway import Gateway, need_gateway
from harness.sections import root, service

DOWN, LEFT, ENTER, TAB = "\ue015", "\ue012", "\ue007", "\ue004"
MARKUP = "<img src=x onerror=alert(1)>"
TREE = (
    service("db", port="SQL=auto\nport = ADMIN=8200")
    + service("web", "ready on-stop wait:drained", needs="db", grace="5m")
    + "[service:pool]\ncommand = sleep 1000\ninstances = 2\n"
    + "[service:talker]\ncommand = tail -n +1 -s 0.05 -f said\n"
    + f"[service:broken]\ncommand = sh -c 'echo \"{MARKUP}\"; exit 3'\nready = notify\nautostart = no\n"
)


def row(path, cell=""):
    return f'#tree [data-path="{path}"] {cell}'


def say(world, text):
    with open(world.dir / "said", "a") as said:
        said.write(text + "\n")


def api(gateway, **request):
    return gateway.request("/api", json.dumps(request))


@pytest.mark.browser
@pytest.mark.time_limit(240)
def test_the_page_shows_and_steers_the_tree(world):
    say(world, f"\x1b[1;31mred\x1b[0m\x1b]0;title\x07 {MARKUP}")
    daemon = world.start(TREE)
    with Gateway(world) as gateway, Browser(world) as page:
        page.driver.get(gateway.url + "#talker")
        page.wait_text("#verdict", "✓ healthy")
        page.wait_text(row("db", ".memory"), "MB")
        ports = daemon.member("db")["ports"]
        assert page.text(row("db", ".ports")) == f":{ports['SQL']} :8200"
        assert page.text(row("web", ".ports")) == ""
        page.wait_text("#lines", f"red {MARKUP}")
        assert page.evaluate("document.querySelector('#lines [style*=ansi-1]').textContent") == "red"

        page.click("#pause")
        say(world, "while paused")
        wait_until(lambda: "while paused" in daemon.stdout)
        daemon.ctl("signal", "KILL", "db")
        page.wait_text(row("db", ".restarts"), "1")
        assert "while paused" not in page.text("#lines")
        page.click("#pause")
        page.wait_text("#lines", "while paused")
        page.driver.find_element("id", "search").send_keys("PAUSED")
        assert "red" not in page.text("#lines") and "while paused" in page.text("#lines")

        page.click(row("db"))
        page.click("#tabs [href$=history]")
        page.wait_text("#view", "was killed by SIGKILL")
        page.click("#tabs [href$=owns]")
        page.wait_text("#view", f"{daemon.pid_of('db')} actor")

        page.click("#stop")
        page.wait_text("#dialog li", "web")
        page.click("#dismiss")
        assert daemon.state("web") == "running"
        page.click("#stop")
        page.click("#confirm")
        page.wait_text(row("web", ".note"), " left)")
        page.wait_text(row("db", ".note"), "waiting for web")
        world.open_gate("drained")
        page.wait_text(row("db", ".state"), "stopped")
        page.click("#start")
        page.wait_text("#dialog", "web")
        page.click("#dismiss")
        page.wait_text("#problems", "web")
        page.wait_text("#verdict", "✕ unhealthy")

        page.click(row("broken"))
        page.click("#start")
        page.wait_text("#dialog", "exited with status 3")
        assert page.text("#dialog .quotation").strip() == MARKUP
        assert page.evaluate("document.images.length") == 1
        page.click("#dismiss")

        page.click(row("pool"))
        page.click("#scale")
        page.press("\ue013", ENTER)
        page.wait_text(row("pool/3", ".state"), "running")

        world.write("scoped.ini", TREE + service("extra"))
        page.click("#reload")
        page.wait_text("#dialog tbody", "extra")
        assert daemon.state("extra") is None
        page.click("#confirm")
        page.wait_text(row("extra", ".state"), "running")
        page.click("h1 a")
        page.click("#tabs [href$=timeline]")
        page.wait_text("#view .stop", "web")


@pytest.mark.browser
@pytest.mark.time_limit(240)
def test_the_page_says_who_is_gone_and_comes_back(world):
    config = service("db") + service("app/web", "ready on-stop wait:drained", grace="5m")
    daemon = world.start(config)
    with Gateway(world, "--read-only") as gateway, Browser(world, 390, 800) as page:
        page.driver.get(gateway.url)
        page.wait_text(row("app/web", ".state"), "running")
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.press("/")
        page.press(TAB)
        page.press(DOWN, DOWN, LEFT)
        assert not page.text(row("app/web"))
        page.press(ENTER)
        page.wait_text("#member-path", "app")
        assert not page.text("#stop") and not page.text("#reload") and not page.text("#tree")
        page.click("#back")
        page.click(row("app"))
        page.resize(1400, 800)
        page.click(row("app"))

        daemon.ctl("upgrade")
        daemon.signal(signal.SIGTERM)
        page.wait_text("#verdict", "disposing")
        page.wait_text(row("app/web", ".note"), " left)")
        before = page.text(row("app/web", ".note"))
        wait_until(lambda: page.text(row("app/web", ".note")) != before, "the grace to run down")
        world.open_gate("drained")
        assert daemon.wait() == 0
        page.wait_text("#connection", "The daemon is not running")
        assert "stopped" in page.text(row("db", ".state"))
        world.start(config)
        page.wait_text("#verdict", "✓ healthy")
        assert gateway.process.stop() == 0
        page.wait_text("#connection", "The gateway does not answer")
        with Gateway(world, listen=f"tcp:127.0.0.1:{gateway.address[1]}"):
            page.wait_text("#connection", "new credentials")


@pytest.mark.browser
@pytest.mark.time_limit(240)
def test_the_page_keeps_up_with_a_thousand_services_and_a_flood(world):
    daemon = world.start(
        root(log="none") + "[service:pool]\ncommand = sleep 1000\ninstances = 1000\n"
        "[service:flood]\ncommand = sh -c 'while seq 20000; do sleep 0.2; done'\nlog = flood.log\n"
    )
    with Gateway(world) as gateway, Browser(world) as page:
        page.driver.get(gateway.url + "#flood")
        page.wait_text("#lines", "came too fast to show")
        assert page.evaluate("document.querySelectorAll('#tree .row').length") == 1003
        daemon.ctl("stop", "pool/1")
        page.wait_text(row("pool/1", ".state"), "stopped")
        assert page.evaluate("document.querySelector('#lines').childElementCount") <= 400


def test_scopectl_web_serves_the_page_on_loopback_behind_a_token(world):
    need_gateway(world)
    daemon = world.start(service("db"))
    web = daemon.ctl_spawn("web", "--read-only")
    web.wait_output("\n")
    url = urlsplit(web.stdout.strip())
    assert (url.hostname, url.path, len(url.query)) == ("127.0.0.1", "/", len("token=") + 32)
    request = ["curl", "-sw", "%{http_code}", "-d", '{"command":"stop","path":"db"}']
    assert world.run(*request, f"http://{url.netloc}/api?{url.query}").stdout.endswith("only\n403")
    assert web.stop(signal.SIGINT) == 0 and daemon.state("db") == "running"


def test_no_other_site_can_read_frame_or_command_it(world):
    daemon = world.start(service("db"))
    with Gateway(world) as gateway:
        policy = gateway.request("/").headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy
        stop = json.dumps(dict(command="stop", path="db"))
        assert gateway.request("/", authorized=False).status == 401
        assert gateway.request("/api", stop, authorized=False).status == 401
        for header in {"Origin": "http://other.example"}, {"Sec-Fetch-Site": "same-site"}, {"Host": "other.example"}:
            assert gateway.request("/api", stop, header).status == 403
        assert gateway.request("/page/../../etc/passwd").status == 404
        for command in "exec", "with", "upgrade", "shutdown", "signal", "stop\0", 7:
            assert api(gateway, command=command).status == 403
        assert daemon.state("db") == "running"


@pytest.mark.parametrize("command", ["start", "stop", "restart", "reload", "scale"])
def test_a_read_only_gateway_refuses_every_change(world, command):
    world.start(service("db"))
    with Gateway(world, "--read-only") as gateway:
        assert api(gateway, command=command, path="db")[::2] == (403, "the gateway is read-only\n")
        assert json.loads(api(gateway, command="status").text)["ok"]


def test_a_dry_run_of_a_stop_names_the_dependents_and_stops_nothing(world):
    daemon = world.start(service("data/db") + service("web", needs="data/db") + service("other"))
    assert daemon.call("stop", path="data", dry_run=True)["also_stopped"] == ["web"]
    assert {each["state"] for each in daemon.members().values()} == {"active", "running"}
