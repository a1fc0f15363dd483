"""How large a case may be, and the memory that it will need."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from netplan.runtime.errors import InputError

LIMITS = {"regions": 25_000, "nodes": 2_000_000, "links": 5_000_000}
EXPANDED_BYTES = 2e9
"""The most that a compressed file may hold."""

# The next four constants make up `memory_needed`. They lie above the peaks measured in docs/performance.md.
# The bytes that Python and the libraries take before any case is read.
_AT_START = 400e6
# How many region-by-region matrices are alive at the peak of a run.
_MATRICES = 8
# The bytes for each node or link: in the input tables, the router's preprocessing and the maps.
_PER_ELEMENT = 2_000
# Under congestion, each origin keeps the links that its trips use: about one for each node, at 12 bytes. A search holds
# up to five such assignments, which makes 60 bytes, and the rest is for shifting trips between routes.
_PER_ORIGIN_AND_NODE = 80

# A file grows about so many times as it becomes cells.
_GROWTH_WHEN_READ = 14

_ROOT = Path("/")


def memory_needed(regions: int, nodes: int, links: int, congested: bool = False) -> float:
    """The bytes that one process needs for a case of this size."""
    matrices = 8 * _MATRICES * regions**2
    needed = _AT_START + matrices + _PER_ELEMENT * (nodes + links)
    if congested:
        needed += _PER_ORIGIN_AND_NODE * regions * nodes + matrices
    return needed


def memory_available() -> float:
    """The bytes at hand: NETPLAN_MEMORY_GB if it is set, or else what the machine, its container or its job has."""
    if stated := os.environ.get("NETPLAN_MEMORY_GB"):
        try:
            return float(stated) * 1e9
        except ValueError:
            raise InputError(f'NETPLAN_MEMORY_GB is "{stated}". Set it to a number, such as 16.') from None
    return min([float(psutil.virtual_memory().total), *_cgroup_limits(), *_slurm_limits()])


def _cgroup_limits() -> Iterator[float]:
    """The limits on memory of this process's control group, and of every group above it."""
    try:
        lines = (_ROOT / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        # Version 2 of cgroups names no controllers.
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        group = PurePosixPath(path.lstrip("/"))
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):
                yield float((_ROOT / "sys/fs/cgroup" / controllers / level / name).read_text())


def _slurm_limits() -> Iterator[float]:
    """The limits on memory of a Slurm job, which not every cluster enforces with a control group.

    Slurm counts in MiB, with 0 for all of a node's memory.
    """
    cpus = os.environ.get("SLURM_CPUS_ON_NODE", "")
    for name, count in (("SLURM_MEM_PER_NODE", "1"), ("SLURM_MEM_PER_CPU", cpus)):
        each = os.environ.get(name, "")
        if each.isdecimal() and count.isdecimal() and int(each):
            yield 2.0**20 * int(each) * int(count)


def require_memory(where: str, needed: float, remedy: str) -> None:
    """Refuse work that needs more bytes than are available."""
    available = memory_available()
    if needed > available:
        raise InputError(
            f"{where} needs about {needed / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB is available. "
            f"{remedy} NETPLAN_MEMORY_GB overrides the amount available."
        )


def require_room(name: str, size: float, remedy: str = "Save a matrix as .npy or .omx.") -> None:
    """Refuse a file of `size` bytes if its cells would not fit in memory."""
    require_memory(f"Reading {name}", _GROWTH_WHEN_READ * size, remedy)


def require_expansion(name: str, size: float) -> None:
    """Refuse a compressed file that expands to `size` bytes, if that is over the limit."""
    if size > EXPANDED_BYTES:
        raise InputError(
            f"{name}: it expands to more than {EXPANDED_BYTES / 1e9:g} GB, the limit for a compressed file. Cut it "
            "down, or unpack it yourself if you trust it."
        )


def require_size(where: str, regions: int, nodes: int = 0, links: int = 0) -> None:
    """Refuse a case that is over `LIMITS`, or would not fit in memory."""
    needed = memory_needed(regions, nodes, links)
    remedy = "Merge small regions, or leave out minor roads."
    for (name, limit), count in zip(LIMITS.items(), (regions, nodes, links), strict=True):
        if count > limit:
            raise InputError(
                f"{where} has {count:,} {name}, and the limit is {limit:,}. It would need about "
                f"{needed / 1e9:,.1f} GB of memory. {remedy}"
            )
    require_memory(f"{where}, with {regions:,} regions and {nodes:,} nodes,", needed, remedy)
