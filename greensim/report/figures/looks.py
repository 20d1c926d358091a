"""One colour, marker and line style for each controller, which it keeps in every figure."""

import zlib

from greensim.report.figures import style
from greensim.report.figures.style import Look
from greensim.report.legend import Legend

# The colours after the usual eight are from Paul Tol's palettes for colour-blind readers.
_COLOURS = (*style.COLOURS, "#332288", "#999933", "#882255", "#44AA99", "#997700")
_MARKERS = (*style.MARKERS, ">", "p", "h", "d")
_BUILT_IN = (
    *("lookahead", "greedyol", "rhcop", "greedyol-hold", "gmmpre", "max-weight", "milp", "random"),
    *("round-robin", "whittle", "drift-plus-penalty", "by-charge", "timer"),
)
# No built-in controller has these.
_OWN_COLOURS = ("#CC3311", "#AA4499", "#117733", "#EE3377", "#663333", "#7755EE", "#225555")


def _default(name: str, taken: set[str]) -> Look:
    """A user's controller gets a look from its name, and the next colour if that one is taken."""
    if name in _BUILT_IN:
        k = _BUILT_IN.index(name)
        return style.look(k)._replace(colour=_COLOURS[k], marker=_MARKERS[k])
    k = zlib.crc32(name.encode())
    turn = (_OWN_COLOURS[(k + step) % len(_OWN_COLOURS)] for step in range(len(_OWN_COLOURS)))
    colour = next((each for each in turn if each not in taken), _OWN_COLOURS[k % len(_OWN_COLOURS)])
    return style.look(k // len(_OWN_COLOURS))._replace(colour=colour)


def looks(legend: Legend) -> dict[str, Look]:
    """By name, for the controllers that are shown. To leave one out changes no other's look."""
    found: dict[str, Look] = {}
    if style.is_set("axes.prop_cycle"):
        found = {name: style.look(k) for k, name in enumerate(legend.everyone)}
    else:
        for name in sorted(legend.everyone):
            found[name] = _default(name, {look.colour for look in found.values()})
    for name, own in legend.appearances.items():
        usual = found[name]
        found[name] = usual._replace(
            colour=own.color or usual.colour, marker=own.marker or usual.marker
        )
    return {name: found[name] for name in legend.shown}
