"""Write the pinned files from the netplan that is installed, which must be the second release."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
# Last on the path, so that the checkout gives the tests' modules and the release gives netplan.
sys.path.append(str(HERE.parents[2]))

import calibration  # noqa: E402
import netplan  # noqa: E402
import spatial  # noqa: E402
from tests.release import surface  # noqa: E402
from tests.release.second import program  # noqa: E402

# The docstrings of these members call them internal.
INTERNAL = {"gradient_as_given", "takes_strips"}
NOT_KEPT = (".png", ".html", ".gpkg", ".xlsx")


def public_names():
    """What the packages export, and the names in their modules that the first release had."""
    names = [f"netplan.{name}" for name in netplan.__all__ if name != "estimate"]
    for package in (netplan.estimate, spatial, calibration):
        names += [f"{package.__name__}.{name}" for name in package.__all__]
    first = json.loads((HERE.parent / "surface.json").read_text(encoding="utf-8"))
    return list(dict.fromkeys([*names, *first["names"]]))


def described(name):
    description = surface.describe(surface.look_up(name), surface.is_constructed(name))
    for member in INTERNAL:
        description.get("members", {}).pop(member, None)
    return description


def write(file, groups):
    """JSON with a line for each entry of each group."""
    blocks = []
    for group, entries in groups.items():
        lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
        blocks.append(json.dumps(group) + ": {\n" + ",\n".join(lines) + "}")
    (HERE / file).write_text("{" + ",\n".join(blocks) + "}\n", encoding="utf-8")


def save_results():
    shutil.rmtree(HERE / "saved", ignore_errors=True)
    for name in program.COMMANDS | program.BUILDS:
        out = HERE / "saved" / name
        # -P keeps a netplan in the working directory from taking the release's place.
        subprocess.run([sys.executable, "-P", "-m", "netplan", *program.command_line(name), "--out", out], check=True)
        for path in list(out.rglob("*")):
            if path.suffix in NOT_KEPT:
                path.unlink()


if __name__ == "__main__":
    print(f"Recording from {Path(netplan.__file__).parent}")
    write("surface.json", {"names": {name: described(name) for name in public_names()}, "commands": surface.commands()})
    write("figures.json", {part.__name__: part() for part in program.PARTS})
    save_results()
