"""Means, paired differences and ratios over seeds, with 95% intervals."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from greensim.arrays import Array
from greensim.experiments.metrics import ENDS

_SHARES = ("downtime", "dropped_share", "in_vain_share", "delivered")


def interval(values: Array) -> tuple[float, float, float]:
    """The mean and the ends of its Student's t interval. One value has no interval."""
    count = len(values)
    mean = float(values.mean()) if count else np.nan
    half = stdtrit(count - 1, 0.975) * values.std(ddof=1) / count**0.5 if count > 1 else np.nan
    return mean, mean - half, mean + half


def ratio_interval(top: Array, bottom: Array) -> tuple[float, float, float]:
    """The ratio of the means of paired values, with its interval by the delta method."""
    if not len(top) or not bottom.mean():
        return np.nan, np.nan, np.nan
    ratio = top.mean() / bottom.mean()
    _, low, high = interval((top - ratio * bottom) / bottom.mean())
    floor = 0.0 if min(top.min(), bottom.min()) >= 0 else -np.inf
    return ratio, float(np.maximum(ratio + low, floor)), ratio + high


def named(name: str, figures: tuple[float, float, float]) -> dict[str, float]:
    return {name + end: figure for end, figure in zip(ENDS, figures, strict=True)}


def summarise(results: pd.DataFrame, labels: Sequence[str], metrics: Sequence[str]) -> pd.DataFrame:
    """A row for each point and controller. Failed runs are counted, and left out of the means.

    If a metric is never negative, its interval is cut off at 0. A share's is also cut off at 1.
    """
    rows, table = [], results[list(metrics)].to_numpy(float)
    floors = np.where((table < 0).any(axis=0), -np.inf, 0.0)
    for _, runs in results.groupby(["point", "controller"], sort=False):
        good = runs[runs["error"].isna()]
        row = runs.iloc[0][["point", *labels, "controller"]].to_dict()
        row |= {"runs": len(good), "failed": len(runs) - len(good)}
        columns = table[results.index.get_indexer(good.index)].T
        for metric, values, floor in zip(metrics, columns, floors, strict=True):
            figures = interval(values[~np.isnan(values)])
            row |= named(metric, tuple(np.clip(figures, floor, 1 if metric in _SHARES else None)))
        solved = good["bound"].notna().any()
        rows.append(row | {"proven": (good["status"] == "optimal").mean() if solved else np.nan})
    return pd.DataFrame(rows)


def pair_up(results: pd.DataFrame, labels: Sequence[str], metric: str) -> pd.DataFrame:
    """Compare every two controllers' metric, on the seeds for which both have a value."""
    rows, names = [], ["point", *labels]
    for _, runs in results.groupby("point", sort=False):
        scores = runs.pivot(index="seed", columns="controller", values=metric)
        point = runs.iloc[0][names].to_dict()
        for controller, baseline in permutations(runs["controller"].unique(), 2):
            ours, theirs = scores[[controller, baseline]].dropna().to_numpy(float).T
            rows.append(
                point
                | {"controller": controller, "baseline": baseline, "seeds": len(ours)}
                | named("difference", interval(ours - theirs))
                | named("ratio", ratio_interval(ours, theirs))
            )
    figures = [*named("difference", (0, 0, 0)), *named("ratio", (0, 0, 0))]
    return pd.DataFrame(rows, columns=[*names, "controller", "baseline", "seeds", *figures])
