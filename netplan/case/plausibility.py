"""The account of a network and its costs, and the signs that a valid input is not what was meant."""

import numpy as np

from netplan.inputs.log import Log
from netplan.inputs.values.units import KM
from netplan.network.network import Network
from netplan.runtime.errors import InputError, counted, listed, rounded
from spatial.arrays import Floats

# Mountain roads wind to about twice the straight distance, and no road is shorter than it.
_WINDING, _SHORT_CUT = 3.0, 0.7
_PAIRS_TO_SAMPLE = 250_000


def describe_network(network: Network, log: Log) -> None:
    graph, built = network.graph, ~network.candidate
    facts = [counted(graph.n_nodes, "node"), counted(int(built.sum()), "link")]
    if built.any():
        km, share = network.length_km[built], graph.oneway[built].mean()
        known = "" if np.isfinite(km).all() else " where lengths are given"
        facts.append(
            f"{np.nansum(km):,.{int(np.nansum(km) < 100)}f} km{known}" if np.isfinite(km).any() else "no lengths"
        )
        facts.append(f"{share:.{int(0 < share < 0.01 or 0.99 < share < 1)}%} of links one-way")
    facts += [counted(int((~built).sum()), "candidate")] * (not built.all())
    facts += [f"{counted(len(graph.terminals), 'node')} that routes may not pass"] * bool(len(graph.terminals))
    log.tell("Network", ", ".join(facts))


def check_lengths(network: Network, name: str, log: Log) -> None:
    if network.lonlat is None or not np.isfinite(network.length_km).any():
        return
    from netplan.inputs.geo.places import on_sphere

    places = on_sphere(network.lonlat)
    straight = np.linalg.norm(places[network.graph.tail] - places[network.graph.head], axis=1)
    measured = np.flatnonzero((straight > 0.005) & (network.length_km > 0))
    if not len(measured):
        return
    ratios = network.length_km[measured] / straight[measured]
    if not _SHORT_CUT < (typical := float(np.median(ratios))) < _WINDING:
        slips = [(right, read) for right in KM for read in KM if 0.95 < typical * KM[right] / KM[read] < 1.5]
        cause = (
            f' Lengths in {slips[0][0]} read as {slips[0][1]} would do that: set length_unit = "{slips[0][0]}".'
            if slips
            else ""
        )
        log.warn(
            f"{name}: lengths are typically {typical:,.{0 if typical > 10 else 3}f} times the straight distance "
            f"between their nodes. Check their unit, and the coordinates.{cause}"
        )
    elif len(short := measured[(ratios < 0.5) & (straight[measured] > 1)]):
        log.warn(
            f"{name}: {counted(len(short), 'link')} under half the straight distance between the nodes: "
            f"{listed(network.link_ids[short], 3)}. Check the lengths and the coordinates."
        )


def check_costs(costs: Floats, name: str, remedy: str, log: Log, unit: str, dearest: float, regions: int = 0) -> None:
    """`remedy` says what to do if all are 0. A typical cost above `dearest` is likely to be in another unit.

    `regions` is their whole number, if `costs` is among only some.
    """
    step = int(len(costs) / _PAIRS_TO_SAMPLE**0.5) + 1
    some = costs[::step, ::step]
    if not len(between := some[~np.eye(len(some), dtype=bool) & np.isfinite(some)]):
        return
    if not between.any() and not costs[np.isfinite(costs)].any():
        raise InputError(f"{name}: every path between regions costs 0, so no improvement could matter. {remedy}")
    typical = float(np.median(between))
    among = f" among {len(some)} of the regions" * (len(some) < max(len(costs), regions))
    log.tell("Path costs", f"typically {rounded(typical)}{unit}, and at most {rounded(between.max())}{among}")
    if typical == 0:
        log.warn(f"{name}: most paths between regions cost 0. {remedy}")
    elif typical > dearest:
        log.warn(f"{name}: a typical path costs {typical:,.0f}{unit}. Check the unit of the costs.")
