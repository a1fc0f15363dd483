"""Time and memory as cases grow, up to 10,000 regions on a million nodes: one start, and its report."""

import tempfile

import netplan
from benchmarks.common import begin, in_a_new_process, road_like_case, timed
from netplan.case.case import study_of

SIZES = [(1000, 100_000), (10_000, 1_000_000)]


def measure(n_regions: int, n_nodes: int) -> tuple[str, float]:
    """And the seconds of the single start."""
    case, steps = road_like_case(n_regions, n_nodes), list[netplan.Progress]()

    seconds, plan = timed(lambda: netplan.optimize(case, search=0, progress=steps.append))
    with tempfile.TemporaryDirectory() as folder:
        saving = timed(lambda: plan.save(folder))[0]
    return (
        f"{n_regions:,} regions, {n_nodes:,} nodes: single start {seconds:.0f} s, {len(steps)} evaluations, KKT "
        f"{plan.kkt_residual:.0e}, {plan.checked_origins} origins checked; report {saving:.0f} s; estimate "
        f"{study_of(case).memory_needed / 1e6:,.0f} MB"
    ), seconds


def main() -> None:
    begin(needs_reference=False)
    for size in SIZES:
        (line, seconds), peak = in_a_new_process(measure, *size)
        pairs = size[0] ** 2
        print(
            f"{line}, peak {peak:,.0f} MB; "
            f"for each pair {1e6 * seconds / pairs:.1f} µs and {1e6 * peak / pairs:.0f} bytes",
            flush=True,
        )


if __name__ == "__main__":
    main()
