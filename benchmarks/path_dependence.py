"""How reliably the default `compare westgermany1974` finds the best known plans, and how long it takes.

    python -m benchmarks.path_dependence [SEEDS [FIRST_SEED]]

The second release, which git supplies, takes a turn before every fifth seed, so that the times can be compared.
"""

import json
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import begin, timed
from benchmarks.release import HERE, checkout_of, python

RELEASE = "07b3b45"
BEST_KNOWN = {"constrained": 24.311, "unconstrained": 25.612}


def compare(source: Path, *arguments: str) -> dict[str, Any]:
    return json.loads(python(source, "-m", "netplan", "compare", "westgermany1974", *arguments, "--json"))


def main() -> None:
    begin()
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    times, release_times, shortfalls, share_errors = [], [], [], []
    with checkout_of(RELEASE) as release:
        for source in (release, HERE):
            compare(source, "--search=1")  # compiles the kernels
        for seed in range(first, first + count):
            if (seed - first) % 5 == 0:
                release_times.append(timed(partial(compare, release, f"--seed={seed}"))[0])
            seconds, summary = timed(partial(compare, HERE, f"--seed={seed}"))
            times.append(seconds)
            shortfalls.append([best - summary[plan]["welfare_gain_pct"] for plan, best in BEST_KNOWN.items()])
            share_errors.append(summary["integrated_shares_pp"] / summary["path_dependence_pp"] - 1)
            plans = [
                f"{summary[plan]['welfare_gain_pct']:.3f} from {np.round(summary[plan]['search']['pass_gains_pct'], 3)}"
                for plan in BEST_KNOWN
            ]
            print(f"Seed {seed}: {'; '.join(plans)}; shares {share_errors[-1]:+.1%}; {seconds:.0f} s", flush=True)
    ratios = np.array(times) / np.mean(release_times)
    print(f"Largest shortfalls from the best known: {np.round(np.max(shortfalls, 0), 3)}")
    print(f"Before they are scaled, the shares are off the whole by {np.abs(share_errors).max():.1%} at most")
    print(
        f"{np.mean(times):.0f} s on average against the release's {np.mean(release_times):.0f} s: "
        f"{ratios.mean():.2f} times, and from {ratios.min():.2f} to {ratios.max():.2f}"
    )


if __name__ == "__main__":
    main()
