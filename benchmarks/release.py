"""This checkout beside the first release, which git supplies. Both run in this environment, and take turns.

python -m benchmarks.release [main | evaluation | lima | plans]
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import REFERENCE, SURVEYED, begin, median_times, road_like_tables, timed

RELEASE, HERE = "4f099c7", Path(__file__).parents[1]
LIMA = str(REFERENCE / "lima" / "case.toml")
FREE = ["networks=", "investment.inherited="]
BY_LINK = ["investment.unit=link", "investment.budget=40000", 'network.link_columns={ unit_cost = "length_km" }']
EVALUATION = """
import sys, time, numpy, netplan
problem = netplan.PlanningProblem(netplan.load_case(sys.argv[1]))
plans = 1 + numpy.random.default_rng(0).exponential(2.5, (40, len(problem.ids)))
for _ in sys.stdin:
    start = time.perf_counter()
    for plan in plans:
        problem.value_and_gradient(plan)
    print((time.perf_counter() - start) / len(plans), flush=True)
"""


@contextmanager
def checkout_of(commit: str) -> Iterator[Path]:
    """A temporary folder with the files of a commit."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=HERE, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def python(source: Path, *arguments: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=folder, env=environment, check=True, capture_output=True
        )
    return done.stdout.decode()


def gain(source: Path, *arguments: str) -> float:
    return json.loads(python(source, "-m", "netplan", "optimize", *arguments, "--json"))["welfare_gain_pct"]


def main_job(release: Path) -> None:
    times = median_times({source: partial(gain, source, "westgermany1974") for source in (release, HERE)}, 3)
    print(
        f"optimize westgermany1974: {times[release]:.1f} s, now {times[HERE]:.1f} s: "
        f"{times[release] / times[HERE]:.1f} times"
    )


def evaluation(release: Path) -> None:
    """Two processes stay open, and each times 40 unrelated plans whenever it is asked."""

    def ask(process: Any) -> float:
        print(file=process.stdin, flush=True)
        return float(process.stdout.readline())

    command = [sys.executable, "-c", EVALUATION, str(SURVEYED)]
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=release, **pipes) as old, subprocess.Popen(command, cwd=HERE, **pipes) as new:
        then, now = 1000 * np.median([(ask(old), ask(new)) for _ in range(51)], 0)
    print(f"Welfare plus gradient: {then:.2f} ms, now {now:.2f} ms: {then / now:.1f} times")


def lima(release: Path) -> None:
    gains: dict[Path, float] = {}

    def run(source: Path) -> None:
        gains[source] = gain(source, LIMA, "--search", "0")

    then, now = median_times({source: partial(run, source) for source in (release, HERE)}, 3).values()
    print(
        f"Lima: {then:.0f} s for {gains[release]:.5f}%, now {now:.1f} s for {gains[HERE]:.5f}%: {then / now:.1f} times"
    )
    print("Lima with the default search: {:.0f} s for {:.5f}%".format(*timed(lambda: gain(HERE, LIMA))))


def search_cases(folder: Path) -> dict[str, list[str]]:
    """The arguments of each."""
    for name, table in zip(("regions", "nodes", "links"), road_like_tables(150, 1500), strict=True):
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "case.toml").write_text(
        'format = 1\n[regions]\nfile = "regions.csv"\n[network]\nnodes = "nodes.csv"\nlinks = "links.csv"\n[economy]\n'
        'model = "krugman-redding"\nsigma = 7\nalpha = 0.7\nepsilon = 3\n[investment]\ngamma = 0.84\nbudget = 375\n'
    )
    cases = {
        "westgermany1974": ["westgermany1974"],
        "surveyed, constrained": [SURVEYED],
        "surveyed, unconstrained": [SURVEYED, *FREE],
        "surveyed, gamma 1.2 at 0.0012 per km": [SURVEYED, "gamma=1.2", "cost_per_km=0.0012"],
        "surveyed, by link": [SURVEYED, *FREE, *BY_LINK],
        "random roads": [folder],
    }
    return {name: [str(case), *(f"--set={key}" for key in keys)] for name, (case, *keys) in cases.items()}


def plans(release: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, arguments in search_cases(Path(folder)).items():
            then, now = (
                [gain(source, *arguments, f"--seed={seed}") for seed in range(5)] for source in (release, HERE)
            )
            print(
                f"{name}: {np.round(then, 3)}, mean {np.mean(then):.3f}; "
                f"now {np.round(now, 3)}, mean {np.mean(now):.3f}"
            )


def main() -> None:
    begin()
    parts = {"main": main_job, "evaluation": evaluation, "lima": lima, "plans": plans}
    with checkout_of(RELEASE) as release:
        for name in sys.argv[1:] or parts:
            parts[name](release)
            sys.stdout.flush()


if __name__ == "__main__":
    main()
