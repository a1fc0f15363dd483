"""Which of the varied settings matters most?"""

import numpy as np
import pandas as pd


def influence(points: pd.DataFrame, outcome: pd.Series, is_sample: bool) -> pd.DataFrame:
    """By key, largest `swing` first: how far the outcome moves over that key's values, with the others averaged out.

    `least_at` and `most_at` are the values at which the outcome is `least` and `most`. On a grid these are means over
    the runs. A sample has no two runs alike, so there they come from a linear fit on all keys, and too small a sample
    gives no rows.
    """
    ends = _fitted_ends(points, outcome) if is_sample else _mean_ends(points, outcome)
    rows = {key: [means.idxmin(), means.idxmax(), means.min(), means.max()] for key, means in ends.items()}
    table = pd.DataFrame.from_dict(rows, "index", columns=["least_at", "most_at", "least", "most"]).rename_axis("key")
    return table.assign(swing=table["most"] - table["least"]).sort_values("swing", ascending=False, kind="stable")


def _mean_ends(points: pd.DataFrame, outcome: pd.Series) -> dict[str, pd.Series]:
    """For each key that has several values, the mean outcome at each."""
    means = {}
    for key, values in points.items():
        labels = values if pd.api.types.is_numeric_dtype(values) else values.astype(str)
        if labels.nunique() > 1:
            means[str(key)] = outcome.groupby(labels).mean()
    return means


def _fitted_ends(points: pd.DataFrame, outcome: pd.Series) -> dict[str, pd.Series]:
    """For each key, the fitted outcome at its lowest and its highest value."""
    if len(points) <= len(points.columns) + 1:
        return {}
    centred = (points - points.mean()) / points.std()
    slopes = np.linalg.lstsq(centred, outcome - outcome.mean(), rcond=None)[0] / points.std()
    ends = {}
    for key, values in points.items():
        at = np.array([values.min(), values.max()])
        ends[str(key)] = pd.Series(outcome.mean() + slopes[key] * (at - values.mean()), at)
    return ends
