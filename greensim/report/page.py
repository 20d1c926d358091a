"""One self-contained HTML page for a run, a sweep or a sizing."""

import base64
import os
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from greensim.errors import InputError, warn
from greensim.experiments.results import Sweep, load_sweep
from greensim.experiments.sizing.result import load_sizing
from greensim.files import write_whole
from greensim.report import comparisons, style, tables, timelines
from greensim.report.dag import dag
from greensim.report.network import network_map
from greensim.report.section import Section
from greensim.report.sizing.page import sizing_page
from greensim.trace import manifest
from greensim.trace.run import Run, load_run, unfinished
from greensim.trace.tables import flaw
from greensim.trace.tally import NOT_CHOSEN
from greensim.version import __version__

_MOST_DAGS = 4
_SLIGHT = 0.1


def bottleneck(missed: pd.Series) -> str:
    """A sentence on missed services, which are given by cause."""
    total, rules = missed.sum(), missed.drop(NOT_CHOSEN, errors="ignore")
    if not total:
        return "No bottleneck: no service was missed."
    if not rules.sum():
        return "No bottleneck in the network: every missed service would have fitted."
    if rules.max() < _SLIGHT * total and missed.idxmax() == NOT_CHOSEN:
        return (
            f"No rule stood much in the way: {missed[NOT_CHOSEN] / total:.0%} of the {total:,} "
            "missed services would have fitted, but were not chosen, as when energy is saved for "
            f"later. Next comes {rules.idxmax()}, with {rules.max() / total:.0%}."
        )
    return (
        f"The bottleneck is {rules.idxmax()}: it stopped {rules.max() / total:.0%} of the "
        f"{total:,} missed services. {missed.get(NOT_CHOSEN, 0) / total:.0%} would have fitted, "
        "but were not chosen."
    )


def _run_page(run: Run) -> dict[str, Any]:
    missed = comparisons.missed_by_cause(run)
    overview = {"Worst age of each controller": comparisons.compare(run)}
    sections = [
        Section("Controllers", rows=tables.run_rows(run), figures=overview),
        Section("What blocked service", figures={"Causes": comparisons.blockers(run)}),
    ]
    traces = [t for t in run.traces if run.summary.loc[t.controller, "peak_aos"] > 0]
    flaws = {trace: found for trace in traces if (found := flaw(trace))}
    traces = [trace for trace in traces if trace not in flaws]
    warnings = [f"The trace of {t.controller} is left out. {found}" for t, found in flaws.items()]
    for warning in warnings:
        warn(warning)
    for trace in traces:
        plots = (timelines.ages, timelines.timeline, timelines.batteries)
        figures = {f"{plot.__name__} under {trace.controller}": plot(trace) for plot in plots}
        note = bottleneck(missed.loc[trace.controller])
        sections.append(Section(trace.controller, note, [], figures, trace is not traces[0]))
    names = list(run.network.application_index)
    figures = {f"DAG of {name}": dag(run, name) for name in names[:_MOST_DAGS]}
    note = f"The first {len(figures)} of {len(names)} applications." if names[_MOST_DAGS:] else ""
    figures = {
        "Map of the network": network_map(next(iter(traces), run.network if flaws else run)),
        **figures,
    }
    sections.append(Section("Network and applications", note, figures=figures, folded=True))
    return {
        "subtitle": tables.describe(run),
        "warnings": warnings + [f"This run is partial. {unfinished(run)}"] * (not run.complete),
        "sections": sections,
    }


def _sweep_page(sweep: Sweep) -> dict[str, Any]:
    figures = {name: comparisons.curves(sweep, metric) for metric, name in style.AXIS_NAMES.items()}
    failed = sweep.results.dropna(subset="error")[["point", "seed", "controller", "error"]]
    causes = sweep.missed.groupby(["point", "cause"])["missed"].sum()
    by_point = sweep.results.drop_duplicates("point")[["point", *sweep.axes]]
    by_point = by_point[by_point["point"].isin(sweep.missed["point"])]
    by_point = by_point.assign(finding=[bottleneck(causes[k]) for k in by_point["point"]])
    blockers = {"Causes": comparisons.blockers(sweep)}
    intervals = "Means over the seeds, with 95% intervals."
    sections = [
        Section("Results", intervals, figures=figures),
        Section("What blocked service", "", tables.frame_rows(by_point, "g"), blockers),
        Section("Summary", intervals, tables.sweep_rows(sweep)),
        Section(
            "Paired comparisons", "Worst AoS, seed by seed.", tables.pair_rows(sweep), {}, True
        ),
    ]
    warnings = [] if sweep.complete else ["This sweep is partial: run it again to finish it."]
    if len(failed):
        warnings.append(f"{len(failed):,} runs failed. They are listed at the end.")
        sections.append(Section("Failed runs", rows=tables.frame_rows(failed)))
    counts = (sweep.results[name].nunique() for name in ("point", "seed", "controller"))
    subtitle = "Points: {:,}. Seeds: {:,}. Controllers: {:,}.".format(*counts)
    return {"subtitle": subtitle, "warnings": warnings, "sections": sections}


def _page(folder: Path) -> dict[str, Any]:
    if (kind := manifest.kind_of(folder)) == "sizing":
        return sizing_page(load_sizing(folder))
    result = load_sweep(folder) if kind == "sweep" else load_run(folder)
    if result.summary.empty:
        raise InputError(f"{folder}: holds no result yet. Run it again.")
    page = _sweep_page(result) if isinstance(result, Sweep) else _run_page(result)
    page["subtitle"] = page["subtitle"].rstrip(".") + ". Ages are in slots."
    page["finding"] = bottleneck(comparisons.missed_by_cause(result).sum())
    return page | ({"title": title} if (title := getattr(result, "title", "")) else {})


def write_report(folder: str | os.PathLike[str], out: str | os.PathLike[str] | None = None) -> Path:
    """Write the page for a saved run, sweep or sizing; by default as its report.html."""
    folder = Path(folder)
    path = folder / manifest.REPORT if out is None else Path(out)
    if path.exists() and not manifest.is_our_report(path):
        raise InputError(f"{path}: exists, and is not a greensim report. Name another with --out.")
    page = {"title": folder.resolve().name} | _page(folder)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["png"] = lambda f: base64.b64encode(style.render(f, "png", 110)).decode()
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    html = template.render(mark=manifest.REPORT_MARK, version=__version__, **page)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, html)
    return path
