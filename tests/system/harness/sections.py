"""Sections of a configuration whose members are actors, named in the journal by their paths.

A key whose value is a list is repeated, and one whose value is None is left out."""


def _section(header, keys):
    lines = [f"[{header}]"]
    for key, value in keys.items():
        values = value if isinstance(value, list) else [value]
        lines += [f"{key} = {each}" for each in values if each is not None]
    return "\n".join(lines) + "\n"


def root(**keys):
    return _section("scoped", keys)


def scope(path, **keys):
    return _section(f"scope:{path}", keys)


def service(path, steps="ready", **keys):
    """It is ready at its step `ready`, when no signal can pass it unrecorded."""
    name = path + "/${SCOPED_INSTANCE}" if "instances" in keys else path
    defaults = {"command": f"actor {name} {steps}", "ready": "notify"}
    return _section(f"service:{path}", defaults | keys)


def services(*paths):
    return "".join(map(service, paths))


def job(path, steps="exit:0", **keys):
    return _section(f"job:{path}", {"command": f"actor {path} {steps}"} | keys)


def hook(name, steps="exit:0"):
    return f"actor {name} {steps}"
