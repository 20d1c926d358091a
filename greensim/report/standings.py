"""A league's results as rows of text. The first row is the header."""

import numpy as np
import pandas as pd

from greensim.report.tables import Rows, cell, plus_minus


def against(entry: pd.Series) -> str:
    """Name the reference. An unproven schedule also gets the ratio of its score to the bound."""
    gap = cell(entry["over_bound"] / entry["ratio"], ".2f")
    return f"best known ({gap})" if entry["against"] == "best known" else str(entry["against"])


def case_rows(league: pd.DataFrame) -> Rows:
    """A row for each case, and each controller's ratio in a column."""
    rows = [["family", "case", "against", *league["controller"].unique()]]
    for (family, case), entries in league.groupby(["family", "case"], sort=False):
        best = against(entries.sort_values("failed").iloc[0])
        ratios = [
            plus_minus(entry, "ratio") + (f" ({entry['failed']} failed)" if entry["failed"] else "")
            for entry in entries.to_dict("records")
        ]
        rows.append([family, case, best, *ratios])
    return rows


def legend(league: pd.DataFrame) -> str:
    lines = [
        "Each figure is a controller's score divided by the reference's, with its 95% interval.",
        "Lower is better.",
    ]
    if (league["against"] == "best known").any():
        lines.append(
            "The figure after `best known` is that schedule's score divided by the lower bound."
        )
    return "\n".join([*lines, "Below are the geometric means of each family's cases."])


def standing_rows(league: pd.DataFrame) -> Rows:
    """A row for each controller, the best first, and its mean ratio in each family."""
    logs = np.log(league["ratio"]).groupby([league["controller"], league["family"]])
    table = np.exp(logs.agg(lambda values: values.mean(skipna=False))).unstack()
    table = table[league["family"].unique()]
    table = table.loc[table.prod(axis=1, skipna=False).sort_values(kind="stable").index]
    if "drawn" in table:
        drawn = league[league["family"] == "drawn"].groupby("controller")["ratio"]
        table["drawn, worst case"] = drawn.agg(lambda ratios: ratios.max(skipna=False))
    body = ([name, *map(cell, ratios)] for name, *ratios in table.itertuples())
    return [["controller", *table.columns], *body]
