"""Sets the sweeps of `make paper` beside the paper: `python -m benchmarks.reproduction FOLDER`."""

import shutil
import sys
from pathlib import Path
from typing import Any

import pandas as pd

import greensim
from benchmarks import published
from benchmarks.tables import RESULTS, TABLES, Rows, markdown, save
from greensim.report.tables import plus_minus
from greensim.sweeps.statistics import ratio_interval

Sweeps = dict[str, greensim.Sweep]

# The figures that draw every controller against a property of the network.
_POOLED = ("fig3a", "fig3b", "fig3c", "fig3d", "fig3f", "fig3g")
_PICTURES = {f"fig3{k}": (f"fig3{k}", "worst_aos") for k in "abcdefgh"}
_PICTURES |= {"fig4": ("fig4", "worst_aos"), "fig4-mean": ("fig4", "mean_aos")}
_PICTURES |= {"fig5": ("fig5", "decision_s")}


def _ours(sweep: greensim.Sweep, x: float, name: str) -> Any:
    table, line = sweep.summary, "variant" if "variant" in sweep.axes else "controller"
    return table[(table[sweep.axes[0]] == x) & (table[line] == name)].iloc[0]


def _verdict(theirs: float, low: float, high: float) -> str:
    """The paper prints two decimals."""
    if low - 0.005 <= theirs <= high + 0.005:
        return "agrees"
    return "higher" if theirs < low else "lower"


def _spelt(mean: float, _: float, high: float) -> str:
    return f"{mean:.3f} ± {high - mean:.3f}"


def _points(sweeps: Sweeps) -> str:
    rows: Rows = [("Fig.", "Point", "Line", "Paper", "greensim", "Verdict")]
    for figure, sweep in sweeps.items():
        for line, x, value in sweep.published.sort_values("x", kind="stable").to_numpy():
            row, point = _ours(sweep, x, line), f"`{sweep.axes[0]}` = {x:g}"
            is_derived = line in published.DERIVED.get((figure, x), ())
            theirs = f"{value:.2f}†" if is_derived else f"{value:.2f}"
            verdict = _verdict(value, row["worst_aos_low"], row["worst_aos_high"])
            rows.append((figure[3:], point, line, theirs, plus_minus(row, "worst_aos"), verdict))
    agreeing = sum(row[-1] == "agrees" for row in rows)
    heading = f"{agreeing} of these {len(rows) - 1} published values lie within our interval.\n\n"
    return heading + markdown(rows)


def _by_seed(results: pd.DataFrame) -> pd.DataFrame:
    return results.pivot_table("worst_aos", "seed", "controller", sort=False)


def _base(sweeps: Sweeps) -> pd.DataFrame:
    return sweeps["sensitivity"].summary.query("variant == 'defaults'").set_index("controller")


def _ratios(sweeps: Sweeps) -> Rows:
    pooled = _by_seed(pd.concat(sweeps[name].results for name in _POOLED))
    rows: Rows = [("Controller", "Paper", "Base scenario", "Verdict", "Pooled", "Verdict")]
    for name, row in _base(sweeps).drop(["milp", "lookahead"]).iterrows():
        base = row["ratio"], row["ratio_low"], row["ratio_high"]
        wide = ratio_interval(pooled[name].to_numpy(), pooled["milp"].to_numpy())
        theirs, cells = published.RATIOS.get(str(name)), []
        for figures in (base, wide):
            cells += [_spelt(*figures), _verdict(theirs, *figures[1:]) if theirs else ""]
        rows.append((f"`{name}`", theirs or "", *cells))
    return rows


def _objectives(sweeps: Sweeps) -> Rows:
    five = sweeps["fig4"].results.query("`applications.count` == 5").set_index(["variant", "seed"])
    fair, lean = five.loc["min-max"], five.loc["min-mean"]
    rows: Rows = [("Fig. 4, five applications", "Paper", "greensim", "Verdict")]
    for label, theirs, top, bottom in (
        (
            "Mean age of `min-mean` / worst age of `min-max`",
            published.LOWEST_MEAN_OVER_MIN_MAX,
            lean["mean_aos"],
            fair["worst_aos"],
        ),
        (
            "Worst age of `min-max` / worst age of `min-mean`",
            published.MIN_MAX_OVER_WORST_OF_LOWEST_MEAN,
            fair["worst_aos"],
            lean["worst_aos"],
        ),
    ):
        figures = ratio_interval(top.to_numpy(), bottom.to_numpy())
        rows.append((label, theirs, _spelt(*figures), _verdict(theirs, *figures[1:])))
    return rows


def _times(sweeps: Sweeps) -> Rows:
    rows: Rows = [("Applications", "Controller", "Paper (s)", "greensim (s)")]
    for count, theirs in published.SECONDS.items():
        for name in (*theirs, "lookahead"):
            row, paper = _ours(sweeps["fig5"], count, name), theirs.get(name)
            ours = "{:.2g} ({:.2g} to {:.2g})".format(*row.filter(like="decision_s"))
            rows.append((count, f"`{name}`", f"{paper:,}" if paper else "", ours))
    return rows


def _proofs(sweeps: Sweeps) -> str:
    # Fig. 4 and 5 have the runs of Fig. 3d, and those of the solver's table.
    own = (sweep.results for name, sweep in sweeps.items() if name not in ("fig4", "fig5"))
    runs = pd.concat(own).query("controller == 'milp'")
    rest = runs[runs["status"] != "optimal"]
    text = (
        f"In Fig. 3 and the sensitivity sweep, {len(runs) - len(rest):,} of `milp`'s {len(runs):,} "
        "results are proven optimal."
    )
    if len(rest):
        gap = (rest["worst_aos"] / rest["bound"] - 1).mean()
        text += f" An unproven result is on average {gap:.1%} above its lower bound."
    return text + "\n"


def _sensitivity(sweeps: Sweeps) -> Rows:
    others = ["rhcop", "greedyol", "greedyol-hold"]
    rows: Rows = [("Reading", "Optimum", *(f"`{name}`" for name in others))]
    for variant, table in sweeps["sensitivity"].summary.groupby("variant", sort=False):
        table = table.set_index("controller")
        ratios = (f"{ratio:.2f}" for ratio in table.loc[others, "ratio"])
        rows.append((variant, plus_minus(table.loc["milp"], "worst_aos"), *ratios))
    return rows


def compare(folder: Path) -> None:
    sweeps = {path.name: greensim.load_sweep(path) for path in sorted(folder.glob("*/"))}
    texts = {"points": _points(sweeps), "proven": _proofs(sweeps)}
    for table in (_ratios, _objectives, _times, _sensitivity):
        texts[table.__name__[1:]] = markdown(table(sweeps))
    (folder / "comparison.md").write_text("\n".join(texts.values()), "utf-8")
    # Only the full run may find its way into the docs.
    if folder.resolve() == RESULTS / "paper" and sweeps["fig3a"].results["seed"].nunique() == 50:
        for name, text in texts.items():
            save(name, text)
        for name, (sweep, metric) in _PICTURES.items():
            shutil.copy(folder / sweep / f"{metric}.png", TABLES / f"{name}.png")
    print(f"The comparison with the paper is in {folder / 'comparison.md'}")


if __name__ == "__main__":
    compare(Path(sys.argv[1]))
