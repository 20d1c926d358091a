"""What all figures share: the look, colours that colour-blind readers can tell apart, saving."""

import functools
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib as mpl
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from greensim.errors import InputError
from greensim.files import write_whole

P = ParamSpec("P")

# Okabe and Ito's palette, with its yellow replaced by grey, which shows on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#888888")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<")
_USUAL_ORDER = ("lookahead", "greedyol", "rhcop", "greedyol-hold", "gmmpre", "", "milp", "random")
_MOST_TICKS = 30
# Matplotlib has seaborn's look built in, which spares a sweep most of a second of imports.
_LOOK = {"grid.color": ".9", "font.size": 11, "xtick.labelsize": 10, "ytick.labelsize": 10}
_LOOK |= {"legend.fontsize": 10, "axes.titlesize": 11, "axes.prop_cycle": mpl.cycler(color=COLOURS)}  # type: ignore[attr-defined]
AXIS_NAMES = {
    "worst_aos": "Worst mean age of service (slots)",
    "mean_aos": "Mean age of service (slots)",
    "decision_s": "Decision time of a run (s)",
}


class Plot(Figure):
    """A figure that pyplot does not keep alive, and that still shows in Jupyter."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=100)


def styled(plot: Callable[P, Figure]) -> Callable[P, Figure]:
    @functools.wraps(plot)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> Figure:
        with mpl.style.context(["seaborn-v0_8-whitegrid", _LOOK]):
            return plot(*args, **kwargs)

    return wrapper


def canvas(width: float, height: float, *grid: int, **options: Any) -> tuple[Figure, Any]:
    figure = Plot(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(*grid, **options)


def text(name: object, longest: int = 40) -> str:
    """A user's name as a label: not too long, not mathematics, and not hidden from legends."""
    label = str(name) if len(str(name)) <= longest else str(name)[: longest - 1] + "…"
    return (" " if label.startswith("_") else "") + label.replace("$", r"\$")


def looks(names: Iterable[str]) -> dict[str, tuple[str, str]]:
    """A colour and a marker for each name. A built-in controller has the same ones everywhere."""
    listed = list(dict.fromkeys(names))
    places = {name: _USUAL_ORDER.index(name) for name in listed if name in _USUAL_ORDER}
    free = (k for k in range(len(listed) + len(COLOURS)) if k not in places.values())
    places = {name: places[name] if name in places else next(free) for name in listed}
    return {n: (COLOURS[k % len(COLOURS)], MARKERS[k % len(MARKERS)]) for n, k in places.items()}


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label rows 0, 1, ... from the top, leaving some out if there are many."""
    step = -(-len(names) // _MOST_TICKS)
    axes.set_yticks(range(0, len(names), step), [text(name) for name in names[::step]])
    axes.set_ylim(len(names) - 0.5, -0.5)


def legend(figure: Figure, axes: Axes, title: str | None = None) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        figure.legend(handles, labels, title=title, loc="outside right center", frameon=False)


def render(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings(), mpl.rc_context({"pdf.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path}: name a .png, .pdf or .svg file.")
    write_whole(path, render(figure, path.suffix[1:].lower()))
