"""Run netplan from this checkout, with nothing installed but Python.

    python run.py optimize westgermany1974    any netplan command
    python run.py test                        the tests, with any of pytest's arguments

The first use installs what that command needs into .run, at the versions in requirements.lock.
"""

import hashlib
import os
import re
import signal
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".run"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def requirements(command: str) -> list[str]:
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    if command == "test":
        extras = ",".join(project["project"]["optional-dependencies"])
        return ["--editable", f".[{extras}]", *project["dependency-groups"]["test"]]
    return ["--editable", ".[gis]" if command == "build" else "."]


def install(wanted: list[str]) -> None:
    """Once for each set of requirements, and again if the project's have changed or the checkout has moved."""
    lock, project = ((ROOT / name).read_text(encoding="utf-8") for name in ("requirements.lock", "pyproject.toml"))
    stamp = HOME / "installed.txt"
    state = hashlib.sha256(f"{ROOT}{sys.version}{lock}{project}".encode()).hexdigest()
    done = stamp.read_text(encoding="utf-8").splitlines() if stamp.exists() else []
    if done[:1] == [state] and " ".join(wanted) in done:
        return
    print(f"Installing into {HOME}. This is needed only once.", file=sys.stderr, flush=True)
    if done[:1] != [state]:
        done = [state]
        try:
            venv.create(HOME, clear=True, symlinks=os.name != "nt", with_pip=True)
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(f"{HOME} could not be made: {error}\nOn Debian and Ubuntu, install the package python3-venv.")
    # pip cannot check hashes beside an editable install, so it gets the versions alone.
    versions = HOME / "versions.txt"
    versions.write_text("\n".join(re.findall(r"^\w[^\\\n]*", lock, re.MULTILINE)), encoding="utf-8")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    pip += ["--only-binary", ":all:", "--constraint", str(versions)]
    if subprocess.call([*pip, *wanted], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The install failed. Check the connection, and the platforms in docs/install.md.")
    stamp.write_text("\n".join([*done, " ".join(wanted)]), encoding="utf-8")


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"netplan needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if sysconfig.get_platform() == "win-arm64":
        sys.exit("On Windows on ARM, run this with the x64 build of Python. docs/install.md says why.")
    command = arguments[0] if arguments else ""
    install(requirements(command))
    if command == "test":
        os.chdir(ROOT)
        if os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
            # Many tests start a Python of their own, and each would compile pandas anew. This keeps the checkout clean.
            os.environ["PYTHONPYCACHEPREFIX"] = str(HOME / "bytecode")
        program = [str(PYTHON), "-m", "pytest", *arguments[1:]]
    else:
        program = [str(PYTHON), "-P", "-m", "netplan", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, program)
    # Windows sends Ctrl-C to both processes, and netplan needs time to save its best plan.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(program))


if __name__ == "__main__":
    main(sys.argv[1:])
