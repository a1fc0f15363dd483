"""The account of a network and its costs, and the signs that a valid input is not what was meant."""

from itertools import product

import numpy as np

from netplan.inputs.log import Log
from netplan.inputs.values.units import KM
from netplan.network.network import Network
from netplan.runtime.errors import InputError, counted, listed, rounded
from spatial.arrays import Floats

# Mountain roads wind to about twice the straight distance, and no road is shorter than it.
_WINDING = 3.0
_SHORT_CUT = 0.7
# Lengths are in the right unit if they are typically this many times the straight distance.
_USUAL_DETOUR = (0.95, 1.5)
# Nodes closer than this many km are within the rounding of their coordinates.
_LEAST_TO_MEASURE = 0.005
_PAIRS_TO_SAMPLE = 250_000


def describe_network(network: Network, log: Log) -> None:
    """Enter the network's size in the account."""
    graph = network.graph
    built = ~network.candidate
    facts = [counted(graph.n_nodes, "node"), counted(int(built.sum()), "link")]
    if built.any():
        facts.append(_total_length(network.length_km[built]))
        share = graph.oneway[built].mean()
        # A few links must not be rounded away to 0% or 100%.
        decimals = 1 if 0 < share < 0.01 or 0.99 < share < 1 else 0
        facts.append(f"{share:.{decimals}%} of links one-way")
    if network.candidate.any():
        facts.append(counted(int(network.candidate.sum()), "candidate"))
    if len(graph.terminals):
        facts.append(f"{counted(len(graph.terminals), 'node')} that routes may not pass")
    log.tell("Network", ", ".join(facts))


def _total_length(km: Floats) -> str:
    known = np.isfinite(km)
    if not known.any():
        return "no lengths"
    total = np.nansum(km)
    text = f"{total:,.1f} km" if total < 100 else f"{total:,.0f} km"
    return text if known.all() else f"{text} where lengths are given"


def check_lengths(network: Network, name: str, log: Log) -> None:
    """Warn of lengths that do not fit the straight distances between the links' nodes."""
    if network.lonlat is None or not np.isfinite(network.length_km).any():
        return
    from netplan.inputs.geo.places import on_sphere

    places = on_sphere(network.lonlat)
    straight = np.linalg.norm(places[network.graph.tail] - places[network.graph.head], axis=1)
    measured = np.flatnonzero((straight > _LEAST_TO_MEASURE) & (network.length_km > 0))
    if not len(measured):
        return
    ratios = network.length_km[measured] / straight[measured]
    typical = float(np.median(ratios))
    short = measured[(ratios < 0.5) & (straight[measured] > 1)]
    if not _SHORT_CUT < typical < _WINDING:
        decimals = 0 if typical > 10 else 3
        log.warn(
            f"{name}: lengths are typically {typical:,.{decimals}f} times the straight distance "
            f"between their nodes. Check their unit, and the coordinates.{_likely_slip(typical)}"
        )
    elif len(short):
        log.warn(
            f"{name}: {counted(len(short), 'link')} under half the straight distance between the nodes: "
            f"{listed(network.link_ids[short], 3)}. Check the lengths and the coordinates."
        )


def _likely_slip(ratio: float) -> str:
    """A sentence on which mistaken unit would make lengths `ratio` times the straight distance. Blank if none would."""
    least, most = _USUAL_DETOUR
    for right, read in product(KM, KM):
        if least < ratio * KM[right] / KM[read] < most:
            return f' Lengths in {right} read as {read} would do that: set length_unit = "{right}".'
    return ""


def check_costs(costs: Floats, name: str, remedy: str, log: Log, unit: str, dearest: float, regions: int = 0) -> None:
    """Enter the typical path cost in the account, and check that it is neither 0 nor above `dearest`.

    `remedy` says what to do about costs of 0. `regions` is their whole number, if `costs` is among only some.
    """
    step = int(len(costs) / _PAIRS_TO_SAMPLE**0.5) + 1
    sample = costs[::step, ::step]
    between = sample[~np.eye(len(sample), dtype=bool) & np.isfinite(sample)]
    if not len(between):
        return
    if not between.any() and not costs[np.isfinite(costs)].any():
        raise InputError(f"{name}: every path between regions costs 0, so no improvement could matter. {remedy}")
    typical = float(np.median(between))
    summary = f"typically {rounded(typical)}{unit}, and at most {rounded(between.max())}"
    if len(sample) < max(len(costs), regions):
        summary += f" among {len(sample)} of the regions"
    log.tell("Path costs", summary)
    if typical == 0:
        log.warn(f"{name}: most paths between regions cost 0. {remedy}")
    elif typical > dearest:
        log.warn(f"{name}: a typical path costs {typical:,.0f}{unit}. Check the unit of the costs.")
