"""The keys of a sweep file that say how its results are shown. They change no run."""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from greensim.errors import InputError, suggest
from greensim.scenario.fields import Name, Table, key
from greensim.scenario.toml import dotted_keys


class Math(str):
    """A user's label with mathematics between dollar signs, which must not be escaped."""


def _plain_spaces(label: Any) -> Any:
    """Text that is copied from a paper often has no-break spaces, which a name may not have."""
    return " ".join(label.split()) if isinstance(label, str) else label


def _check_label(label: str) -> str:
    if "$" not in label or label.count("$") % 2:
        return label
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(label)
    except ValueError:
        raise ValueError(
            f"the text between the $ signs of {label!r} is not mathematics that matplotlib can "
            "draw. Correct it, or remove the $ signs."
        ) from None
    return Math(label)


def _check_colour(colour: Any) -> Any:
    from matplotlib.colors import is_color_like

    if colour is not None and not is_color_like(colour):
        raise ValueError(f'{colour!r} is not a colour. Write a name such as "red", or "#0072B2".')
    return colour


def _check_marker(marker: str) -> str:
    from matplotlib.markers import MarkerStyle

    if marker not in MarkerStyle.markers:
        raise ValueError(f'{marker!r} is not a matplotlib marker. Write one such as "o" or "^".')
    return marker


def _as_list(names: Any) -> Any:
    if isinstance(names, str):
        return [names]
    return list(names) if isinstance(names, tuple) else names


def _flattened(labels: Any) -> Any:
    return dict(dotted_keys(labels)) if isinstance(labels, Mapping) else labels


def _as_tables(shown: Any) -> Any:
    """Expand the short forms of `show` (a name, or a name with a label) to tables."""
    shown = _as_list(shown)
    if isinstance(shown, list) and all(isinstance(name, str) for name in shown):
        return {name: {} for name in shown}
    if not isinstance(shown, Mapping):
        raise ValueError("write a list of controllers' names, or a table with a label for each.")
    return {name: {"label": how} if isinstance(how, str) else how for name, how in shown.items()}


Label = Annotated[Name, BeforeValidator(_plain_spaces), AfterValidator(_check_label)]
Labels = Annotated[dict[Name, Label], BeforeValidator(_flattened)]
Names = Annotated[list[Name], BeforeValidator(_as_list)]
Pair = Annotated[
    list[Annotated[float, Field(allow_inf_nan=False)]], Field(min_length=2, max_length=2)
]


class Appearance(Table):
    label: Label | None = key(None, "The controller's name in figures and tables.")
    color: Annotated[Any, AfterValidator(_check_colour)] = key(
        None, "The controller's colour, in any form that matplotlib accepts."
    )
    marker: Annotated[str, AfterValidator(_check_marker)] | None = key(
        None, 'The controller\'s matplotlib marker, such as "o" or "^".'
    )


def _check_distinct(shown: dict[str, Appearance]) -> dict[str, Appearance]:
    labels = Counter(how.label or name for name, how in shown.items())
    for label, count in labels.most_common(1):
        if count > 1:
            raise ValueError(f"two controllers are labelled {label!r}. Change one label.")
    return shown


Shown = Annotated[
    dict[Name, Appearance], BeforeValidator(_as_tables), AfterValidator(_check_distinct)
]


class Presentation(Table):
    title: str = key("", "The title of the figures.")
    x_label: str = key(
        "", "The label of the figures' horizontal axis. By default it describes the varied key."
    )
    baseline: Name | None = key(
        None,
        "The controller that the others are compared with. By default it is `milp` if that runs, "
        "and otherwise the first controller.",
    )
    show: Shown = key(
        {},
        "The controllers that figures and LaTeX tables show, in order. Write a list of names, or a "
        "table that gives each a label, or a `label`, `color` and `marker`. By default all are "
        "shown.",
    )
    labels: Labels = key({}, "Your own axis labels, by varied key or by metric.")
    log: Names = key([], "The varied keys and the metrics that get a logarithmic axis.")
    higher_is_better: Names = key(
        [], "Your own metrics for which a LaTeX table marks the highest value, not the lowest."
    )
    published: dict[Name, list[Pair]] = key(
        {},
        "Published values of `worst_aos` to draw beside yours, as [x, value] pairs for each "
        "controller or variant.",
    )

    def check_axes(self, known: list[str], prefix: str = "") -> None:
        """Refuse a name that is not one of these varied keys and metrics."""
        for which in ("labels", "log", "higher_is_better"):
            for name in getattr(self, which):
                if name not in known:
                    raise InputError(
                        f"{prefix}{which}: {name!r} is neither a varied key nor a metric. "
                        f"{suggest(name, known)}"
                    )
