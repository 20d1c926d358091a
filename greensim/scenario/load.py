"""Scenarios from files and dictionaries, and back to files."""

import copy
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import tomli_w

from greensim.errors import InputError, suggest
from greensim.names import unify
from greensim.scenario import attachments, graphs
from greensim.scenario.checks.problems import problems
from greensim.scenario.explain import problems_error, validate
from greensim.scenario.fields import WAYS
from greensim.scenario.schema import FileKeys, Scenario
from greensim.scenario.toml import plain, read_toml, set_key

ScenarioLike: TypeAlias = "Scenario | Mapping[str, Any] | str | os.PathLike[str]"

SCENARIO = "scenario.toml"
_FROM_GRAPHS = ("network", "node", "link", "application")
_LATER = "(keys for the tables that graphs give)"


def bundled() -> dict[str, Path]:
    """The scenario and sweep files that come with greensim, by name."""
    package = Path(__file__).parents[1]
    folder = package / "bundled" if (package / "bundled").is_dir() else package.parent / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate(name: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """A file relative to `folder`, or else the bundled file that a bare name stands for."""
    path = folder / name
    if Path(name).suffix or len(Path(name).parts) != 1 or os.path.isfile(path):  # noqa: PTH113
        return path
    files = bundled()
    if str(name) not in files:
        raise InputError(f"{name}: no such file or bundled scenario. {suggest(name, files)}")
    return files[str(name)]


def load_scenario(source: ScenarioLike, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    `source` is a TOML file, the name of a bundled scenario, a dictionary with the same keys, or
    a scenario to start from. `overrides` sets dotted keys, such as `{"gateways.count": 5}`.
    """
    if isinstance(source, Scenario):
        return Portable.of(source).unpack(overrides or {})
    if isinstance(source, Mapping):
        return Portable(plain(dict(source)), "scenario", {}).unpack(overrides or {})
    path = locate(source)
    data = read_toml(path)
    _anchor(data, path.parent)
    return Portable(data, str(path), {}).unpack(overrides or {})


def _anchor(data: dict[str, Any], folder: Path) -> None:
    attachments.anchor(data, folder)
    graphs.anchor(data, folder)


def filled_in(scenario: Scenario) -> dict[str, Any]:
    """Every key that has a say, defaults included."""
    data = scenario.model_dump(exclude_none=True, by_alias=True)
    for table in data.values():
        for usual, *others in WAYS if isinstance(table, dict) else ():
            for name in usual if any(way[0] in table for way in others) else ():
                table.pop(name, None)
    if not scenario.weather:
        data["solar"] = {k: v for k, v in data["solar"].items() if k not in FileKeys.model_fields}
    if scenario.node is not None:
        del data["gateways"]["count"], data["servers"]["count"], data["devices"]["per_gateway"]
    if scenario.application is not None:
        del data["applications"]
    return data


def as_files(scenario: Scenario) -> dict[str, bytes]:
    """The files, by name, of a folder from which the scenario runs again as it is."""
    data, files = filled_in(scenario), {}
    for solar in attachments.tables_with_a_file(data):
        content = scenario.weather[solar["file"]]
        solar["file"] = attachments.saved_name(solar["file"], content)
        files[solar["file"]] = content
    return {SCENARIO: tomli_w.dumps(data).encode(), **files}


@dataclass(frozen=True)
class Portable:
    """A scenario in plain types, to be changed, or sent to another process or machine."""

    data: dict[str, Any]
    source: str
    weather: dict[str, bytes]

    @classmethod
    def of(cls, scenario: Scenario) -> "Portable":
        data = scenario.written()
        if scenario._with_graphs:
            data = {k: v for k, v in data.items() if k not in _FROM_GRAPHS} | scenario._with_graphs
        return cls(data, scenario.source, scenario.weather)

    def unpack(self, overrides: Mapping[str, Any], folder: Path = Path()) -> Scenario:
        """Check it, with these keys set. Their paths are relative to `folder`."""
        data, name = copy.deepcopy(self.data), self.source
        if "vary" in data or "seeds" in data:
            raise InputError(f"{name}: this is a sweep file. Run it with `greensim sweep`.")
        _anchor(data, Path())
        with_graphs, later = None, data.pop(_LATER, {})
        for dotted, value in overrides.items():
            table, *rest = dotted.split(".")
            if table in _FROM_GRAPHS[1:] and rest and rest[-1] != "graph":
                kept = plain(value)
                if rest[-1] == "file" and isinstance(kept, str):
                    kept = attachments.anchored(kept, folder)
                later = {k: v for k, v in later.items() if k != dotted} | {dotted: kept}
            else:
                set_key(data, dotted, value, name)
        _anchor(data, folder)
        if graphs.any_in(data):
            # The graphs are kept, so that a later change can still swap one for another.
            given, data = data, graphs.written_out(data, name)
            with_graphs = {k: given[k] for k in _FROM_GRAPHS if k in given} | {_LATER: later}
        for dotted, value in later.items():
            set_key(data, dotted, value, name)
        _anchor(data, folder)
        unify(data)
        files = attachments.read_files(data, self.weather, name)
        scenario = validate(Scenario, data, name)
        scenario._source, scenario._weather, scenario._with_graphs = name, files, with_graphs
        if found := problems(scenario):
            raise problems_error(name, found)
        return scenario
