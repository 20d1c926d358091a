"""Every result that the text of the paper's Section VIII-B gives as a number."""

from typing import NamedTuple


class Published(NamedTuple):
    figure: str
    x: int
    """The point on the figure's horizontal axis."""
    line: str
    """The controller, or the variant where the figure has only `milp`."""
    value: float
    derived: bool = False
    """The text gives it as a percentage of another number."""


def _points(figure: str, x: int, values: dict[str, float], derived: str = "") -> list[Published]:
    return [Published(figure, x, line, v, line in derived.split(",")) for line, v in values.items()]


def _all(*values: float) -> dict[str, float]:
    return dict(zip(("milp", "rhcop", "greedyol", "gmmpre", "random"), values, strict=False))


_STARVED = _all(*[6.5] * 5)
_GATEWAYS, _SERVERS, _BOTH = "unlimited gateways", "unlimited servers", "both unlimited"

WORST_AOS = [
    *_points("fig3a", 1, _STARVED),
    *_points("fig3a", 9, _all(1.58, 1.69, 1.83, 2.03, 3.43)),
    *_points("fig3b", 1, _STARVED),
    *_points("fig3b", 9, _all(1.22, 1.55, 1.71, 6.5 * 0.3585, 6.5 * 0.5031), "gmmpre,random"),
    *_points("fig3c", 1, _all(2.43, 2.59, 2.86)),
    *_points("fig3c", 9, _all(2.23, 2.61, 2.70)),
    *_points(
        "fig3d",
        1,
        _all(1.42, 6.5 / 4.3333, 6.5 / 4.4828, 6.5 / 3.7143, 6.5 / 1.3830),
        "rhcop,greedyol,gmmpre,random",
    ),
    *_points("fig3d", 9, _STARVED, "milp"),
    *_points("fig3e", 1, _all(2.47, 4.28)),
    *_points("fig3e", 7, {"rhcop": 2.61}),
    *_points("fig3e", 13, _all(2.50, 3.17)),
    *_points("fig3f", 20, _all(4.27, 4.41, 4.51)),
    *_points("fig3f", 100, _all(4.27 * 0.3841, 1.75, 1.83), "milp"),
    *_points("fig3g", 1, _all(3.71)),
    *_points("fig3g", 3, _all(2.38)),
    *_points("fig3g", 5, _all(4.06)),
    *_points("fig3h", 2, {_GATEWAYS: 1.09, _SERVERS: 1.42, _BOTH: 1.0}),
    *_points(
        "fig3h",
        10,
        {_GATEWAYS: 1.09 * 3.1284, _SERVERS: 1.42 * 2.2887, _BOTH: 1.0},
        f"{_GATEWAYS},{_SERVERS}",
    ),
]
SECONDS = [
    *_points("fig5", 1, _all(0.22, 17.73, 0.12)),
    *_points("fig5", 9, _all(4685.04, 1403.92, 0.78)),
]
RATIOS = {"rhcop": 1.07, "greedyol": 1.13, "gmmpre": 1.29, "random": 1.92}
# Fig. 4 at five applications.
LOWEST_MEAN_OVER_MIN_MAX, MIN_MAX_OVER_WORST_OF_LOWEST_MEAN = 0.8216, 0.9142
