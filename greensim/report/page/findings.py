"""What stopped service, in a sentence."""

from collections import Counter

import pandas as pd

from greensim.trace.tally import NOT_CHOSEN

_SLIGHT = 0.1


def _main_cause(missed: pd.Series) -> str | None:
    """None where no rule stood much in the way."""
    rules = missed.drop(NOT_CHOSEN, errors="ignore")
    slight = rules.sum() == 0 or (
        rules.max() < _SLIGHT * missed.sum() and missed.idxmax() == NOT_CHOSEN
    )
    return None if slight else str(rules.idxmax())


def bottleneck(missed: pd.Series) -> str:
    """A sentence on missed services, which are given by cause."""
    total, rules = missed.sum(), missed.drop(NOT_CHOSEN, errors="ignore")
    if not total:
        return "No bottleneck: no service was missed."
    if not rules.sum():
        return "No bottleneck in the network: every missed service would have fitted."
    if not _main_cause(missed):
        return (
            f"No rule stood much in the way: {missed[NOT_CHOSEN] / total:.0%} of the {total:,} "
            "missed services would have fitted, but were not chosen, as when energy is saved for "
            f"later. Next comes {rules.idxmax()}, with {rules.max() / total:.0%}."
        )
    spared = missed.get(NOT_CHOSEN, 0) / total
    return (
        f"The bottleneck is {rules.idxmax()}: it stopped {rules.max() / total:.0%} of the "
        f"{total:,} missed services."
    ) + f" {spared:.0%} would have fitted, but were not chosen." * bool(spared >= 0.005)


def finding(missed: pd.DataFrame, parts: str) -> str:
    """The same for points or controllers, a row each. It names no cause that one denies."""
    causes = Counter(_main_cause(row) for _, row in missed.iterrows())
    if len(causes) <= 1 and set(causes) <= {_main_cause(missed.sum())}:
        return bottleneck(missed.sum())
    counts = (f"{cause or 'none'} for {count:,}" for cause, count in causes.most_common())
    return f"The bottleneck differs among the {len(missed):,} {parts}: {', '.join(counts)}."
