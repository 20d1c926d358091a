"""`lookahead` against the optimum, `rhcop` and the greedy controllers."""

import tempfile
from typing import Any

import pandas as pd

import greensim
from benchmarks.engine import sized
from benchmarks.tables import RESULTS, TARGET_HEADER, Rows, for_the_record, markdown, save, target

_FIGURES = ("fig3a", "fig3b", "fig3c", "fig3d", "fig3f", "fig3g")


def _sweep(source: Any, controllers: list[str], timed: bool = False, **keys: Any) -> greensim.Sweep:
    """Runs that `make paper` has left are taken over, unless their times matter."""
    with tempfile.TemporaryDirectory() as folder:
        return greensim.sweep(
            source,
            folder,
            controllers=controllers,
            seeds=50,
            overrides=keys,
            jobs=1 if timed else None,
            reuse=() if timed else [RESULTS / "paper"],
        )


def _ratios(sweep: greensim.Sweep, controller: str = "lookahead") -> pd.DataFrame:
    return sweep.summary[sweep.summary["controller"] == controller]


def _spelt(row: Any) -> str:
    return f"{row['ratio']:.3f} ± {row['ratio_high'] - row['ratio']:.3f}"


def _slot_ms(nodes: int, applications: int) -> float:
    scenario, slots = sized(nodes, applications, 1000), 1000
    runs = (greensim.simulate(scenario, "lookahead", trace=False) for _ in range(3))
    return float(min(run.summary["decision_s"].item() for run in runs) / slots * 1e3)


def measure() -> None:
    base, pair = {"scenario": "base"}, ["milp", "lookahead"]
    timed = _sweep(base, [*pair, "rhcop"], timed=True)
    ours, rhcop = _ratios(timed).iloc[0], _ratios(timed, "rhcop").iloc[0]
    rows: Rows = [TARGET_HEADER]
    met = ours["ratio"] <= 1.02
    rows.append(target("Over the optimum, base scenario", _spelt(ours), "at most 1.02", met))
    for figure in _FIGURES:
        sweep = _sweep(figure, pair)
        worst = _ratios(sweep).sort_values("ratio").iloc[-1]
        where = f"Worst point of Fig. {figure[3:]} (`{sweep.axes[0]}` = {worst[sweep.axes[0]]})"
        rows.append(target(where, _spelt(worst), "at most 1.05", worst["ratio"] <= 1.05))
    noisy = _ratios(_sweep(base, pair, **{"solar.preset": "ku2015"})).iloc[0]
    rows.append(for_the_record("Over the optimum, `ku2015` weather", _spelt(noisy)))
    ratio = rhcop["decision_s"] / ours["decision_s"]
    result = f"{ratio:.0f}x ({rhcop['decision_s'] * 1e3:.0f} ms, {ours['decision_s'] * 1e3:.0f} ms)"
    rows.append(target("`rhcop`'s decision time over its own", result, "at least 20x", ratio >= 20))
    long = _sweep(base | {"set": {"simulation.slots": 1000}}, ["greedyol-hold", "lookahead"])
    row = _ratios(long).iloc[0]
    met = row["ratio_high"] < 1
    rows.append(target("Over `greedyol-hold`, 1,000 slots", _spelt(row), "below 1", met))
    many = _slot_ms(1500, 300)
    measure = "Decision time with 300 applications and 1,500 nodes, over 1,000 slots"
    rows.append(for_the_record(measure, f"{many:.2f} ms a slot"))
    for label, nodes in (("the applications", 1500), ("both", 150)):
        growth = many / _slot_ms(nodes, 30)
        measure = f"That over the time with a tenth of {label}"
        rows.append(target(measure, f"{growth:.1f}x", "at most about 10x", growth <= 12))
    filtered = _sweep(base | {"set": {"controllers.rhcop.forecaster": "filter"}}, ["milp", "rhcop"])
    result = f"{_spelt(_ratios(filtered, 'rhcop').iloc[0])} (`gmm`: {_spelt(rhcop)})"
    rows.append(for_the_record("`rhcop` with the `filter` forecaster, over the optimum", result))
    save("online", markdown(rows))
