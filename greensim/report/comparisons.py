"""Plots that set controllers side by side."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, PercentFormatter

from greensim.errors import InputError, suggest
from greensim.experiments.results import Sweep
from greensim.experiments.statistics import METRICS, interval
from greensim.report import style
from greensim.report.style import canvas, styled, text
from greensim.trace.run import Run, optimum
from greensim.trace.tables import Trace
from greensim.trace.tally import NOT_CHOSEN

_MOST_PANELS = 12
_UNITS = {"j": "J", "wh": "Wh", "w": "W", "s": "s", "m": "m", "cm": "cm", "kbps": "kb/s"}
_UNITS |= {"khz": "kHz", "dbm": "dBm", "db": "dB", "mcycles": "Mcycles", "deg": "degrees"}


def _axis_name(key: str) -> str:
    words, _, unit = key.rpartition("_")
    return f"{words} ({_UNITS[unit]})" if unit in _UNITS else key


@styled
def compare(run: Run) -> Figure:
    """Each controller's `worst_aos`, with the optimum or the lower bound where one is known."""
    scores = run.summary["worst_aos"]
    figure, axes = canvas(6.5, 1.2 + 0.36 * len(scores))
    colours = [colour for colour, _ in style.looks(scores.index).values()]
    axes.bar_label(axes.barh(range(len(scores)), scores, color=colours), fmt="%.2f", padding=6)
    style.name_rows(axes, list(scores.index))
    best = optimum(run.data["runs"])
    if floor := best or run.lower_bound:
        axes.axvline(floor, color=".4", linestyle="--", label="optimum" if best else "lower bound")
        style.legend(figure, axes)
    axes.set(xlabel=style.AXIS_NAMES["worst_aos"], xlim=(0, scores.max() * 1.16))
    axes.grid(False, axis="y")
    return figure


@styled
def curves(sweep: Sweep, metric: str = "worst_aos") -> Figure:
    """A metric against the first varied key: means over the seeds, with 95% intervals."""
    if metric not in METRICS:
        raise InputError(f"there is no metric {metric!r}. {suggest(metric, METRICS)}")
    runs = sweep.results.dropna(subset=metric)
    x, *others = sweep.axes or ["controller"]
    # With one controller, the lines are free to show the second axis.
    line = others.pop(0) if others and runs["controller"].nunique() == 1 else "controller"
    panels = list(runs.groupby(others, sort=False)) if others and len(runs) else [((), runs)]
    shown, title = panels[:_MOST_PANELS], sweep.title
    if len(shown) < len(panels):
        title += f" (the first {len(shown)} of {len(panels)} panels)"
    columns = min(len(shown), 3)
    rows = -(-len(shown) // columns)
    figure, grid = canvas(
        3.2 + 3.6 * columns, 0.8 + 3.2 * rows, rows, columns, sharey=True, squeeze=False
    )
    looks = style.looks(runs[line].map(text))
    for axes, (values, panel) in zip(grid.flat, shown, strict=False):
        _draw_panel(axes, panel, x, metric, panel[line].map(text), looks)
        names = zip(others, values, strict=True)
        axes.set_title("\n".join(text(f"{name} = {value}", 50) for name, value in names))
        axes.set(xlabel=text(sweep.x_label or _axis_name(x), 70), ylabel=style.AXIS_NAMES[metric])
        if metric == "decision_s" and len(runs):
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(
                LogLocator(subs=(1, 2, 5) if _narrow(runs[metric]) else (1,))
            )
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_locator(NullLocator())
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    if line != x:
        style.legend(figure, grid[0, 0], None if line == "controller" else text(line))
    figure.suptitle(text(title, 90))
    return figure


def _narrow(values: pd.Series) -> bool:
    return bool(values.max() < 100 * values.min())


def _draw_panel(
    axes: Axes,
    runs: pd.DataFrame,
    x: str,
    metric: str,
    lines: pd.Series,
    looks: dict[str, tuple[str, str]],
) -> None:
    if runs.empty:
        return
    numeric = runs[x].dtype.kind in "if" and np.isfinite(runs[x]).all()
    places = runs[x] if numeric else runs[x].map(text)
    steps = list(places.unique())
    spacing = np.diff(np.sort(steps)).min() if numeric and len(steps) > 1 else 1
    dodge = (0.12 if numeric else 0.5) * spacing * (x != "controller") / max(len(looks) - 1, 1)
    for k, (name, (colour, marker)) in enumerate(looks.items()):
        own = runs.loc[lines == name, metric].astype(float).groupby(places[lines == name])
        at = np.array([place if numeric else steps.index(place) for place, _ in own], float)
        mean, low, high = np.reshape([interval(values.to_numpy()) for _, values in own], (-1, 3)).T
        at += (k - (len(looks) - 1) / 2) * dodge
        # Times are skewed, and the end of an interval below zero has no place on their log scale.
        axes.vlines(at, np.where(low > 0, low, own.min()), high, colour, linewidth=1.3)
        line = "-" if numeric else "none"
        axes.plot(at, mean, color=colour, label=name, marker=marker, ms=5, ls=line, lw=1.3)
    if not numeric:
        axes.set_xticks(range(len(steps)), steps)
        axes.set_xlim(-0.5, len(steps) - 0.5)
        axes.grid(False, axis="x")
    if numeric and len(steps) <= 10:
        axes.set_xticks(steps)
    if not numeric and sum(map(len, steps)) > 40:
        axes.tick_params(axis="x", labelrotation=30)
        for label in axes.get_xticklabels():
            label.set_horizontalalignment("right")


def missed_by_cause(result: Run | Trace | Sweep) -> pd.DataFrame:
    """Missed services, with a row for each controller and a column for each cause."""
    if isinstance(result, Sweep):
        table = result.missed.groupby(["controller", "cause"], sort=False)["missed"].sum().unstack()
        names = list(result.results["controller"].unique())
    else:
        run = result.run if isinstance(result, Trace) else result
        table = pd.DataFrame({r["controller"]: r["missed"] for r in run.data["runs"]}).T
        names = [result.controller] if isinstance(result, Trace) else run.controllers
    table = table.reindex(names).fillna(0).astype(int)
    totals = table.sum().sort_values(ascending=False)
    return table[sorted(totals[totals > 0].index, key=lambda cause: cause == NOT_CHOSEN)]


@styled
def blockers(result: Run | Trace | Sweep) -> Figure:
    """What stood in the way of the services that were missed."""
    table = missed_by_cause(result)
    shares = table.div(table.sum(axis=1).clip(lower=1), axis=0)
    figure, axes = canvas(7.5, max(1.2 + 0.36 * len(table), 0.6 + 0.25 * table.shape[1]))
    left = np.zeros(len(table))
    for k, cause in enumerate(shares):
        colour = ".8" if cause == NOT_CHOSEN else style.COLOURS[k % 6]
        hatch = "//" if k >= 6 and cause != NOT_CHOSEN else None
        axes.barh(
            range(len(table)), shares[cause], left=left, color=colour, hatch=hatch, label=cause
        )
        left += shares[cause].to_numpy()
    style.name_rows(axes, [f"{name} ({total:,})" for name, total in table.sum(axis=1).items()])
    axes.set(xlabel="Share of the missed services (their number in brackets)", xlim=(0, 1))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(False)
    style.legend(figure, axes)
    return figure
