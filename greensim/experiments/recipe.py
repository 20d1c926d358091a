"""Keeps a sweep's plug-ins in its folder, and turns that folder into the same sweep again.

The copies are made when the sweep runs, so they are the code that gave its results.
"""

import inspect
import os
import pickletools
import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

import cloudpickle

from greensim.carried import Files, local_path
from greensim.controllers.registry import CONTROLLERS, FORECASTERS
from greensim.experiments.results import load_sweep, point_file
from greensim.imports import Imports
from greensim.plugins import Plugin, plural
from greensim.scenario.explain import validate
from greensim.scenario.grid import Grid, Point, SweepTable, presentation_of, seed_list
from greensim.scenario.load import load_scenario
from greensim.scenario.toml import plain
from greensim.trace import manifest

COPIES = "plugin-copies"
_BUILT_IN = {
    target: name for each in (CONTROLLERS, FORECASTERS) for name, target in each.built_in.items()
}


class Recipe:
    """What is needed to repeat a sweep. `entry` goes into sweep.json, and `files` into the folder.

    `given` are the plug-ins that must be passed again. `named` are those that the scenarios name.
    """

    def __init__(
        self, given: Sequence[Plugin], named: Iterable[Plugin], input_files: Files
    ) -> None:
        self._imports, self.files = Imports(), dict[str, bytes]()
        self._imports.add_modules(each.target.rpartition(":")[0] for each in named)
        references = [self._reference(each) for each in given]
        places = {declared: _normal(local_path(declared)) for declared in input_files}
        contents = {places[declared]: content for declared, content in input_files.items()}
        contents |= {_normal(path): content for path, content in self._imports.files.items()}
        contents |= {_file_of(each): each.source.encode() for each in given if each.source}
        # The copies keep their places relative to each other, so a plug-in finds what lies near it.
        depth = _shared_depth([*map(_normal, self._imports.folders), *(p.parent for p in contents)])

        def copy_of(path: Path) -> str:
            return "/".join([COPIES, *_normal(path).parts[depth:]])

        self.files |= {copy_of(path): content for path, content in contents.items()}
        by_kind: dict[str, dict[str, str]] = {}
        for each, reference in zip(given, references, strict=True):
            file = f"{copy_of(_file_of(each))}:" if each.source else ""
            by_kind.setdefault(plural(each.kind), {})[each.name] = file + reference
        self.entry = {
            "plugins": by_kind,
            "path": [copy_of(folder) for folder in self._imports.folders],
            "input_files": {declared: copy_of(place) for declared, place in places.items()},
            "libraries": sorted(self._imports.libraries),
        }

    def _reference(self, plugin: Plugin) -> str:
        """How to find the plug-in again: its class, a built-in name, "module:Class" or a pickle."""
        if plugin.source:
            self._imports.add_source(plugin.source)
            return str(plugin.target.rpartition(":")[2])
        target = plugin.target if isinstance(plugin.target, str) else _import_path(plugin.target)
        if target:
            self._imports.add_modules([target.rpartition(":")[0]])
            return _BUILT_IN.get(target, target)
        name, pickled = (
            f"{COPIES}/{plugin.kind}-{plugin.name}.pickle",
            cloudpickle.dumps(plugin.target),
        )
        self.files[name] = pickled
        words = {word for _, word, _ in pickletools.genops(pickled) if isinstance(word, str)}
        self._imports.add_modules(sorted(words & sys.modules.keys()))
        return name


def _normal(path: Path) -> Path:
    return Path(os.path.normpath(path.absolute()))


def _shared_depth(folders: list[Path]) -> int:
    """How many leading parts the folders share. The drive always counts as a shared part."""
    levels = zip(*(folder.parts[1:] for folder in folders), strict=False)
    return 1 + len(list(takewhile(lambda names: len(set(names)) == 1, levels)))


def _file_of(plugin: Plugin) -> Path:
    return _normal(Path(plugin.target.rpartition(":")[0]))


def _import_path(thing: Any) -> str | None:
    """Return "module:name" for a class or function at the top of an importable module."""
    if not (inspect.isclass(thing) or inspect.isfunction(thing)):
        return None
    home, name = thing.__module__, thing.__qualname__
    module = sys.modules.get(home)
    importable = home != "__main__" and getattr(module, "__spec__", None)
    return f"{home}:{name}" if importable and getattr(module, name, None) is thing else None


def saved_input_files(folder: Path) -> dict[str, Path]:
    """Where a saved sweep keeps each file that its plug-ins declared."""
    recipe = manifest.read_manifest(folder, "sweep").get("recipe", {})
    try:
        copies = recipe.get("input_files", {}).items()
        return {declared: manifest.inside(folder.absolute(), name) for declared, name in copies}
    except (AttributeError, TypeError) as error:
        raise manifest.damaged(folder / "sweep.json", repr(error)) from None


def saved_grid(
    folder: Path, overrides: Mapping[str, Any] | None, seeds: Any, **plugins: Any
) -> Grid:
    """The points of a saved sweep. Its plug-ins must be given again: a folder runs no code."""
    axes, plan = load_sweep(folder).axes, manifest.read_manifest(folder, "sweep")
    points = [
        Point(point["labels"], load_scenario(folder / point_file(k), overrides, **plugins))
        for k, point in enumerate(plan["points"])
    ]
    keys = {"scenario": "", "seeds": plan["seeds"] if seeds is None else plain(seeds)}
    listed = seed_list(validate(SweepTable, keys, str(folder)).seeds or [], str(folder))
    return Grid(str(folder), presentation_of(plan, overrides), axes, points, listed)
