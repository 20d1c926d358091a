"""Simulate solar-powered IoT networks and the controllers that keep their results fresh.

The public API is what `__all__` lists, with the modules `greensim.plots` and `greensim.gym`.
Each name is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from greensim.version import __version__

if TYPE_CHECKING:
    from greensim.api import size, sweep
    from greensim.carried import local_path
    from greensim.controllers.base import Controller
    from greensim.controllers.registry import controller
    from greensim.controllers.view import View
    from greensim.errors import ControllerError, GreensimError, GreensimWarning, InputError
    from greensim.experiments.conformance import check_controller
    from greensim.experiments.export import export
    from greensim.experiments.league.table import league
    from greensim.experiments.results import Sweep, load_sweep
    from greensim.experiments.rule_check import check_rule
    from greensim.experiments.simulate import simulate
    from greensim.experiments.sizing.result import Sizing, load_sizing
    from greensim.experiments.stepping import Simulation
    from greensim.forecast.base import Forecaster
    from greensim.model.embedding import Embedding
    from greensim.model.network import Network
    from greensim.model.plan import Plan
    from greensim.model.rule import Rule
    from greensim.optimum.p1.constraints import Constraints
    from greensim.report.bundle import bundle
    from greensim.report.latex import to_latex
    from greensim.report.page.write import write_report
    from greensim.scenario.load import load_scenario
    from greensim.scenario.schema import Scenario
    from greensim.sources.feeds.own import Source
    from greensim.sources.processes.process import Process, WorldHandle
    from greensim.sources.sun.fit import fit_weather
    from greensim.trace.run import Run, Trace, load_run
    from greensim.weather.record import Irradiance, read_irradiance

_HOMES = {
    "api": ["size", "sweep"],
    "carried": ["local_path"],
    "controllers.base": ["Controller"],
    "controllers.view": ["View"],
    "errors": ["ControllerError", "GreensimError", "GreensimWarning", "InputError"],
    "experiments.conformance": ["check_controller"],
    "experiments.export": ["export"],
    "experiments.league.table": ["league"],
    "experiments.results": ["Sweep", "load_sweep"],
    "experiments.simulate": ["simulate"],
    "experiments.sizing.result": ["Sizing", "load_sizing"],
    "experiments.stepping": ["Simulation"],
    "forecast.base": ["Forecaster"],
    "model.network": ["Network"],
    "model.embedding": ["Embedding"],
    "model.plan": ["Plan"],
    "model.rule": ["Rule"],
    "optimum.p1.constraints": ["Constraints"],
    "controllers.registry": ["controller"],
    "experiments.rule_check": ["check_rule"],
    "sources.processes.process": ["Process", "WorldHandle"],
    "report.bundle": ["bundle"],
    "report.latex": ["to_latex"],
    "report.page.write": ["write_report"],
    "scenario.load": ["load_scenario"],
    "scenario.schema": ["Scenario"],
    "sources.sun.fit": ["fit_weather"],
    "sources.feeds.own": ["Source"],
    "weather.record": ["Irradiance", "read_irradiance"],
    "trace.run": ["Trace", "Run", "load_run"],
}

__all__ = [
    "Constraints",
    "Controller",
    "ControllerError",
    "Embedding",
    "Forecaster",
    "GreensimError",
    "GreensimWarning",
    "InputError",
    "Irradiance",
    "Network",
    "Plan",
    "Process",
    "Rule",
    "Run",
    "Scenario",
    "Simulation",
    "Sizing",
    "Source",
    "Sweep",
    "Trace",
    "View",
    "WorldHandle",
    "__version__",
    "bundle",
    "check_controller",
    "check_rule",
    "controller",
    "export",
    "fit_weather",
    "league",
    "load_run",
    "load_scenario",
    "load_sizing",
    "load_sweep",
    "local_path",
    "read_irradiance",
    "simulate",
    "size",
    "sweep",
    "to_latex",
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
