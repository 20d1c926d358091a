"""Writes a run's folder so that it never looks complete before it is."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from greensim.errors import InputError
from greensim.files import write_whole
from greensim.model.network import Network
from greensim.scenario.load import as_files
from greensim.scenario.schema import Scenario
from greensim.trace import manifest

TABLES = ("ages", "energy", "placements", "events")
SUMMARY, NETWORK = "summary.json", "network.json"


def to_json(data: Any) -> str:
    return json.dumps(data, indent=2, allow_nan=False)


def _spell_inf(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    return {name: "inf" if value == math.inf else value for name, value in pairs}


class RunFolder:
    """The manifest's status is "running", then "complete" or "partial"."""

    def __init__(
        self, path: Path, scenario: Scenario, network: Network, traced: Sequence[str], force: bool
    ) -> None:
        self.path, self._traced = path, list(traced)
        inputs = as_files(scenario)
        inputs[NETWORK] = json.dumps(asdict(network, dict_factory=_spell_inf)).encode()
        tables = [f"{name}/{table}.parquet" for name in traced for table in TABLES]
        self._files = [*inputs, SUMMARY, *tables]
        self._lock = manifest.lock(path)
        try:
            self._clear(force)
            for name, content in inputs.items():
                write_whole(path / name, content)
        except BaseException:
            self._lock.release()
            raise

    def _clear(self, force: bool) -> None:
        """Refuse before touching anything; then remove an earlier run's files, and only those."""
        old: list[str] = []
        if manifest.kind_of(self.path):
            old = [str(name) for name in manifest.read_manifest(self.path, "run").get("files", [])]
            if not force:
                raise InputError(
                    f"{self.path}: holds a run already. Choose another folder, or replace it "
                    "with --force (force=True in Python)."
                )
            if manifest.is_our_report(self.path / manifest.REPORT):
                old.append(manifest.REPORT)
        doomed = [manifest.inside(self.path, name) for name in old]
        for name in self._files:
            path = manifest.inside(self.path, name)
            if (name not in old and (path.exists() or path.is_symlink())) or path.parent.is_file():
                raise InputError(
                    f"{path}: is in the way, and greensim did not write it. Move it, or choose "
                    "another folder."
                )
        self._mark("running", files=sorted({*old, *self._files}))
        (self.path / SUMMARY).unlink(missing_ok=True)
        for path in doomed:
            path.unlink(missing_ok=True)
            with suppress(OSError):
                path.parent.rmdir()
        self._mark("running")

    def _mark(self, status: str, **entries: Any) -> None:
        entries.setdefault("files", self._files)
        manifest.write_manifest(self.path, "run", status=status, traced=self._traced, **entries)

    def finish(self, summary: dict[str, Any]) -> None:
        write_whole(self.path / SUMMARY, to_json(summary) + "\n")
        self._mark("complete")
        self._lock.release()

    def abandon(self, summary: dict[str, Any], reason: str) -> None:
        """Keep what there is. A partial summary lives in the manifest, never in summary.json."""
        with suppress(OSError):  # On a full disk the status stays "running".
            (self.path / SUMMARY).unlink(missing_ok=True)
            self._mark("partial", reason=reason, summary=summary)
        self._lock.release()
