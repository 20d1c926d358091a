"""Uses the sun's position to check a record's times and site, and to tell nights from gaps."""

from typing import Any

import numpy as np
from pvlib import solarposition

from greensim.arrays import Array
from greensim.model.network import DAY_S
from greensim.table.dates import dates

_LONGEST_STEP_S = 3 * 3600
# How far the light may peak from noon: a panel may face east or west, and a zone be wide.
_HOURS_OFF, _HOURS_OFF_ON_A_PANEL, _HOURS_OFF_BY_THE_CLOCK = 1.5, 3.0, 2.75
_NIGHT_COS_ZENITH, _MOST_AT_NIGHT = -0.1, 0.05
_LONGEST_NIGHT_S, _TWILIGHT_SHARE = 20 * 3600, 0.3


def cos_zenith(clock_s: Array, latitude: float, noon_h: float) -> Array:
    """Return the cosine of the sun's zenith angle. `noon_h` is the hour of mean solar noon."""
    days = dates(clock_s).day_of_year.to_numpy()
    hours = clock_s % DAY_S / 3600 - noon_h + solarposition.equation_of_time_spencer71(days) / 60
    place = np.radians(latitude), np.radians(15 * hours), solarposition.declination_spencer71(days)
    return np.cos(solarposition.solar_zenith_analytical(*place))


def solar_noon_h(facts: dict[str, Any], longitude: float | None = None) -> float | None:
    longitude = facts["longitude"] if longitude is None else longitude
    if longitude is None or facts["utc_offset_h"] is None:
        return None
    return float(12 + facts["utc_offset_h"] - longitude / 15) % 24


def peak_h(middles_s: Array, w_m2: Array, step_s: float) -> float | None:
    """Return the hour on which the light is centred (its circular mean).

    Return None if the light has no clear peak, or if the rows do not cover the whole day.
    """
    hours = (middles_s % DAY_S // 3600).astype(int)
    rows = np.bincount(hours, minlength=24)
    if np.count_nonzero(rows) * max(step_s / 3600, 1) < 20 or step_s > DAY_S / 4:
        return None
    light = np.nan_to_num(w_m2) / rows[hours]
    pull = light @ np.exp(2j * np.pi * middles_s / DAY_S)
    return float(np.angle(pull) * 12 / np.pi % 24) if abs(pull) > 0.2 * light.sum() else None


def blank_nights(middles_s: Array, w_m2: Array, step_s: float) -> Array:
    """Mark the rows of nights that were left blank, in a file where most midnights are blank.

    Such a run of blank rows contains a solar midnight, and has little light on either side.
    """
    blank, nights = np.isnan(w_m2), np.zeros(len(w_m2), bool)
    noon_h = peak_h(middles_s, w_m2, step_s) if blank.any() else None
    if noon_h is None or step_s > _LONGEST_STEP_S:
        return nights
    at_midnight = np.abs(middles_s % DAY_S - noon_h * 3600 + step_s / 4) % DAY_S
    at_midnight = np.abs(at_midnight - DAY_S / 2) <= step_s / 2
    if blank[at_midnight].sum() <= at_midnight.sum() / 2:
        return nights
    is_bright = np.pad(w_m2 > _TWILIGHT_SHARE * np.nanmax(w_m2), 1)
    for first, end in np.flatnonzero(np.diff(blank, prepend=False, append=False)).reshape(-1, 2):
        is_short = middles_s[end - 1] - middles_s[first] < _LONGEST_NIGHT_S
        is_night = at_midnight[first:end].any() or first == 0 or end == len(blank)
        nights[first:end] = is_short and is_night and not is_bright[[first, end + 1]].any()
    return nights


def _apart_h(a: float, b: float) -> float:
    return (a - b + 12) % 24 - 12


def _cause(facts: dict[str, Any], peak: float, late_h: float) -> str:
    flipped = solar_noon_h(facts, -facts["longitude"])
    if flipped is not None and abs(_apart_h(peak, flipped)) < _HOURS_OFF:
        return (
            "the longitude may have the wrong sign (east is positive), so try --longitude "
            f"{-facts['longitude']:g}"
        )
    true_h = _apart_h(facts["utc_offset_h"] + round(late_h), 0)
    zone = f"UTC{true_h:+g}" if true_h else "UTC"
    return (
        f"its times seem to be in {zone}. Check --timezone, --longitude and the time zone that "
        "the file states"
    )


def doubts(facts: dict[str, Any], start_s: Array, w_m2: Array) -> list[str]:
    """Notes on light that comes at the wrong time of day, each with a likely cause."""
    step_s, noon = facts["step_s"], solar_noon_h(facts)
    middles_s = start_s + step_s / 2
    peak = peak_h(middles_s, w_m2, step_s)
    if peak is None or step_s > _LONGEST_STEP_S:
        return []
    seen = f"the light peaks at {int(peak):02}:{int(peak % 1 * 60):02}"
    if noon is None:
        # A clock that is said to be UTC need not be near the site's.
        if facts["utc_offset_h"] == 0 or abs(_apart_h(peak, 12)) < _HOURS_OFF_BY_THE_CLOCK:
            return []
        return [
            f"{seen}, far from noon. The file's times may be in UTC, or in the time zone of "
            "another place. Give that zone with --timezone, and the site's --longitude"
        ]
    late_h = _apart_h(peak, noon)
    if abs(late_h) > (_HOURS_OFF_ON_A_PANEL if facts["plane"] == "tilted" else _HOURS_OFF):
        return [f"{seen}, {abs(late_h):.1f} h from solar noon: {_cause(facts, peak, late_h)}"]
    if facts["latitude"] is not None:
        edges = (
            cos_zenith(start_s + share * step_s, facts["latitude"], noon) for share in (0, 0.5, 1)
        )
        night = np.max(list(edges), axis=0) < _NIGHT_COS_ZENITH
        if (share := np.nansum(w_m2[night]) / np.nansum(w_m2)) > _MOST_AT_NIGHT:
            return [
                f"{share:.0%} of its light falls at night. The latitude may have the wrong sign "
                "(north is positive), or the days and months may be swapped. Check --latitude and "
                "--date-order"
            ]
    return []
