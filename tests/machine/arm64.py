"""usage: arm64.py BUILD PYTEST-ARGUMENT...

Runs system tests in an arm64 guest, with the programs that were built for it."""

import shlex
import sys
from pathlib import Path

from guest import LIFETIME, Guest
from harness import SOURCE

SLOWNESS = 20


def main(build, *arguments):
    patterns = "scope*", "supervisor*", "tests/system/programs/*"
    programs = [path for pattern in patterns for path in build.glob(pattern)]
    files = {f"/src/build/{path.relative_to(build)}": path for path in programs if not path.suffix}
    files |= {f"/src/{name}": SOURCE / name for name in ("tests/system", "tests/lib", "etc")}
    with Guest("arm64") as guest:
        guest.send(files)
        print(f"Progress is in {guest.folder}/console.", flush=True)
        status, output = guest.attempt(
            f"cd /src/tests/system; SCOPED_TEST_SLOWNESS={SLOWNESS} "
            f"python3 -m pytest --jobs=1 {shlex.join(arguments)} | tee /dev/console", LIFETIME)
    print(output)
    return status


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), *sys.argv[2:]))
