"""The public functions that both compute and publish."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from greensim.carried import redirected
from greensim.controllers.registry import given
from greensim.errors import InputError, warn
from greensim.experiments.pool import job_count
from greensim.experiments.recipe import saved_grid, saved_input_files
from greensim.experiments.results import Sweep
from greensim.experiments.simulate import Progress, anchored, settle
from greensim.experiments.sizing.brief import (
    CONTROLLER,
    MOST_CASES,
    PRICE_PER_M2,
    PRICE_PER_WH,
    SIZED_KINDS,
    Brief,
)
from greensim.experiments.sizing.job import Job
from greensim.experiments.sizing.requirements import as_texts
from greensim.experiments.sizing.result import Sizing, is_unfinished
from greensim.experiments.sweep import Campaign
from greensim.model.network import KINDS
from greensim.report.export import SIZING_FILES, export_sizing, export_sweep, sweep_files
from greensim.scenario.field import defaults
from greensim.scenario.grid import SweepLike, load_grid
from greensim.scenario.load import ScenarioLike, as_files, bundled, load_scenario
from greensim.trace.claim import Claim
from greensim.trace.journal import JOURNAL


def sweep(
    source: SweepLike,
    out: str | os.PathLike[str],
    *,
    controllers: Any = None,
    forecaster: Any = None,
    sources: Any = (),
    rules: Any = (),
    processes: Any = (),
    metrics: Any = (),
    baseline: str | None = None,
    seeds: int | Sequence[int] | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    reuse: Sequence[str | os.PathLike[str]] = (),
    progress: Progress | None = None,
) -> Sweep:
    """Run a sweep, and save it in the folder `out`. Runs that `out` holds already are not redone.

    `source` is a sweep file, a dictionary with the same keys, or the folder of a saved sweep to
    repeat. `controllers`, `forecaster`, `sources`, `rules` and `processes` are as in `simulate`.
    `baseline` and `seeds` replace the file's keys, and `overrides` sets scenario keys at every
    point. `metrics` are functions from a trace to a number, or a dictionary of these by name.

    `jobs` is the number of processes, and `scheduler` is a Dask address or client to use instead.
    Equal runs are copied from the sweeps in the `reuse` folders. A run that fails is recorded with
    a warning, and is tried again the next time.
    """
    out = Path(out).absolute()  # A controller may change the working directory.
    others = [
        Path(folder).absolute() for folder in ([reuse] if isinstance(reuse, str | Path) else reuse)
    ]
    saved = _saved_sweep(source)
    plugins = {"sources": sources, "rules": rules, "processes": processes}
    with redirected(saved_input_files(saved) if saved else {}):
        if saved:
            grid = saved_grid(saved, overrides, seeds, **plugins)
        else:
            grid = load_grid(source, overrides, seeds, **plugins)
        if baseline is not None:
            shown = grid.presentation.model_copy(update={"baseline": baseline})
            grid = replace(grid, presentation=shown)
        campaign = Campaign(grid, *given(controllers, forecaster), metrics)
    files = sweep_files([metric.plugin.name for metric in campaign.metrics])
    with ThreadPoolExecutor(1) as meanwhile:  # Matplotlib loads while the workers start.
        meanwhile.submit(import_module, "greensim.report.figures.sweeps")
        result = campaign.run(out, jobs, scheduler, others, files, export_sweep, progress)
    failed = result.results.dropna(subset="error")
    if len(failed):
        first = failed.iloc[0]
        warn(
            f"{len(failed):,} of {len(result.results):,} runs failed. The first is point "
            f"{first['point']}, seed {first['seed']}: {first['error']}"
        )
    return result


def _saved_sweep(source: SweepLike) -> Path | None:
    """A bundled name wins over a folder, since `greensim sweep fig4 --out fig4` makes just that."""
    if isinstance(source, Mapping) or (isinstance(source, str) and source in bundled()):
        return None
    return Path(source) if os.path.isdir(source) else None  # noqa: PTH112


def _each(values: Any) -> list[str]:
    listed = [values] if isinstance(values, str | os.PathLike) else values
    return list(dict.fromkeys(map(str, listed)))


def _ascending(values: Sequence[float]) -> list[float]:
    return sorted(set(map(float, values)))


def _seeds(seeds: int | Sequence[int] | None) -> list[int]:
    if isinstance(seeds, int) and not 0 < seeds <= MOST_CASES:
        raise InputError(f"--seeds: write a count from 1 to {MOST_CASES:,}.")
    return list(
        range(1, seeds + 1) if isinstance(seeds, int) else dict.fromkeys(map(int, seeds or ()))
    )


def size(
    scenario: ScenarioLike,
    target_aos: float | None = None,
    *,
    delivered: Any = None,
    autonomy: Any = None,
    stretch: bool = False,
    mean_age: Any = None,
    max_gap: Any = None,
    max_down: Any = None,
    worst_month: bool = False,
    weather: Sequence[str | os.PathLike[str]] = (),
    seeds: int | Sequence[int] | None = None,
    share: float = 1.0,
    parts: str | os.PathLike[str] | None = None,
    parts_layout: Mapping[str, Any] | None = None,
    controller: Any = None,
    rules: Any = (),
    processes: Any = (),
    kinds: Sequence[str] | None = None,
    nodes: Sequence[str] = (),
    tilts: Sequence[float] = (),
    panels: Sequence[float] | None = None,
    batteries: Sequence[float] | None = None,
    price_per_m2: float = PRICE_PER_M2,
    price_per_wp: float | None = None,
    price_per_wh: float = PRICE_PER_WH,
    exhaustive: bool = False,
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Sizing:
    """Search for the cheapest panels and batteries that meet the requirements.

    `mean_age`, `max_gap` and `max_down` each take a duration such as "10min", a dictionary of
    these by name, or a list of both. They must hold in a `share` of the years in the `weather`
    files, for all `seeds`. Each of the `kinds`, and each of the `nodes`, is sized on its own: from
    a file of `parts`, or else in Wp and Wh. Without `kinds` or `nodes`, gateways and servers are.
    With tasks, every node that has no mains is, and the `controller` is timer and not lookahead.
    `delivered` is a share such as "99%" of each task's results, and `autonomy` a duration with no
    sun; they are given in the same ways. `stretch` also tries timer's tables that slow a node down.
    `parts_layout` may give that file's `encoding`, `sheet`, `header_row` and `decimal`.
    `panels` and `batteries` are factors on the scenario's sizes. With only a `target_aos`, one
    pair of them scales all kinds alike, by default from nine factors between 0.25 and 4.
    A run of a year or more must also hold in a second pass, which starts from its final state.
    The search skips some sizes, and the result's `notes` count them; `exhaustive` runs every size.
    `rules` and `processes` are as in `simulate`, and go on through the second pass.
    An unfinished sizing in `out` is taken up where it stopped.
    """
    out = anchored(out)
    loaded = load_scenario(scenario, rules=rules, processes=processes)
    if controller is None:
        controller = defaults.CONTROLLER if loaded.task else CONTROLLER
    loaded, (entrant,) = settle(loaded, [controller], None, None)
    if kinds is None:
        kinds = () if nodes else KINDS if loaded.task else SIZED_KINDS
    sized: Any = _each(kinds)
    brief = Brief(
        target_aos=None if target_aos is None else float(target_aos),
        delivered=as_texts(delivered),
        autonomy=as_texts(autonomy),
        stretch=bool(stretch),
        mean_age=as_texts(mean_age),
        max_gap=as_texts(max_gap),
        max_down=as_texts(max_down),
        worst_month=worst_month,
        weather=_each(weather),
        seeds=_seeds(seeds),
        share=float(share),
        parts=None if parts is None else str(parts),
        parts_layout=dict(parts_layout) if parts_layout else None,
        kinds=sized,
        nodes=_each(nodes),
        tilts=_ascending(tilts),
        panels=None if panels is None else _ascending(panels),
        batteries=None if batteries is None else _ascending(batteries),
        price_per_m2=float(price_per_m2),
        price_per_wp=None if price_per_wp is None else float(price_per_wp),
        price_per_wh=float(price_per_wh),
        exhaustive=exhaustive,
    )
    if brief.joint:
        brief = replace(brief, panels=list(brief.factors[0]), batteries=list(brief.factors[1]))
    job, cores = Job(loaded, entrant, brief), job_count(jobs)
    if out is None:
        return job.run(cores, progress, None)
    from greensim.report.page.write import write_report

    resuming = is_unfinished(out)
    kept = [JOURNAL] if resuming and not force else []
    with Claim(
        out,
        "sizing",
        as_files(job.scenario),
        SIZING_FILES,
        force or resuming,
        kept,
        brief=asdict(brief),
    ):
        sizing = job.run(cores, progress, out)
        export_sizing(sizing, out)
    write_report(out)
    return sizing
