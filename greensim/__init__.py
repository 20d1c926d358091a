"""Simulate solar-powered IoT networks and the controllers that keep their results fresh.

The public API is what `__all__` lists, with the modules `greensim.plots` and `greensim.gym`.
Each name is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from greensim.version import __version__

if TYPE_CHECKING:
    from greensim.api import sweep
    from greensim.controllers.base import Controller
    from greensim.controllers.view import View
    from greensim.errors import ControllerError, GreensimError, GreensimWarning, InputError
    from greensim.experiments.results import Sweep, load_sweep
    from greensim.experiments.simulate import simulate
    from greensim.forecast.base import Forecaster
    from greensim.model.network import Network
    from greensim.model.plan import Embedding, Plan
    from greensim.report.page import write_report
    from greensim.scenario.load import load_scenario
    from greensim.scenario.schema import Scenario
    from greensim.trace.run import Run, Trace, load_run

_HOMES = {
    "api": ["sweep"],
    "experiments.results": ["Sweep", "load_sweep"],
    "report.page": ["write_report"],
    "controllers.base": ["Controller"],
    "controllers.view": ["View"],
    "errors": ["ControllerError", "GreensimError", "GreensimWarning", "InputError"],
    "experiments.simulate": ["simulate"],
    "forecast.base": ["Forecaster"],
    "model.network": ["Network"],
    "model.plan": ["Embedding", "Plan"],
    "scenario.load": ["load_scenario"],
    "scenario.schema": ["Scenario"],
    "trace.run": ["Run", "Trace", "load_run"],
}

__all__ = [
    "Controller",
    "ControllerError",
    "Embedding",
    "Forecaster",
    "GreensimError",
    "GreensimWarning",
    "InputError",
    "Network",
    "Plan",
    "Run",
    "Scenario",
    "Sweep",
    "Trace",
    "View",
    "__version__",
    "load_run",
    "load_scenario",
    "load_sweep",
    "simulate",
    "sweep",
    "write_report",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"greensim.{home}"), name)
    if name == "plots":
        return import_module("greensim.plots")
    raise AttributeError(f"module 'greensim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
