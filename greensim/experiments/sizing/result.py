"""A finished sizing."""

import html
import os
from pathlib import Path
from typing import Any

import pandas as pd

from greensim.errors import InputError
from greensim.experiments.sizing.brief import Brief, spell_amount
from greensim.experiments.sizing.scaling import resized, scaled
from greensim.scenario.load import SCENARIO, load_scenario
from greensim.scenario.schema import Scenario
from greensim.trace import manifest

DETAILS = "details.json"


class Sizing:
    """The sizes that were simulated. Get one from `size` or `load_sizing`."""

    def __init__(
        self, brief: Brief, runs: pd.DataFrame, scenario: Scenario, details: dict[str, Any]
    ) -> None:
        self._scenario = scenario
        self.brief = brief
        """What was asked for: an attribute for each requirement and choice of `size`."""
        self.runs = runs.sort_values(["cost", "aos"], ignore_index=True)
        """A row for each size, cheapest first. Unless `whole`, it failed in a part of the run."""
        self.details = details
        """What the report shows of the chosen size, in plain types. Empty in format 1."""

    @property
    def cheapest(self) -> pd.DataFrame:
        """The sizes that will do. With joint factors, less those larger than they need be."""
        good = self.runs[self.runs["meets"]]
        if not self.brief.joint:
            return good
        sizes = good[["panel", "battery"]].to_numpy()
        return good[(sizes[:, None] >= sizes).all(axis=2).sum(axis=1) == 1]

    @property
    def bill(self) -> pd.DataFrame:
        """What to buy. It is empty if no size will do."""
        columns = ["for", "part", "per_node", "quantity", "price", "cost"]
        return pd.DataFrame(
            self.details.get("bill") if len(self.cheapest) else None, columns=columns
        )

    @property
    def margins(self) -> pd.DataFrame:
        """How the cheapest size, or else the nearest, stands against each requirement."""
        columns = ["requirement", "limit", "reached", "margin", "worst", "week"]
        return pd.DataFrame(self.details.get("margins"), columns=columns)

    def scenario(self, row: int | None = None) -> Scenario:
        """The scenario at one row of `runs`; by default, at the cheapest that will do."""
        if row is None and self.cheapest.empty:
            raise InputError(self.verdict)
        row = self.cheapest.index[0] if row is None else row
        size = self.runs.loc[row]
        if self.brief.joint:
            return scaled(self._scenario, self.brief.kinds, size["panel"], size["battery"])
        return resized(self._scenario, self.details["sizes"][row])

    def _in_words(self, row: pd.Series) -> str:
        if self.brief.joint:
            return f"{row['panel']:g} times the panel area and {row['battery']:g} times the battery"
        each = []
        for label, names in self.details["groups"].items():
            wp, wh = (spell_amount(row[f"{label}_{what}"]) for what in ("panel_wp", "battery_wh"))
            each.append(f"{wp} Wp and {wh} Wh on {f'each {label}' if names[1:] else names[0]}")
        return ", ".join(each) + (f", tilted {row['tilt_deg']:g}°" if self.brief.tilts else "")

    @property
    def verdict(self) -> str:
        """The answer, in a sentence or two."""
        goal = "the requirements"
        if self.brief.joint:
            goal = (
                f"a worst AoS of {self.brief.target_aos:g}"
                + " in the worst month" * self.brief.worst_month
            )
        if self.cheapest.empty:
            best = self.runs.loc[self.details.get("row", self.runs["aos"].idxmin())]
            reached = f"{best['aos']:.2f}"
            if not self.brief.joint:
                missed = min(self.details["margins"], key=lambda each: each["margin"])
                reached = "{reached} for the {requirement} ({worst}, week of {week})".format(
                    **missed
                )
            return (
                f"No size meets {goal}. The nearest is {reached}, with {self._in_words(best)}. "
                f"What stops it most: {best['bottleneck']}."
            )
        best = self.cheapest.iloc[0]
        verdict = (
            f"The cheapest size that meets {goal} has {self._in_words(best)}, and costs "
            f"{spell_cost(best['cost'])}."
        )
        if cause := self.details.get("decided_by"):
            verdict += (
                " The {requirement} decides it, in the week of {week}: with the next smaller "
                "{smaller}, {worst} reaches {reached} or more, against {limit}.".format(**cause)
            )
        return verdict

    def __repr__(self) -> str:
        return self.verdict + ("" if self.cheapest.empty else "\n" + self._shown().to_string())

    def _repr_html_(self) -> str:
        table = "" if self.cheapest.empty else self._shown().to_html(float_format="%.2f")
        return f"<p>{html.escape(self.verdict)}</p>{table}"

    def _shown(self) -> pd.DataFrame:
        return self.cheapest if self.brief.joint else self.bill


def spell_cost(cost: float) -> str:
    return f"{cost:,.0f}" if cost >= 1000 or float(cost).is_integer() else f"{cost:,.2f}"


def is_unfinished(folder: Path) -> bool:
    if manifest.kind_of(folder) != "sizing" or manifest.is_garbled(folder, "sizing"):
        return False
    return bool(manifest.read_manifest(folder, "sizing").get("status") != "complete")


def load_sizing(folder: str | os.PathLike[str]) -> Sizing:
    """Open a sizing that was saved with `out`."""
    folder = Path(folder)
    saved = manifest.read_manifest(folder, "sizing")
    if is_unfinished(folder):
        raise InputError(
            f"{folder}: this sizing did not finish. Run the same command again, and it goes on."
        )
    try:
        brief = Brief(**saved["brief"])
    except (KeyError, TypeError) as error:
        raise manifest.damaged(folder / "sizing.json", error) from None
    try:
        runs = pd.read_parquet(folder / "sizes.parquet", page_checksum_verification=True)
    except (OSError, ValueError) as error:
        raise manifest.damaged(folder / "sizes.parquet", error) from None
    details = manifest.read_json(folder / DETAILS) if saved["format"] > 1 else {}
    return Sizing(brief, runs, load_scenario(folder / SCENARIO), details)
