"""The units in which a file may give a harvest or a gain."""

_PREFIXES = {"n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}
POWER_W = {f"{prefix}W": size for prefix, size in _PREFIXES.items()}
ENERGY_J = {
    prefix + unit: size * joules
    for unit, joules in (("J", 1), ("Wh", 3600))
    for prefix, size in _PREFIXES.items()
}
HARVEST_UNITS = (*POWER_W, "dBm", *ENERGY_J)
GAIN_UNITS = ("ratio", "dB", "loss_dB")


def spelt(unit: str) -> str:
    return unit.strip().replace("\u00b5", "u").replace("\u03bc", "u")
