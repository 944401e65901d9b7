"""A mount that hangs under a log file or the configuration."""


def test_the_fixture_holds_a_call_until_it_resumes(world):
    mount = world.mount_hanging("mount")
    mount.hang()
    writer = world.spawn("sh", "-c", "echo one >mount/a; mv mount/a mount/b; ls mount")
    mount.wait_blocked()
    assert writer.running and not list(mount.backing.iterdir())
    mount.resume()
    assert world.expect(writer, 0).stdout == "b\n"
    assert (mount.backing / "b").read_text() == "one\n"
