"""Replacing a folder of results at one stroke, without touching anything else that is in it.

Results are written to a *staging* folder, inside a hidden *work* folder. The user's own files are then linked into it,
and it is swapped with the old folder. Where a folder cannot be swapped, the results are moved in one by one.
"""

import ctypes
import os
import platform
import re
import secrets
import shutil
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from netplan.runtime.errors import InputError, listed

MANIFEST = ".netplan"
"""Lists the files that netplan wrote, which are the only ones that it will ever replace."""

# Files that most results have, and so are checked for before the work begins.
_USUAL = ("summary.json", "plan.csv", "regions.csv", "links.csv", "map.png", "report.html")

# From the C headers: paths are relative to the working directory, and the two are exchanged.
_AT_FDCWD = -100
_RENAME_EXCHANGE = 2


def holds_results(folder: Path) -> bool:
    return (folder / MANIFEST).is_file()


def check_writable(folder: Path) -> None:
    """Refuse a folder that results could not be written to, now rather than after an hour's work."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(
            f"{folder}: results cannot be written, since {existing} is not a writable folder. Choose another --out."
        )
    _refuse_to_overwrite(folder, list(_USUAL))


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yields an empty folder, which takes the place of `folder` if the block ends without an error."""
    given = folder
    folder = given.resolve()
    # The working directory and mount points cannot be swapped, so their files are moved in one by one.
    in_place = (
        Path.cwd().is_relative_to(folder)
        or os.path.ismount(folder)
        or (folder.exists() and not os.access(folder.parent, os.W_OK))
    )
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with _work_folder(folder, folder if in_place else folder.parent) as work:
            staging = work / "new"
            staging.mkdir()
            _copy_permissions(folder, staging)
            yield staging
            written = _files(staging)
            (staging / MANIFEST).write_text("\n".join(written) + "\n", encoding="utf-8")
            try:
                _refuse_to_overwrite(given, written)
                _install(staging, folder, written, in_place)
            except (OSError, InputError) as error:
                reason = f"{given}: it could not be replaced ({_why(error)})." if isinstance(error, OSError) else error
                raise InputError(f"{reason} The new results are whole, in {_keep(staging, folder)}.") from None
    except OSError as error:
        raise InputError(
            f"{given}: results could not be written ({_why(error)}). Free some space, or choose another --out."
        ) from None


def _why(error: OSError) -> str:
    reason = error.strerror or str(error)
    return f"{reason}; is a result open in another program?" if isinstance(error, PermissionError) else reason


@contextmanager
def _work_folder(folder: Path, home: Path) -> Iterator[Path]:
    """A hidden folder in `home`, for the time that it takes to replace `folder`.

    Its name says which process on which machine it belongs to, so that a later run can clear up after a kill. It is
    made like any other folder, and not as a private one, so that results inherit the usual permissions.
    """
    prefix = f".{folder.name}-netplan-{zlib.crc32(platform.node().encode()):08x}-"
    for path in home.iterdir():
        owner = re.fullmatch(re.escape(prefix) + r"(\d+)-[0-9a-f]{8}", path.name)
        if owner and not psutil.pid_exists(int(owner[1])):
            _clear(path, folder)
    work = home / f"{prefix}{os.getpid()}-{secrets.token_hex(4)}"
    work.mkdir()
    try:
        yield work
    finally:
        _clear(work, folder)


def _clear(work: Path, folder: Path) -> None:
    """Remove a work folder. If a swap stopped halfway and left the user's folder in it, that is first put back."""
    with suppress(OSError):
        if (work / "old").exists() and not folder.exists():
            (work / "old").rename(folder)
        shutil.rmtree(work)


def _keep(staging: Path, folder: Path) -> Path:
    """Move finished results out of the work folder, to where they can be found."""
    for name in set(_files(staging)) - _ours(staging) - {MANIFEST}:
        (staging / name).unlink()
    target = staging.parent.with_name(f"{folder.name}-new")
    number = 1
    while target.exists():
        number += 1
        target = target.with_name(f"{folder.name}-new-{number}")
    return staging.rename(target)


def _install(staging: Path, folder: Path, written: list[str], in_place: bool) -> None:
    """Put the results of `staging` in `folder`. A folder that holds only the user's own files is never swapped."""
    if not folder.exists():
        staging.rename(folder)
        return
    earlier = _ours(folder)
    for name in written:
        _copy_permissions(folder / name, staging / name)
    if in_place or (not earlier and any(folder.iterdir())):
        _move_in(staging, folder, written, earlier)
    else:
        _carry_over(folder, staging, earlier | {MANIFEST})
        _swap(staging, folder)


def _copy_permissions(old: Path, new: Path) -> None:
    """Copy the group, the mode and any access list, as far as the file system and our rights allow."""
    with suppress(OSError, AttributeError):
        os.chown(new, -1, old.stat().st_gid)
    with suppress(OSError):
        times = new.stat()
        shutil.copystat(old, new)
        os.utime(new, ns=(times.st_atime_ns, times.st_mtime_ns))


def _files(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir())


def _ours(folder: Path) -> set[str]:
    """The files that the folder's manifest lists, except any that would lie outside it."""
    names = (folder / MANIFEST).read_text(encoding="utf-8").splitlines() if holds_results(folder) else []
    return {name for name in names if name and (folder / name).resolve().is_relative_to(folder.resolve())}


def _refuse_to_overwrite(folder: Path, names: list[str]) -> None:
    ours = _ours(folder)
    if theirs := [name for name in names if name not in ours and (folder / name).exists()]:
        raise InputError(
            f"{folder}: it holds {listed(theirs)}, which are not netplan's results and would be "
            "overwritten. Choose another --out."
        )


def _carry_over(folder: Path, staging: Path, ours: set[str]) -> None:
    """Give the new folder everything in the old one that is the user's."""
    folders = []
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        if path.is_dir() and not path.is_symlink():
            folders.append(path)
            if not any(path.iterdir()):
                (staging / name).mkdir(parents=True, exist_ok=True)
        elif name not in ours:
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            _duplicate(path, staging / name)
    for path in folders:
        _copy_permissions(path, staging / path.relative_to(folder))


def _duplicate(path: Path, copy: Path) -> None:
    """Make a hard link, or a copy where the file system has none."""
    try:
        os.link(path, copy, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(path, copy, follow_symlinks=False)


def _move_in(staging: Path, folder: Path, written: list[str], earlier: set[str]) -> None:
    """Replace the `earlier` results in `folder` one file at a time.

    summary.json leaves first and arrives last, so that it never stands beside another run's files. `staging` stays
    whole, in case a file cannot be replaced.
    """
    (folder / "summary.json").unlink(missing_ok=True)
    (folder / MANIFEST).write_text("\n".join(sorted(earlier | set(written))) + "\n", encoding="utf-8")
    for name in earlier - set(written):
        (folder / name).unlink(missing_ok=True)
    for name in [*sorted(written, key=lambda name: name == "summary.json"), MANIFEST]:
        (folder / name).parent.mkdir(exist_ok=True)
        _duplicate(staging / name, staging.with_name("next"))
        staging.with_name("next").replace(folder / name)


def _exchanged(first: Path, second: Path) -> bool:
    """Try to exchange two folders in one step, as Linux and macOS can. Returns whether it was done."""
    one, other = os.fsencode(first), os.fsencode(second)
    # An older C library lacks the function.
    with suppress(AttributeError):
        if sys.platform == "linux":
            return ctypes.CDLL(None).renameat2(_AT_FDCWD, one, _AT_FDCWD, other, _RENAME_EXCHANGE) == 0
        if sys.platform == "darwin":
            return ctypes.CDLL(None).renamex_np(one, other, _RENAME_EXCHANGE) == 0
    return False


def _swap(first: Path, second: Path) -> None:
    """Put `first` in the place of `second`: in one step if possible, or else with `second` aside for an instant."""
    if _exchanged(first, second):
        return
    aside = second.rename(first.with_name("old"))
    try:
        first.rename(second)
    except BaseException:
        aside.rename(second)
        raise
