"""What a tilted panel gets from coarse or bare weather data, over that from the full file."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import greensim
from benchmarks.tables import Rows, markdown, save
from greensim.scenario.world.world import World

_SITES = {
    "Miami": ("12839.tm2", 25),
    "Greensboro": ("723170TYA.CSV", 36),
    "Sand Point": ("703165TY.csv", 55),
}
_STEPS = {"Hourly": "h", "Three-hourly": "3h", "Daily": "D", "Monthly": "MS"}


def _harvests_j(**solar: Any) -> np.ndarray:
    """In December, and in the year."""
    keys = {f"solar.{name}": value for name, value in solar.items()}
    keys |= {"simulation.slot_s": 3600, "simulation.slots": 8760}
    hourly_j = World(greensim.load_scenario("site", keys)).foresee().harvest_j[:, 0]
    return np.array([hourly_j[-744:].sum(), hourly_j.sum()])


def measure() -> None:
    rows: Rows = [("Site, latitude and tilt", *_STEPS)]
    for site, (name, tilt_deg) in _SITES.items():
        record, cells = greensim.read_irradiance(f"pvlib:{name}"), []
        keys = {key: record.facts[key] for key in ("latitude", "longitude")}
        keys |= {"timezone": f"UTC{record.facts['utc_offset_h']:+g}", "tilt_deg": tilt_deg}
        true_j = _harvests_j(file=f"pvlib:{name}", tilt_deg=tilt_deg)
        for step in _STEPS.values():
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "sun.csv")
                record.series.resample(step).mean().to_csv(path, index_label="start")
                cells.append("{:.2f}, {:.2f}".format(*_harvests_j(file=str(path), **keys) / true_j))
        rows.append((f"{site}, {keys['latitude']:.0f}°, {tilt_deg}°", *cells))
    save("coarse", markdown(rows))
