"""A finished run and its traces, as DataFrames."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter

from greensim.errors import InputError, suggest, warn
from greensim.model.network import Network
from greensim.scenario.load import SCENARIO, load_scenario
from greensim.scenario.schema import Scenario
from greensim.trace import manifest
from greensim.trace.folder import NETWORK, SUMMARY
from greensim.trace.tables import Trace

if TYPE_CHECKING:
    import pandas as pd


def optimum(runs: list[dict[str, Any]]) -> float | None:
    """The best `worst_aos` that any schedule can have, if a controller has proven it."""
    for run in runs:
        solver = run["solver"] or {}
        if solver.get("status") == "optimal" and solver.get("objective") == "worst":
            return float(run["worst_aos"])
    return None


def summary_rows(data: dict[str, Any]) -> list[dict[str, Any]]:
    """A flat row for each controller."""
    best = optimum(data["runs"])
    figures = ("p95_aos", "peak_aos", "served", "refused", "downtime")
    return [
        {
            "controller": run["controller"],
            "worst_aos": run["worst_aos"],
            "mean_aos": run["mean_aos"],
            "ratio": run["worst_aos"] / best if best and "partial" not in run else float("nan"),
            **{name: run[name] for name in figures},
            "status": (run["solver"] or {}).get("status"),
            "bound": (run["solver"] or {}).get("bound"),
            "decision_s": run["decision_s"],
            "wall_s": run["wall_s"],
            "lost": run.get("lost", 0),
            "latency_s": float("nan") if run.get("latency_s") is None else run["latency_s"],
        }
        for run in data["runs"]
    ]


class Run:
    """One scenario and seed under several controllers. `run["milp"]` is one's trace."""

    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        data: dict[str, Any],
        traces: dict[str, Path],
        complete: bool = True,
        keep_alive: object = None,
        checksums: Mapping[str, int] = {},
    ) -> None:
        self.scenario = scenario
        """As it was run. Simulating it gives the same again."""
        self.network = network
        """As it was drawn."""
        self.data = data
        """What `summary.json` holds."""
        self.complete = complete
        """Whether every controller came to the end."""
        self._folders, self._keep_alive, self._checksums = traces, keep_alive, checksums
        self._traces: dict[str, Trace] = {}

    @property
    def controllers(self) -> list[str]:
        """Their names."""
        return [run["controller"] for run in self.data["runs"]]

    @property
    def lower_bound(self) -> float | None:
        """No schedule has a lower `worst_aos`. Known after `simulate(..., bound=True)`."""
        return self.data.get("lower_bound")

    @property
    def traces(self) -> list[Trace]:
        """The traces that were kept."""
        return [self[name] for name in self.controllers if name in self._folders]

    @property
    def summary(self) -> pd.DataFrame:
        """The controllers side by side. `ratio` is to the optimum, where one was proven."""
        import pandas as pd

        rows = summary_rows(self.data)
        return pd.DataFrame(rows).set_index("controller") if rows else pd.DataFrame()

    @property
    def months(self) -> pd.DataFrame:
        """`worst_aos` within each month, a column for each controller. Empty for a short run."""
        import pandas as pd

        return pd.DataFrame({run["controller"]: run["months"] for run in self.data["runs"]})

    @property
    def batteries(self) -> pd.DataFrame:
        """By controller and node: the lowest charge, full cycles, days of autonomy, hours down."""
        import pandas as pd

        rows = [
            {"controller": run["controller"], "node": node, **figures}
            for run in self.data["runs"]
            for node, figures in run.get("batteries", {}).items()
        ]
        return (
            pd.DataFrame(rows).set_index(["controller", "node"]).astype(float)
            if rows
            else pd.DataFrame()
        )

    def __getitem__(self, controller: str) -> Trace:
        if controller not in self.controllers:
            raise InputError(
                f"the run has no {controller!r}. {suggest(controller, self.controllers)}"
            )
        if controller not in self._folders:
            raise InputError("the run kept no trace. Run it again with the trace on.")
        if controller not in self._traces:
            self._traces[controller] = Trace(
                self, controller, self._folders[controller], self._checksums
            )
        return self._traces[controller]

    def __repr__(self) -> str:
        return self._heading() + "\n" + self.summary.to_string()

    def _repr_html_(self) -> str:
        return f"<p>{self._heading()}</p>" + self.summary.to_html(float_format="%.3f", na_rep="")

    def _heading(self) -> str:
        kind = "Run" if self.complete else "Partial run"
        return f"{kind} of {self.data['slots']:,} slots, seed {self.data['seed']}"


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Open a run that `simulate` saved."""
    path = Path(folder)
    entries = manifest.read_manifest(path, "run")
    complete = entries.get("status") == "complete"
    if not complete and "summary" not in entries:
        raise InputError(
            f"{path}: this run is still going, or was cut off before it could close its files. "
            "Wait for it, or run it again with --force."
        )
    data = manifest.read_json(path / SUMMARY) if complete else entries["summary"]
    try:
        network = TypeAdapter(Network).validate_python(manifest.read_json(path / NETWORK))
        summary_rows(data)
        traces = {name: manifest.inside(path, name).absolute() for name in entries["traced"]}
        checksums = dict(entries.get("checksums", {}))
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise manifest.damaged(path, f"{type(error).__name__}: {error}") from None
    run = Run(load_scenario(path / SCENARIO), network, data, traces, complete, None, checksums)
    if not complete:
        reason = entries.get("reason", "it is still going, or was cut off")
        warn(f"{path}: this run is partial ({reason}). {unfinished(run)}".strip())
    return run


def unfinished(run: Run) -> str:
    """A sentence on the controllers that a partial run lacks, in whole or in part."""
    done = {entry["controller"]: entry.get("slots") for entry in run.data["runs"]}
    lacking = [
        f"{name} has {done[name]:,} slots" if name in done else f"{name} has no result"
        for name in run.scenario.simulation.controllers
        if done.get(name, 0) is not None
    ]
    return f"{'; '.join(lacking)}." if lacking else ""
