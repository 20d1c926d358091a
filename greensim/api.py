"""The public functions that both compute and publish."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from greensim.controllers.registry import FORECASTERS, choose
from greensim.errors import warn
from greensim.experiments.results import Sweep
from greensim.experiments.simulate import Progress
from greensim.experiments.sweep import Campaign
from greensim.report.export import SWEEP_FILES, export_sweep
from greensim.scenario.grid import SweepLike, load_grid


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
    campaign = Campaign(
        load_grid(source, overrides, seeds),
        None if controllers is None else choose(controllers),
        None if forecaster is None else FORECASTERS.given(forecaster),
    )
    others = [Path(folder) for folder in ([reuse] if isinstance(reuse, str | Path) else reuse)]
    result = campaign.run(Path(out), jobs, scheduler, others, SWEEP_FILES, export_sweep, progress)
    failed = result.results.dropna(subset="error")
    if len(failed):
        first = failed.iloc[0]
        warn(
            f"{len(failed):,} of {len(result.results):,} runs failed. The first is point "
            f"{first['point']}, seed {first['seed']}: {first['error']}"
        )
    return result
