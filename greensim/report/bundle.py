"""A folder to publish with a paper: sweeps, their code, and a script that repeats them."""

import os
import re
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from greensim.errors import InputError, warn
from greensim.experiments.results import Sweep, load_sweep
from greensim.trace import manifest
from greensim.trace.claim import Claim

_TEMPLATES = Path(__file__).parents[1] / "templates"
_DISTRIBUTION = "greensim-iot"

SweepLike = Sweep | str | os.PathLike[str]


def bundle(
    sweeps: SweepLike | Sequence[SweepLike], out: str | os.PathLike[str], *, force: bool = False
) -> Path:
    """Copy saved sweeps into the folder `out`, with all that a reader needs to repeat them.

    The bundle holds the scenarios, the plug-ins and their files, the results and the libraries'
    versions. Its script `repeat.py` runs the sweeps again and compares the rows. With `force`, an
    earlier bundle in `out` is replaced.
    """
    listed = [sweeps] if isinstance(sweeps, Sweep | str | os.PathLike) else list(sweeps)
    folders = _by_name([each.folder if isinstance(each, Sweep) else Path(each) for each in listed])
    plans = {name: _plan(folder) for name, folder in folders.items()}
    files = {
        f"{name}/{file}": content
        for name, folder in folders.items()
        for file, content in _contents(folder, plans[name]).items()
    }
    versions = _versions(plans)
    files["README.md"] = _readme(plans, versions).encode()
    files["requirements.txt"] = _requirements(plans, versions).encode()
    files["repeat.py"] = (_TEMPLATES / "repeat.py.txt").read_bytes()
    for folder in folders.values():
        if folder.resolve().is_relative_to(Path(out).resolve()):
            raise InputError(f"{out}: holds the sweep {folder}. Choose another folder for --out.")
    with Claim(Path(out), "bundle", files, [], force, sweeps=list(folders)):
        return Path(out)


def _by_name(folders: list[Path]) -> dict[str, Path]:
    if not folders:
        raise InputError("sweeps: the list is empty. Name at least one sweep's folder.")
    named: dict[str, Path] = {}
    for folder in folders:
        name = folder.resolve().name
        if named.setdefault(name, folder).resolve() != folder.resolve():
            raise InputError(f"{named[name]} and {folder} have the same name. Rename one of them.")
    return named


def _plan(folder: Path) -> dict[str, Any]:
    plan = manifest.read_manifest(folder, "sweep")
    if plan.get("status") != "complete" or not load_sweep(folder).complete:
        raise InputError(f"{folder}: this sweep is not finished. Run its command again first.")
    if "recipe" not in plan:
        raise InputError(
            f"{folder}: an earlier greensim saved this sweep without its plug-ins. Run its command "
            "again first."
        )
    for references in plan["recipe"]["plugins"].values():
        for name in (name for name, each in references.items() if each.endswith(".pickle")):
            warn(
                f"{folder}: {name} was given as an object, or defined in a script or notebook, so "
                "the bundle holds it as a pickle. A pickle cannot be read as text, and needs the "
                "same version of Python. For a readable copy, give it as FILE.py:NAME."
            )
    return plan


def _contents(folder: Path, plan: Mapping[str, Any]) -> dict[str, bytes]:
    """The manifest lists every file that a sweep may have. Of the figures, it has only some."""
    paths = {name: manifest.inside(folder, name) for name in ["sweep.json", *plan["files"]]}
    for name, path in paths.items():
        if path.is_symlink():
            raise manifest.damaged(folder / "sweep.json", f"{name} is a link to another file")
        if "/" in name and not path.is_file():
            raise manifest.damaged(folder / "sweep.json", f"there is no {name}")
    return {name: path.read_bytes() for name, path in paths.items() if path.is_file()}


def _versions(plans: Mapping[str, Any]) -> dict[str, str]:
    """Those that the sweeps ran with."""
    first, *others = (plan["versions"] for plan in plans.values())
    if any(each != first for each in (*others, manifest.versions())):
        warn(
            "these sweeps did not all run with the versions that are installed now. Where the "
            "first sweep recorded a version, requirements.txt has that one."
        )
    return dict(first)


def _requirements(plans: Mapping[str, Any], recorded: Mapping[str, str]) -> str:
    """What greensim needs and what the plug-ins import, each at one version."""
    needed = (line for line in metadata.requires(_DISTRIBUTION) or () if "extra ==" not in line)
    names = {re.split(r"[^\w.-]", line)[0] for line in needed}
    if modules := {name for plan in plans.values() for name in plan["recipe"]["libraries"]}:
        owners = metadata.packages_distributions()
        for module in sorted(modules - owners.keys()):
            warn(f"a plug-in imports {module}, which is not installed. Add it to requirements.txt.")
        names |= {owner.lower() for module in modules for owner in owners.get(module, ())}
    return "".join(f"{n}=={recorded.get(n) or metadata.version(n)}\n" for n in sorted(names))


def _readme(plans: Mapping[str, Any], versions: Mapping[str, str]) -> str:
    rows = []
    for name, plan in plans.items():
        controllers = dict.fromkeys(each for point in plan["points"] for each in point["digests"])
        counts = len(plan["points"]), len(plan["seeds"])
        cells = f"`{name}`", plan["title"], *counts, ", ".join(controllers)
        rows.append("| " + " | ".join(str(cell).replace("|", r"\|") for cell in cells) + " |")
    template = (_TEMPLATES / "bundle.md.txt").read_text("utf-8")
    return template.format(
        version=versions["greensim"], python=versions["python"], rows="\n".join(rows)
    )
