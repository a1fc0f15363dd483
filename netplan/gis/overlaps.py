"""Regions that lie on top of each other, and would count the same land and people twice."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netplan.gis.remedies import keeping
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_text
from netplan.inputs.vocabulary.layers import names_a_level_of_government
from netplan.runtime.errors import InputError, counted, listed
from spatial.arrays import Bools, Floats, Ints

# The values of --overlaps.
CUT = "cut"
KEEP = "keep"

# Shares of the smaller polygon's area. Borders that were simplified apart leave slivers, and nest only roughly.
_SLIVER = 0.1
_INSIDE = 0.8
# Shares of the larger one's area. Enclaves fill little of it, and its own districts nearly all.
_ENCLAVES = 0.5
_FILLED = 0.9
# Of a polygon's area: what is left of it below this share is only the slivers along its districts' borders.
_SCRAPS = 0.02
_MOST_IDS_TO_LIST = 20


@dataclass(frozen=True, eq=False)
class _Overlaps:
    """The pairs of polygons that share more than a sliver."""

    larger: Ints
    smaller: Ints
    share: Floats
    """The share of the smaller one's area that they have in common."""


def without_overlaps(shapes: Any, ids: pd.Index, features: Table, choice: str | None) -> Any:
    """The shapes, with holes cut for enclaves. Nested levels and duplicates are refused, unless `choice` settles them.

    `features` are the polygons' fields, with each one's region in the column `region_id`.
    With the `choice` `CUT`, a region that has no land left becomes None.
    """
    if choice == KEEP:
        return shapes
    name, log = features.name, features.log
    overlaps = _find(shapes)
    if choice == CUT:
        shapes = _cut(shapes, overlaps.larger, overlaps.smaller)
        if len(overlaps.larger):
            log.tell(name, f"smaller polygons are cut out of {listed(ids[np.unique(overlaps.larger)])}")
        gone = shapely.is_missing(shapes)
        if gone.any():
            log.note(f"{name}: these regions lie wholly under others, and are left out: {listed(ids[gone])}.")
        return shapes

    inside = overlaps.share >= _INSIDE
    outer, inner = overlaps.larger[inside], overlaps.smaller[inside]
    if inside.any():
        filled = _filled_shares(shapes, outer, inner)
        fields = _fields_by_region(features, ids)
        if not _are_enclaves(ids, fields, outer, inner, filled):
            remedy = _remedy(shapes, features, fields, outer, inner, filled)
            raise InputError(
                f"{name}: {counted(len(np.unique(inner)), 'polygon')} on top of others, so land and people would "
                f"count twice: {_pairs(ids, inner, 'in', outer)}. {remedy}"
            )
        shapes = _cut(shapes, outer, inner)
        log.warn(
            f"{name}: {_pairs(ids, inner, 'in', outer)}: taken for an enclave, and cut out of the region around it. "
            "If the population of that region leaves the enclave out, confirm with --overlaps cut. If not, correct it."
        )
    if not inside.all():
        log.warn(
            f"{name}: these regions overlap by up to {overlaps.share[~inside].max():.0%} of their area: "
            f"{_pairs(ids, overlaps.smaller[~inside], 'with', overlaps.larger[~inside])}. That land counts twice. "
            "Give it to the smaller region with --overlaps cut, or accept it with --overlaps keep."
        )
    return shapes


def _find(shapes: Any) -> _Overlaps:
    area = shapely.area(shapes)
    # Of two equal polygons, the later counts as the larger, so that cutting leaves the first.
    rank = np.argsort(np.argsort(area, kind="stable"))
    larger, smaller = shapely.STRtree(shapes).query(shapes)
    ordered = rank[larger] > rank[smaller]
    larger, smaller = larger[ordered], smaller[ordered]

    # A surveyed border is slow to intersect. Moving it this far changes about a hundredth of a polygon's area.
    outlines = shapely.simplify(shapes, area / shapely.length(shapes) / 100, preserve_topology=False)
    outlines = shapely.make_valid(outlines, method="structure", keep_collapsed=False)
    suspect = shapely.area(shapely.intersection(outlines[larger], outlines[smaller])) > _SLIVER / 2 * area[smaller]
    larger, smaller = larger[suspect], smaller[suspect]

    share = shapely.area(shapely.intersection(shapes[larger], shapes[smaller])) / area[smaller]
    found = share > _SLIVER
    return _Overlaps(larger[found], smaller[found], share[found])


def _remainders(shapes: Any, larger: Ints, smaller: Ints) -> Any:
    """Each shape, less the smaller ones that are paired with it."""
    remainders = shapes.copy()
    for at, others in pd.Series(smaller).groupby(larger):
        remainders[at] = shapely.difference(shapes[at], shapely.union_all(shapes[others.to_numpy()]))
    return remainders


def _cut(shapes: Any, larger: Ints, smaller: Ints) -> Any:
    remainders = _remainders(shapes, larger, smaller)
    return np.where(shapely.area(remainders) > _SCRAPS * shapely.area(shapes), remainders, np.array(None))


def _filled_shares(shapes: Any, outer: Ints, inner: Ints) -> Floats:
    """(regions,): the share of each that the polygons inside it fill."""
    return 1 - shapely.area(_remainders(shapes, outer, inner)) / shapely.area(shapes)


def _fields_by_region(features: Table, ids: pd.Index) -> pd.DataFrame:
    """As text, the file's own fields that have one value for each region."""
    texts = {key: [as_text(cell) for cell in features.columns[key].cells] for key in features.keys}
    by_region = pd.DataFrame(texts).groupby("region_id")
    uniform = (by_region.nunique() == 1).all()
    own = [key for key in uniform.index[uniform] if not features.columns[key].served_by]
    return by_region.first().loc[ids, own]


def _are_enclaves(ids: pd.Index, fields: pd.DataFrame, outer: Ints, inner: Ints, filled: Floats) -> bool:
    """Whether nothing suggests that the inner polygons are parts of those around them."""
    if filled.max() >= _ENCLAVES:
        return False
    holds_all_others = len(ids) > 2 and np.bincount(outer).max() == len(ids) - 1
    if holds_all_others:
        return False
    for key in filter(names_a_level_of_government, fields):
        levels = fields[key].to_numpy()
        if (levels[outer] != levels[inner]).any():
            return False
    return not any(map(_continues, ids[outer], ids[inner]))


def _continues(code: str, longer: str) -> bool:
    """Whether `longer` is the code of a district of `code`, as DE21 and DE2A are of DE2."""
    if len(code) < 2 or not longer.startswith(code):
        return False
    ending = longer.removeprefix(code)
    # Row 12 and row 123 are alike by chance.
    if code.isdecimal() and len(ending) < 2:
        return False
    return bool(re.fullmatch(r"[\d._-]+|[A-Z]\d*", ending))


def _remedy(shapes: Any, features: Table, fields: pd.DataFrame, outer: Ints, inner: Ints, filled: Floats) -> str:
    """How to keep one level, by a field of levels if there is one, and else by naming the polygons."""
    region = fields.index.get_indexer([as_text(cell) for cell in features.columns["region_id"].cells])
    for key in sorted(fields, key=lambda key: (not names_a_level_of_government(key), fields[key].nunique())):
        level = _lowest_level(fields[key].to_numpy(), shapely.area(shapes), outer, inner)
        if level is not None:
            return f"Keep one level, as with {keeping('--regions', features, key, level[region])}."

    surplus = _surplus(outer, inner, filled)
    naming = [key for key in fields if fields[key].is_unique]
    cutting_is_the_same = (surplus == (filled > 1 - _SCRAPS)).all() and surplus[outer].all()
    if cutting_is_the_same and (not naming or surplus.sum() > _MOST_IDS_TO_LIST):
        return "To keep the smallest polygons only, give --overlaps cut."
    names = listed(fields.index[surplus])
    how = f"Remove {names} from the file."
    if naming:
        how = f"Leave out {names} with {keeping('--regions', features, naming[0], ~surplus[region])}."
    if cutting_is_the_same:
        return how
    return f"{how} Or, if each population leaves out the polygons inside it, give --overlaps cut."


def _lowest_level(values: Any, area: Floats, outer: Ints, inner: Ints) -> Bools | None:
    """The regions with the commonest of `values`, if those cover the map once. None if the values are no levels."""
    if (values[outer] == values[inner]).any():
        return None
    level = values == pd.Series(values).value_counts().idxmax()
    outermost = np.setdiff1d(np.arange(len(area)), inner)
    if level.sum() < 2 or area[level].sum() < _FILLED * area[outermost].sum():
        return None
    # A region with no districts at this level would be lost with its people, however small it is.
    reached = level.copy()
    reached[outer[level[inner]]] = True
    return level if reached[outermost].all() else None


def _surplus(outer: Ints, inner: Ints, filled: Floats) -> Bools:
    """The regions to leave out so that none lies in another, and as little land as possible is lost."""
    regions = len(filled)
    # A country's outline often takes in its waters, which its provinces do not fill.
    holds_all_others = np.bincount(outer, minlength=regions) == regions - 1
    surplus = (filled >= _FILLED) | holds_all_others
    surplus[inner[~surplus[outer]]] = True
    return surplus


def _pairs(ids: pd.Index, first: Ints, word: str, second: Ints) -> str:
    return listed((f"{one} {word} {other}" for one, other in zip(ids[first], ids[second], strict=True)), 3)
