"""The sunlight on a tilted panel, by pvlib."""

import warnings

import numpy as np
import pandas as pd
from pvlib import irradiance, solarposition

from greensim.arrays import Array
from greensim.errors import InputError
from greensim.weather.record import Irradiance
from greensim.weather.stamps import dates

_ALBEDO = 0.2


def _split(ghi: Array, sun: pd.DataFrame) -> Array:
    """The direct normal and the diffuse light, by DIRINT."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*dayofyear")  # pvlib's own use of pandas.
        dni = irradiance.dirint(pd.Series(ghi, sun.index), sun["zenith"], sun.index)
    dni = dni.fillna(0).to_numpy()
    return np.array([dni, (ghi - dni * np.cos(np.radians(sun["zenith"].to_numpy()))).clip(min=0)])


def on_panel(record: Irradiance, tilt_deg: float, azimuth_deg: float | None) -> Array:
    """W/m2 for each interval. With no azimuth, the panel faces the equator."""
    facts, ghi = record.facts, record.w_m2[0]
    if not tilt_deg:
        return ghi
    if facts["plane"] == "tilted":
        raise InputError(
            f"tilt_deg: {record.source} is for a tilted plane already. Remove the key."
        )
    for key, fact in (("latitude",) * 2, ("longitude",) * 2, ("timezone", "utc_offset_h")):
        if facts[fact] is None:
            raise InputError(f"{key}: a tilt needs it, and {record.source} has none. Add the key.")
    middles = dates(record.start_s + facts["step_s"] / 2 - facts["utc_offset_h"] * 3600)
    sun = solarposition.get_solarposition(middles, facts["latitude"], facts["longitude"])
    zenith, days = sun["apparent_zenith"].to_numpy(), middles.day_of_year.to_numpy()
    parts = record.w_m2[1:] if len(record.w_m2) == 3 else np.full((2, len(ghi)), np.nan)
    if (lacking := np.isnan(parts).any(axis=0) & ~np.isnan(ghi)).any():
        parts = np.where(lacking, _split(ghi, sun), parts)
    if azimuth_deg is None:
        azimuth_deg = 180.0 if facts["latitude"] >= 0 else 0.0
    total = irradiance.get_total_irradiance(
        tilt_deg,
        azimuth_deg,
        zenith,
        sun["azimuth"].to_numpy(),
        dni=parts[0],
        ghi=ghi,
        dhi=parts[1],
        dni_extra=irradiance.get_extra_radiation(days),
        albedo=_ALBEDO,
        model="haydavies",
    )
    return np.where(np.isnan(ghi), np.nan, np.nan_to_num(total["poa_global"]).clip(min=0))
