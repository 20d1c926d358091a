"""Tables as LaTeX."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from greensim.errors import InputError
from greensim.experiments.results import Sweep
from greensim.report.legend import Legend
from greensim.report.tables import Rows, cell, frame_rows, plus_minus, run_rows, summary_to_show
from greensim.scenario.presentation import Math
from greensim.trace.run import Run

_SPECIAL = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {"[": "{[}", "*": "{*}", "±": r"$\pm$"}
_SPECIAL |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SPECIAL |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_SPECIAL |= {"²": r"\textsuperscript{2}", "°": r"\textdegree{}"}
_NUMBER = r"-|[-+]?(\d[\d.,]*(e[-+]?\d+)?|inf)( ± \S+| s)?"
_HIGHER_IS_BETTER = ("served", "delivered", "proven", "bound")

Point = tuple[list[str], dict[str, Any]]


def escape(text: str) -> str:
    pieces = re.split(r"(\$.*?\$)", text) if isinstance(text, Math) else [" ".join(text.split())]
    return "".join(
        piece if k % 2 else piece.translate(str.maketrans(_SPECIAL))
        for k, piece in enumerate(pieces)
    )


def _cell(text: str) -> str:
    if text == "-":
        return "--"
    if re.fullmatch(_NUMBER, text):
        return re.sub("^([-+])", r"$\1$", escape(text))
    return escape(text)


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _tabular(columns: str, header: list[str], body: list[str]) -> str:
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", _line(list(map(_cell, header)))]
    return "\n".join([*lines, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]) + "\n"


def _alignment(body: Rows, width: int) -> str:
    numeric = (all(re.fullmatch(_NUMBER, row[k]) for row in body) for k in range(width))
    return "".join("r" if is_numeric else "l" for is_numeric in numeric)


def _plain_table(rows: Rows) -> str:
    header, *body = rows
    lines = [_line(list(map(_cell, row))) for row in body]
    return _tabular(_alignment(body, len(header)), header, lines)


def _by_point(sweep: Sweep, table: pd.DataFrame) -> Iterator[Point]:
    """For each point, the values of the varied keys, and the table's row for each controller."""
    for point in sweep.results.drop_duplicates("point").to_dict("records"):
        rows = table[table["point"] == point["point"]].to_dict("records")
        yield [cell(point[axis], "g") for axis in sweep.axes], {r["controller"]: r for r in rows}


def _means(
    points: list[Point], metric: str, names: list[str], form: str, highest: bool
) -> Iterator[str]:
    """Means that print alike are all marked, since a reader cannot tell them apart."""
    for keys, rows in points:
        means = {n: rows[n][metric] for n in names if n in rows and pd.notna(rows[n][metric])}
        best = cell((max if highest else min)(means.values()), form) if len(means) > 1 else None
        cells = []
        for name in names:
            text = _cell(plus_minus(rows[name], metric, form) if name in means else "-")
            is_best = name in means and cell(means[name], form) == best
            cells.append(rf"\textbf{{{text}}}" if is_best else text)
        yield _line([*map(_cell, keys), *cells])


def _differences(sweep: Sweep, metric: str, names: list[str], form: str) -> Iterator[str]:
    pairs = sweep.compare(metric)
    for keys, rows in _by_point(sweep, pairs[pairs["baseline"] == sweep.baseline]):
        cells = [plus_minus(rows[n], "difference", form) if n in rows else "-" for n in names]
        signed = [f"+{text}" if text[0].isdigit() else text for text in cells]
        yield _line(list(map(_cell, keys + signed)))


def _sweep_table(sweep: Sweep, metric: str, legend: Legend, form: str, differences: bool) -> str:
    points = list(_by_point(sweep, summary_to_show(sweep, metric)))
    names, width = legend.shown, len(sweep.axes) + len(legend.shown)

    def heading(words: str) -> str:
        return _line([rf"\multicolumn{{{width}}}{{l}}{{\textit{{{words}}}}}"])

    highest = metric in (*_HIGHER_IS_BETTER, *sweep._presentation.higher_is_better)
    what = escape(legend.axis(metric))
    if len(names) > 1:
        what += f", {'highest' if highest else 'lowest'} in bold"
    body = [heading(what), *_means(points, metric, names, form, highest)]
    if differences and metric in sweep.metrics and set(names) - {sweep.baseline}:
        what = f"Paired difference from {escape(legend.name(sweep.baseline))}"
        body += [r"\midrule", heading(what), *_differences(sweep, metric, names, form)]
    keys = [keys for keys, _ in points]
    header = [*map(legend.axis, sweep.axes), *map(legend.name, names)]
    return _tabular(_alignment(keys, len(sweep.axes)) + "r" * len(names), header, body)


def to_latex(
    result: Run | Sweep | pd.DataFrame,
    metric: str = "worst_aos",
    *,
    decimals: int = 2,
    controllers: Any = None,
    labels: Mapping[str, str] | None = None,
    differences: bool = True,
) -> str:
    """Make a LaTeX `tabular` of a sweep, a run's summary or any DataFrame. It needs booktabs.

    A sweep's table has a row for each point and a column for each controller. It gives the mean of
    the `metric` with its 95% interval, and the best mean in each row is bold. Below that come the
    paired differences from the sweep's baseline, unless `differences` is false. `controllers` and
    `labels` are as in `plots.curves`.
    """
    form = f".{decimals}f"
    if isinstance(result, Sweep):
        return _sweep_table(result, metric, Legend(result, controllers, labels), form, differences)
    if isinstance(result, Run):
        legend, (header, *body) = Legend(result, controllers), run_rows(result, form)
        figures = {name: rest for name, *rest in body}
        return _plain_table([header, *([legend.name(n), *figures[n]] for n in legend.shown)])
    if not isinstance(result, pd.DataFrame):
        raise InputError(
            f"a {type(result).__name__} is not a table. Give a run, a sweep or a DataFrame."
        )
    unnamed = not any(result.index.names) and result.index.dtype.kind in "iu"
    names = [name or " " * (k + 1) for k, name in enumerate(result.index.names)]
    return _plain_table(frame_rows(result if unnamed else result.reset_index(names=names), form))
