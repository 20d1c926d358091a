"""Results as rows of text, for the terminal and the HTML page. The first row is the header."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

from greensim.durations import spell_duration
from greensim.errors import InputError
from greensim.experiments.metrics import HEADLINES, check_metric, summed_up
from greensim.model.network import DAY_S
from greensim.trace.run import Run, summary_rows

if TYPE_CHECKING:
    import pandas as pd

    from greensim.experiments.results import Sweep

Rows = list[list[str]]


def cell(value: Any, form: str = ".3f") -> str:
    if value is None or value != value:
        return "-"
    if isinstance(value, str):
        return value
    return format(value, form) if isinstance(value, float) else str(value)


def figure_of(value: float) -> str:
    """Format a value with about three digits, for a label in a plot."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}" if number == 1 else f"{number:,} {thing}s"


def describe(run: Run) -> str:
    network = run.network
    if network.has_tasks:
        kinds = Counter(node.kind for node in network.nodes)
        tasks = len({app.task for app in network.applications if app.task})
        parts = ", ".join(
            [*(counted(n, kind) for kind, n in kinds.items()), counted(tasks, "task")]
        )
        days = run.data["slots"] * network.slot_s / DAY_S
        length = f"{days:,.4g} days" if days >= 2 else spell_duration(days * DAY_S)
        step = spell_duration(network.slot_s)
        return f"{parts}; {length} in steps of {step}; seed {run.data['seed']}"
    things = ["gateway", "server", "device", "link", "application"]
    if not network.links:
        things.remove("link")
    parts = ", ".join(counted(len(getattr(network, f"{thing}s")), thing) for thing in things)
    slots = counted(run.data["slots"], "slot")
    return f"{parts}; {slots} of {network.slot_s:g} s; seed {run.data['seed']}"


def run_rows(run: Run, form: str = ".3f") -> Rows:
    rows, floor = summary_rows(run.data), run.lower_bound
    columns = {"controller": "controller", "worst AoS": "worst_aos", "mean AoS": "mean_aos"}
    columns |= {"worst cost": "worst_cost"} if run.network.has_penalties else {}
    columns |= {"delivered": "delivered"} if run.network.has_tasks else {}
    columns |= {"/ optimum": "ratio"} | ({"/ bound": "over_bound"} if floor else {})
    columns |= {"p95": "p95_aos", "peak": "peak_aos", "served": "served", "refused": "refused"}
    columns |= {"lost": "lost"} if any(row["lost"] for row in rows) else {}
    if run.network.has_buffers:
        columns |= {"delay": "delay_slots", "dropped": "dropped_share", "in vain": "in_vain_share"}
    columns |= {"most down": "down"} if any(row["downtime"] for row in rows) else {}
    monthly = all(entry["months"] for entry in run.data["runs"])
    columns |= {"worst month": "month"} if monthly else {}
    columns |= {"solver": "solver", "time": "time"}
    for row, entry in zip(rows, run.data["runs"], strict=True):
        row["solver"], row["time"] = _solver(entry["solver"]), f"{row['wall_s']:.2f} s"
        if monthly:
            name = max(entry["months"], key=entry["months"].get)
            row["month"] = f"{entry['months'][name]:.2f} ({name})"
        if node := max(entry["down_slots"], key=entry["down_slots"].get, default=None):
            node = f"{spell_duration(entry['down_slots'][node] * run.network.slot_s)} ({node})"
        row["down"], row["over_bound"] = node, row["worst_cost"] / (floor or 1)
        row |= {name: cell(row[name], ".0%") for name in ("dropped_share", "in_vain_share")}
    return [list(columns), *([cell(row[name], form) for name in columns.values()] for row in rows)]


def _solver(report: dict[str, Any] | None) -> str | None:
    if not report:
        return None
    if "windows_proven" in report:
        return f"{report['windows_proven']}/{report['windows']} windows proven"
    status = str(report.get("status")) + (" mean" if report.get("objective") == "mean" else "")
    unproven = report.get("status") != "optimal" and report.get("bound") is not None
    return f"{status}, bound {cell(report['bound'])}" if unproven else status


def plus_minus(row: Any, name: str, form: str = ".3f") -> str:
    half = row.get(f"{name}_high", float("nan")) - row[name]
    return cell(row[name], form) + (f" ± {half:{form}}" if half == half else "")


def summary_to_show(sweep: Sweep, metric: str) -> pd.DataFrame:
    """The summary for a figure or a table of this metric. The baseline's own ratio is 1 in it."""
    check_metric(metric, summed_up(sweep.metrics))
    if sweep.summary.empty:
        raise InputError(f"{sweep.folder}: holds no result yet. Run the sweep again.")
    summary = sweep.summary.copy()
    summary.loc[summary["controller"] == sweep.baseline, "ratio"] = 1.0
    return summary


def _labels(sweep: Sweep, row: Any) -> list[str]:
    return [str(row["point"]), *(cell(row[axis], "g") for axis in sweep.axes), row["controller"]]


def sweep_rows(sweep: Sweep) -> Rows:
    more = sweep.headlines[len(HEADLINES) :]
    header = ["point", *sweep.axes, "controller", "runs", "worst AoS", f"/ {sweep.baseline}"]
    rows = [[*header, "mean AoS", *more, "proven", "decision time"]]
    for row in sweep.summary.to_dict("records"):
        runs = f"{row['runs']}" + (f" ({row['failed']} failed)" if row["failed"] else "")
        figures = [plus_minus(row, name) for name in ("worst_aos", "ratio", "mean_aos", *more)]
        time = f"{cell(row['decision_s'], '.2g')} s"
        rows.append([*_labels(sweep, row), runs, *figures, cell(row["proven"], ".0%"), time])
    return rows


def pair_rows(sweep: Sweep) -> Rows:
    rows = [["point", *sweep.axes, "controller", "against", "seeds", "difference", "ratio"]]
    for row in sweep.pairs.to_dict("records"):
        figures = [plus_minus(row, name) for name in ("difference", "ratio")]
        rows.append([*_labels(sweep, row), row["baseline"], str(row["seeds"]), *figures])
    return rows


def frame_rows(table: pd.DataFrame, form: str = ".3f") -> Rows:
    body = ([cell(value, form) for value in row] for row in table.itertuples(index=False))
    return [list(map(str, table.columns)), *body]
