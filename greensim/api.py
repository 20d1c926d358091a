"""The public functions that both compute and publish."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any

from greensim.controllers.registry import given
from greensim.errors import warn
from greensim.experiments.pool import job_count
from greensim.experiments.results import Sweep
from greensim.experiments.simulate import Progress, anchored, settle
from greensim.experiments.sizing.brief import (
    CONTROLLER,
    FACTORS,
    PRICE_PER_M2,
    PRICE_PER_WH,
    SIZED_KINDS,
    Brief,
)
from greensim.experiments.sizing.result import Sizing
from greensim.experiments.sizing.search import Search
from greensim.experiments.sweep import Campaign
from greensim.report.export import SIZING_FILES, SWEEP_FILES, export_sizing, export_sweep
from greensim.scenario.grid import SweepLike, load_grid
from greensim.scenario.load import ScenarioLike, as_files
from greensim.trace.claim import Claim


def sweep(
    source: SweepLike,
    out: str | os.PathLike[str],
    *,
    controllers: Any = None,
    forecaster: Any = None,
    seeds: int | Sequence[int] | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    reuse: Sequence[str | os.PathLike[str]] = (),
    progress: Progress | None = None,
) -> Sweep:
    """Run a sweep file, or a dictionary with its keys. What `out` holds already is not redone.

    `controllers` and `forecaster` are as in `simulate`; `seeds` and `overrides` take the place of
    the file's. `scheduler` is a Dask address or client. Equal runs are copied from the sweeps in
    the `reuse` folders. A run that fails is recorded, with a warning, and tried again next time.
    """
    out = Path(out).absolute()  # A controller may change the working directory.
    others = [
        Path(folder).absolute() for folder in ([reuse] if isinstance(reuse, str | Path) else reuse)
    ]
    campaign = Campaign(load_grid(source, overrides, seeds), *given(controllers, forecaster))
    with ThreadPoolExecutor(1) as meanwhile:  # Matplotlib loads while the workers start.
        meanwhile.submit(import_module, "greensim.report.comparisons")
        result = campaign.run(
            Path(out), jobs, scheduler, others, SWEEP_FILES, export_sweep, progress
        )
    failed = result.results.dropna(subset="error")
    if len(failed):
        first = failed.iloc[0]
        warn(
            f"{len(failed):,} of {len(result.results):,} runs failed. The first is point "
            f"{first['point']}, seed {first['seed']}: {first['error']}"
        )
    return result


def size(
    scenario: ScenarioLike,
    target_aos: float,
    *,
    worst_month: bool = False,
    controller: Any = CONTROLLER,
    kinds: Sequence[str] = SIZED_KINDS,
    panels: Sequence[float] = FACTORS,
    batteries: Sequence[float] = FACTORS,
    price_per_m2: float = PRICE_PER_M2,
    price_per_wh: float = PRICE_PER_WH,
    exhaustive: bool = False,
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Sizing:
    """Search panel area against battery size for the cheapest that keep `worst_aos` at the target.

    `panels` and `batteries` are factors on the scenario's own sizes, for the nodes of these
    `kinds`. The search takes it that more never does harm; `exhaustive` runs every pair instead.
    """
    out = anchored(out)
    loaded, (entrant,) = settle(scenario, [controller], None, None)
    sized: Any = list(dict.fromkeys([kinds] if isinstance(kinds, str) else kinds))
    panels, batteries = (sorted(set(map(float, each))) for each in (panels, batteries))
    prices = float(price_per_m2), float(price_per_wh)
    brief = Brief(float(target_aos), worst_month, sized, panels, batteries, *prices, exhaustive)
    search, cores = Search(loaded, entrant, brief), job_count(jobs)
    if out is None:
        return search.run(cores, progress)
    inputs = as_files(search.scenario)
    with Claim(Path(out), "sizing", inputs, SIZING_FILES, force, brief=asdict(brief)):
        sizing = search.run(cores, progress)
        export_sizing(sizing, Path(out))
    return sizing
