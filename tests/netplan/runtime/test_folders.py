import json
import os
import re
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from netplan import InputError
from netplan.runtime import folders
from netplan.runtime.folders import check_writable, replacing


def write(folder, **files):
    with replacing(Path(folder)) as staging:
        for name, text in files.items():
            (staging / name).write_text(text)


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_text()
        for path in Path(folder).rglob("*")
        if path.is_file() and path.name != ".netplan"
    }


@pytest.mark.parametrize("folder", ["deep/out", "."])
def test_new_results_replace_all_the_old_and_none_of_the_users(folder):
    write(folder, a="1", b="1")
    Path(folder, "mine").mkdir()
    Path(folder, "mine", "notes.txt").write_text("keep")
    write(folder, a="2", c="2")
    assert contents(folder) == {"a": "2", "c": "2", "mine/notes.txt": "keep"}


def test_the_users_files_are_never_overwritten():
    Path("regions.csv").write_text("input")
    with pytest.raises(InputError, match=r"regions\.csv, which are not netplan's"):
        check_writable(Path())
    with pytest.raises(InputError, match="would be overwritten"):
        write(".", **{"regions.csv": "output"})
    with pytest.raises(InputError, match="not a writable folder"):
        check_writable(Path("regions.csv/out"))
    assert contents(".") == {"regions.csv": "input", f"{Path.cwd().name}-new/regions.csv": "output"}


KILLED_AT_EACH_STEP = """
import itertools, json, os, sys
from pathlib import Path
from netplan.runtime.folders import replacing

def write(text):
    with replacing(Path("out")) as staging:
        for name in "ab":
            (staging / name).write_text(text)

def die(event, _):
    global left
    left -= event == "open" or event.startswith(("os.", "shutil.", "ctypes."))
    if left == 0:
        os._exit(9)

for left in itertools.count(1):
    write("old")
    Path("out/mine").write_text("keep")
    if os.fork() == 0:
        sys.addaudithook(die)
        write("new")
        os._exit(0)
    code = os.waitstatus_to_exitcode(os.wait()[1])
    print(json.dumps([code, {path.name: path.read_text() for path in Path("out").glob("[!.]*")}]), flush=True)
    if code != 9:
        break
"""
KILLED = """
import os, pathlib
from netplan.runtime.folders import replacing

with replacing(pathlib.Path("out")):
    os._exit(9)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot swap two folders in one step")
def test_a_run_killed_at_any_step_of_writing_leaves_whole_results():
    lines = subprocess.check_output([sys.executable, "-c", KILLED_AT_EACH_STEP], text=True).splitlines()
    codes, seen = zip(*map(json.loads, lines), strict=True)
    old, new = ({"a": text, "b": text, "mine": "keep"} for text in ("old", "new"))
    assert all(found in (old, new) for found in seen)
    assert codes[-1] == 0
    assert seen[0] == old
    assert seen[-2] == new


def test_a_later_run_clears_up_after_a_killed_one_and_not_after_a_living_one():
    assert subprocess.run([sys.executable, "-c", KILLED]).returncode == 9
    assert len(list(Path().iterdir())) == 1
    with replacing(Path("out")) as living:
        write("out", a="1")
        (living / "a").write_text("2")
    assert [path.name for path in Path().iterdir()] == ["out"]
    assert contents("out") == {"a": "2"}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes")
def test_saving_keeps_permissions():
    write("out", a="1")
    Path("out/mine").mkdir()
    Path("out/mine/notes.txt").write_text("keep")
    modes = {"out": 0o2770, "out/a": 0o600, "out/mine": 0o700}
    for name, mode in modes.items():
        Path(name).chmod(mode)
    os.utime("out/a", (0, 0))
    write("out", a="2")
    assert {name: stat.S_IMODE(Path(name).stat().st_mode) for name in modes} == modes
    assert Path("out/a").stat().st_mtime > 0


@pytest.mark.parametrize(("folder", "step"), [("out", (folders, "_swap")), (".", (Path, "replace"))])
def test_a_finished_run_is_kept_if_the_old_one_cannot_be_replaced(folder, step, monkeypatch):
    def in_use(*_):
        raise PermissionError(13, "Access is denied")

    write(folder, a="1", b="1")
    Path(folder, "mine").write_text("keep")
    monkeypatch.setattr(*step, in_use)
    for run in "23":
        with pytest.raises(InputError, match="open in another program") as caught:
            write(folder, a=run, b=run)
        assert contents(re.search(r"whole, in (.*)\.$", str(caught.value))[1]) == {"a": run, "b": run}
    assert contents(folder).items() >= {"a": "1", "b": "1", "mine": "keep"}.items()
