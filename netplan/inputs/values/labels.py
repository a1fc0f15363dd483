"""Matching ids and names that a program or a typist has written in another way."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from spatial.arrays import Ints

# The soft hyphen, and the spaces, joiners and marks that have no width.
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")
_WHOLE_AS_FLOAT = re.compile(r"-?\d+\.0")


def tidy_spaces(label: str) -> str:
    """The label with plain single spaces, and no invisible characters."""
    return " ".join(_INVISIBLE.sub("", label).split())


def tidy(label: str) -> str:
    """The label with tidy spaces, and "1" for the "1.0" that pandas writes."""
    label = tidy_spaces(label)
    return label[:-2] if _WHOLE_AS_FLOAT.fullmatch(label) else label


def whole_labels(labels: Sequence[str]) -> list[str]:
    """The labels without their ".0", if each of them has one."""
    if all(_WHOLE_AS_FLOAT.fullmatch(label) for label in labels if label):
        return [label[:-2] for label in labels]
    return list(labels)


def numbered_repeats(labels: pd.Series) -> pd.Series:
    """The labels made distinct, by "#2" on the first repeat and so on."""
    repeat = labels.groupby(labels).cumcount()
    return labels.where(repeat == 0, labels + "#" + (repeat + 1).astype(str))


def find(labels: Sequence[str] | pd.Index, ids: pd.Index) -> Ints:
    """Where each label stands in `ids`, or -1. A label that is not there to the letter may match when tidied."""
    labels = np.asarray(labels, object)
    found = ids.get_indexer(labels)
    absent = np.flatnonzero((found < 0) & (labels != ""))
    if len(absent):
        tidied = pd.Series(np.arange(len(ids)), [tidy(known) for known in ids])
        position = tidied[~tidied.index.duplicated(keep=False)].to_dict()
        matches = {label: position.get(tidy(label), -1) for label in set(labels[absent])}
        found[absent] = [matches[label] for label in labels[absent]]
    return found


def near_miss(value: str, ids: Iterable[str]) -> str | None:
    """The remedy for an id that a spreadsheet or a typist has altered."""
    causes: dict[str, Callable[[str], str]] = {
        "leading zeros, which spreadsheets drop. Put the zeros back with the formula pad(COLUMN, DIGITS), or take "
        "them off with COLUMN * 1": lambda text: text.lstrip("0"),
        "letter case. Spell them alike": str.casefold,
        "how a number is written. Write ids without separators, or read them with the formula COLUMN * 1": _digits,
    }
    ids = list(ids)
    for cause, simplify in causes.items():
        for known in ids:
            if simplify(known) == simplify(value):
                return f'"{known}" is, and they differ only in {cause}.'
    return None


def _digits(text: str) -> str:
    """A whole number without its separators, so that "1.001" and "1001.0" are both "1001". Other text stays."""
    digits = re.sub(r"[.,]0+$|[.,' ]", "", text)
    return digits.lstrip("0") if digits.isdigit() else text
