"""Tables as LaTeX."""

import re
from typing import Any

import pandas as pd

from greensim.errors import InputError
from greensim.experiments.results import Sweep
from greensim.report.tables import Rows, frame_rows, metric_rows, run_rows
from greensim.trace.run import Run

_SPECIAL = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {"[": "{[}", "*": "{*}", "±": r"$\pm$"}
_SPECIAL |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SPECIAL |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_NUMBER = r"-|-?(\d[\d.,]*(e[-+]?\d+)?|inf)( ± \S+| s)?"


def escape(text: str) -> str:
    return " ".join(text.split()).translate(str.maketrans(_SPECIAL))


def _cell(text: str) -> str:
    if text == "-":
        return "--"
    return re.sub("^-", "$-$", escape(text)) if re.fullmatch(_NUMBER, text) else escape(text)


def _rows(result: Any, metric: str, decimals: int) -> Rows:
    if isinstance(result, Sweep):
        return metric_rows(result, metric, f".{decimals}f")
    if isinstance(result, Run):
        return run_rows(result, f".{decimals}f")
    if not isinstance(result, pd.DataFrame):
        raise InputError(
            f"a {type(result).__name__} is no table. Give a run, a sweep or a DataFrame."
        )
    unnamed = not any(result.index.names) and result.index.dtype.kind in "iu"
    names = [name or " " * (k + 1) for k, name in enumerate(result.index.names)]
    return frame_rows(result if unnamed else result.reset_index(names=names), f".{decimals}f")


def to_latex(
    result: Run | Sweep | pd.DataFrame, metric: str = "worst_aos", *, decimals: int = 2
) -> str:
    """A `tabular` for the booktabs package, of a run's summary or of any DataFrame.

    Of a sweep, it has the `metric` with its 95% interval, by point and controller.
    """
    header, *body = _rows(result, metric, decimals)
    numeric = (all(re.fullmatch(_NUMBER, row[k]) for row in body) for k in range(len(header)))
    first, *rest = (" & ".join(map(_cell, row)) + r" \\" for row in (header, *body))
    begin = rf"\begin{{tabular}}{{{''.join('lr'[right] for right in numeric)}}}"
    lines = [begin, r"\toprule", first, r"\midrule", *rest, r"\bottomrule", r"\end{tabular}"]
    return "\n".join(lines) + "\n"
