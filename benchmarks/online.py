"""`lookahead` on the paper's figures, its speed, and how it takes to more hardware."""

import tempfile
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import greensim
from benchmarks.engine import sized
from benchmarks.tables import RESULTS, Rows, markdown, save

_FIGURES = ("fig3a", "fig3b", "fig3c", "fig3d", "fig3f", "fig3g")
_REPEATS = 3


def _sweep(source: Any, controllers: list[str], timed: bool = False) -> greensim.Sweep:
    """Runs that `make paper` has left are taken over, unless their times matter."""
    with tempfile.TemporaryDirectory() as folder:
        return greensim.sweep(
            source,
            folder,
            controllers=controllers,
            seeds=50,
            jobs=1 if timed else None,
            reuse=() if timed else [RESULTS / "paper"],
        )


def _ratios(sweep: greensim.Sweep, controller: str = "lookahead") -> pd.DataFrame:
    return sweep.summary[sweep.summary["controller"] == controller]


def _spelt(row: Any) -> str:
    return f"{row['ratio']:.3f} ± {row['ratio_high'] - row['ratio']:.3f}"


def _least_s(*runs: tuple[Any, str]) -> pd.DataFrame:
    """A row for each scenario and controller, with the best of its times. They take turns."""
    rounds = [
        [
            greensim.simulate(*run, trace=False).summary[["wall_s", "decision_s"]].iloc[0]
            for run in runs
        ]
        for _ in range(_REPEATS)
    ]
    return pd.DataFrame(np.min(rounds, axis=0), columns=["wall_s", "decision_s"])


def _speed() -> Rows:
    greensim.simulate(sized(15, 3, 100), "lookahead", trace=False)
    sizes = _least_s(*((sized(5 * count, count, 300), "lookahead") for count in (100, 1000)))
    (whole, deciding), large_s = sizes.iloc[1] / sizes.iloc[0], sizes["wall_s"][1]
    ours, greedy = _least_s(("site", "lookahead"), ("site", "greedyol"))["wall_s"]
    return [
        ("300 slots with 1,000 gateways, servers and applications", f"{large_s:.1f} s"),
        ("The same, divided by the time with 100 of each", f"{whole:.1f}x"),
        ("The same ratio for the decisions alone", f"{deciding:.1f}x"),
        ("A year of `site`", f"{ours:.1f} s"),
        ("The same, divided by `greedyol`'s time", f"{ours / greedy:.1f}x"),
    ]


def _harm() -> Rows:
    """The most that one step up in panel, battery or starting charge raises the worst age."""
    steps = (0.5, 0.7, 1, 1.4, 2), (0.5, 0.7, 1, 1.4, 2), (0.2, 0.5, 1)
    site, ages = greensim.load_scenario("site", {"simulation.slots": 31 * 288}), []
    for panel, battery, charge in product(*steps):
        keys = {}
        for kind in ("gateways", "servers"):
            keys[f"{kind}.panel_side_cm"] = getattr(site, kind).panel_side_cm * panel**0.5
            keys[f"{kind}.battery_wh"] = getattr(site, kind).battery_wh * battery
            keys[f"{kind}.initial_fraction"] = charge
        run = greensim.simulate(greensim.load_scenario(site, keys), "lookahead", trace=False)
        ages.append(run.summary["worst_aos"].item())
    logs = np.log(ages).reshape([len(each) for each in steps])
    rows: Rows = [("One step more of", "Least favourable change in the worst age")]
    for axis, name in enumerate(("Panel area", "Battery capacity", "Starting charge")):
        rows.append((name, f"{np.expm1(np.diff(logs, axis=axis).max()):+.1%}"))
    return rows


def measure() -> None:
    base, pair = {"scenario": "base"}, ["milp", "lookahead"]
    timed = _sweep(base, [*pair, "rhcop"], timed=True)
    ours, rhcop = _ratios(timed).iloc[0], _ratios(timed, "rhcop").iloc[0]
    rows: Rows = [("Case", "Controller", "Reference", "Ratio")]
    for figure in _FIGURES:
        sweep = _sweep(figure, pair)
        worst = _ratios(sweep).sort_values("ratio").iloc[-1]
        where = f"Fig. {figure[3:]}, at `{sweep.axes[0]}` = {worst[sweep.axes[0]]}"
        rows.append((where, "`lookahead`", "the optimum", _spelt(worst)))
    long = _sweep(base | {"set": {"simulation.slots": 1000}}, ["round-robin", "lookahead"])
    result = _spelt(_ratios(long).iloc[0])
    rows.append(("Base scenario for 1,000 slots", "`lookahead`", "`round-robin`", result))
    filtered = _sweep(base | {"set": {"controllers.rhcop.forecaster": "filter"}}, ["milp", "rhcop"])
    result = _spelt(_ratios(filtered, "rhcop").iloc[0])
    rows.append(("Base scenario", "`rhcop` with the `filter` forecaster", "the optimum", result))
    save("online", markdown(rows))
    times: Rows = [
        ("Measure", "Result"),
        ("Decision time of a run of the base scenario", f"{ours['decision_s'] * 1e3:.0f} ms"),
        ("The same for `rhcop`", f"{rhcop['decision_s'] * 1e3:.0f} ms"),
    ]
    save("online-times", markdown(times + _speed()))
    save("more-hardware", markdown(_harm()))
