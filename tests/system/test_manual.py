"""Every example file, in the manual and in etc, is one that scoped accepts."""

import json
import re
import signal
from urllib.request import urlopen

import pytest

from harness import SOURCE, free_port
from harness.gateway import Endpoint, basic, need_gateway

README = SOURCE / "README.md"
PAGES = [README, *sorted(SOURCE.glob("docs/*.md"))]
SECTION = re.compile(r"^\[(scoped|(scope|service|job|program):[^]]+)]", re.MULTILINE)


def unescape_roff(text):
    for escape, plain in (r"\-", "-"), (r"\&", ""), (r"\(aq", "'"), (r"\(dq", '"'), (r"\e", "\\"):
        text = text.replace(escape, plain)
    return text


def without_times(text):
    return re.sub(r"after [\d.]+[um]?s", "after a time", text)


def examples():
    markdown = r"^```ini\n(.*?)^```"
    roff = r"^\.(?:Bd -literal|EX|nf)[^\n]*\n(.*?)^\.(?:Ed|EE|fi)"
    for path in PAGES + sorted(SOURCE.glob("man/*")):
        text, is_markdown = path.read_text(), path.suffix == ".md"
        for block in re.finditer(markdown if is_markdown else roff, text, re.DOTALL | re.MULTILINE):
            example = block[1] if is_markdown else unescape_roff(block[1])
            line = text.count("\n", 0, block.start()) + 1
            if is_markdown or SECTION.search(example):
                yield pytest.param(example, id=f"{path.name}:{line}")


@pytest.mark.parametrize("example", examples())
def test_an_example_in_the_manual_is_valid(world, example):
    for name in re.findall(r"^env_file = ([\w./-]+)", example, re.MULTILINE):
        if not name.startswith("/"):
            world.write(name, "")
    world.run("scoped", "--dump", "-c", world.write("example.ini", example))


@pytest.mark.parametrize("path", sorted(SOURCE.glob("etc/**/*.ini")), ids=lambda path: path.name)
def test_an_example_in_etc_is_valid(world, path):
    assert world.run("scoped", "--dump", "-c", path).stderr == ""


def test_the_demo_shows_its_teardown_in_reverse_at_ctrl_c(world):
    daemon = world.start(SOURCE / "etc/demo.ini")
    assert daemon.stop(signal.SIGINT) == 0
    words = [line.split()[-1] for line in daemon.stdout.splitlines()]
    assert words[:5] == ["listening", "current", "working", "working", "serving"]
    assert words[5:] == ["draining", "done", "done", "dropped", "flushed"]


def test_the_container_example_runs_as_pid_1_of_a_plain_user(world):
    config = (SOURCE / "etc/container/container.ini").read_text()
    daemon = world.start(config, pid1=True, user="plain", backend="tracking", env={"SITE": world.dir})
    daemon.ctl("health")
    with urlopen("http://127.0.0.1:8000/scoped.ini") as answer:
        assert answer.read().decode() == config
    assert daemon.stop() == 0


def test_the_guide_to_test_suites_works_as_it_is_written(world):
    guide = (SOURCE / "docs/test-suite.md").read_text()
    world.write("test.ini", re.search(r"```ini\n(.*?)```", guide, re.DOTALL)[1])
    sessions = re.findall(r"```console\n\$ (.*?)\n(.*?)```", guide, re.DOTALL)
    assert sessions
    for command, output in sessions:
        assert world.run("sh", "-c", command).stdout == output


def test_the_gateway_works_behind_the_nginx_of_its_guide(world):
    need_gateway(world)
    guide = (SOURCE / "docs/web.md").read_text().replace("9100", str(free_port()))
    gateway, location = re.findall(r"```(?:ini|nginx)\n(.*?)```", guide, re.DOTALL)
    port = free_port()
    server = (SOURCE / "etc/web/nginx.conf").read_text().replace("8080", str(port))
    world.write("nginx.conf", re.sub(r"return .*", lambda _: location, server))
    password = world.write("password", "ann:secret\n")
    daemon = world.start(gateway.replace("/etc/scoped/web-password", str(password)) + f"""
[service:nginx]
command = /usr/sbin/nginx -e stderr -p {world.dir} -c nginx.conf
ready = tcp:127.0.0.1:{port}
[job:later]
command = true
autostart = no
""")
    proxy = Endpoint(("127.0.0.1", port), basic("ann", "secret"))
    assert proxy.request("/scoped/", authorized=False).status == 401
    script = re.search(r'<script [^>]*src="(.*?)"', proxy.request("/scoped/").text)[1]
    assert proxy.request(f"/scoped/{script}").status == 200

    # The origin is compared with the Host that nginx passes on, and no event may wait in a buffer.
    headers = {"Host": "example.test:8443", "Origin": "https://example.test:8443"}
    with proxy.open("/scoped/api", '{"command": "events"}', headers) as events:
        assert json.loads(events.readline())["ok"]
        daemon.ctl("start", "later")
        assert json.loads(events.readline())["path"] == "later"


def test_the_readme_shows_the_real_teardown_of_its_example(world):
    example, teardown = re.findall(r"```(?:ini|text)\n(.*?)```", README.read_text(), re.DOTALL)
    daemon = world.start(example)
    assert daemon.stop() == 0
    assert without_times(daemon.stderr).endswith(without_times(teardown))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_its_heading(page):
    for name, anchor in re.findall(r"]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)
