"""States that release 0.1.0 wrote, read without its history. The files must never change."""

import struct
import sys
from pathlib import Path

import pytest

from harness import alive
from harness.released import STORED
from harness.sections import service

HEADER_SIZE, RECORD_SIZE = 1024, 256


@pytest.mark.parametrize("name", ["shop", "supervisord"])
def test_an_upgrade_state_passes_the_trial_that_the_release_runs(world, name):
    state = (STORED / f"{name}.upgrade-1.json").read_bytes()
    assert "scoped can take over" in world.run("scoped", "--try-upgrade", input=state).stdout


def of_this_boot(state):
    """Changes only the header: the boot, and the start of its daemon, who is made the oldest."""
    header = bytearray(state[:HEADER_SIZE])
    boot = Path("/proc/sys/kernel/random/boot_id").read_bytes()
    struct.pack_into("Q4x44s", header, 24, 1, boot)
    checksum = 0xCBF29CE484222325
    for byte in header[8:]:
        checksum = (checksum ^ byte) * 0x100000001B3 % 2**64
    return struct.pack("Q", checksum) + header[8:] + state[HEADER_SIZE:]


@pytest.mark.skipif(sys.byteorder != "little", reason="a little-endian machine wrote the file")
def test_a_crash_state_gives_the_order_and_the_signals(world):
    world.need_namespaces()  # or two runs would stop each other's processes
    state = (STORED / "shop.crash-1.bin").read_bytes()
    (daemon,) = struct.unpack_from("I", state, 20)
    records = (state[at : at + RECORD_SIZE] for at in range(HEADER_SIZE, len(state), RECORD_SIZE))
    slots = {record[152:].rstrip(b"\0").decode(): slot for slot, record in enumerate(records)}
    order = ["debug", "escaper", "app/proxy", "app/web/1", "data/cache", "data/db"]
    left = []
    for path in sorted(order):
        mark = f"5c{daemon:08x}{slots[path]:06x}"
        left.append(world.spawn("actor", path, env={"SCOPED_MARK": mark}))
        world.wait_journal(f"{path} start")
    world.write("control.sock.state", of_this_boot(state), mode=0o600)

    world.start(service("new"))
    assert not any(alive(each.pid) for each in left)
    stops = [f"{path} {event}" for path in order for event in ("TERM", "exit")]
    stops[-2] = "data/db INT"
    assert world.journal()[len(order) :] == [*stops, "new start", "new ready"]
