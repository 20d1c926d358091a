"""How soon the optimum is proven on the paper's network, and how tight the bound is where not."""

import math
from statistics import median
from typing import Any, NamedTuple

import greensim
from benchmarks.release import beside_the_release, output_of, released
from benchmarks.tables import ROOT, Rows, markdown, save

SEEDS = range(1, 51)
_FULL = {f"{kind}.initial_fraction": 1 for kind in ("gateways", "servers", "devices")}
_WIDE = {"applications.count": 50, "gateways.count": 50, "servers.count": 50}
_PAPER_LIMIT_S = 20
_BASE_TIMES = """
import statistics, greensim
base = greensim.load_scenario("base", {"controllers.milp.tie_break_budget": 0})
runs = [greensim.simulate(base, "milp", seed=seed, trace=False) for seed in range(51)]
print(statistics.median(run.summary["decision_s"].item() for run in runs[1:]))
"""


class Solved(NamedTuple):
    proven: bool
    seconds: float
    score: float
    bound: float


def solve(scenario: Any, seed: int, limit_s: float | None, **options: Any) -> Solved:
    """With the tie-break off. A proof counts only within the limit."""
    options |= {"tie_break_budget": 0} | ({"time_limit_s": limit_s} if limit_s else {})
    scenario = greensim.load_scenario(scenario, {"controllers.milp": options})
    row = greensim.simulate(scenario, "milp", seed=seed, trace=False).summary.iloc[0]
    proven = row["status"] == "optimal" and row["decision_s"] <= (limit_s or math.inf)
    score = row[f"{options.get('objective', 'worst')}_cost"]
    return Solved(proven, row["decision_s"], score, row["bound"])


def _base(**keys: Any) -> greensim.Scenario:
    return greensim.load_scenario("base", keys)


def _proofs(label: str, runs: list[Solved]) -> tuple[str, ...]:
    times = [run.seconds for run in runs if run.proven]
    slowest = f"{max(times):.2f} s" if times else ""
    usual = f"{median(run.seconds for run in runs) * 1e3:,.0f} ms"
    return label, f"{len(times)} of {len(runs)}", usual, slowest


def measure() -> None:
    rows: Rows = [("Instances", "Proven", "Median time", "Slowest proof")]
    for label, scenario in (
        ("Base scenario", _base()),
        ("Full batteries", _base(**_FULL)),
        ("Nine applications", _base(**{"applications.count": 9})),
    ):
        rows.append(_proofs(label, [solve(scenario, seed, 60) for seed in SEEDS]))
    for counts in ((1, 3, 5), (7,), (9,)):
        scenarios = [_base(**{"applications.count": count}) for count in counts]
        runs = [
            solve(s, seed, None, objective="mean", budget=6) for s in scenarios for seed in SEEDS
        ]
        label = f"Mean objective, with Fig. 4's budget: {', '.join(map(str, counts))} applications"
        rows.append(_proofs(label, runs))
    printed = {"formulation": "paper", "budget": math.inf}
    runs = [solve(_base(), seed, _PAPER_LIMIT_S, **printed) for seed in SEEDS[:3]]
    rows.append(_proofs(f'Base scenario, `formulation = "paper"`, {_PAPER_LIMIT_S} s', runs))
    turns = [[float(output_of(_BASE_TIMES, at)) for at in (ROOT, released())] for _ in range(3)]
    ours, theirs = map(min, zip(*turns, strict=True))
    beside_the_release("The base scenario's median proof", ours, theirs)
    save("solver", markdown(rows))
    save("bounds", markdown(_bounds()))


def _bounds() -> Rows:
    rows: Rows = [
        ("Scenario", "Lower bound", "`milp`", "Ratio of the means", "Largest ratio", "Mean time")
    ]
    sand_point = {"solar.file": "pvlib:703165TY.csv", "solar.tilt_deg": 55}
    for label, scenario, seeds in (
        ("1,000 slots", _base(**{"simulation.slots": 1000}), 3),
        ("50 applications, gateways and servers; 12 slots", _base(**_WIDE), 10),
        ("A year of `site`, at Greensboro", "site", 1),
        ("A year of `site`, at Sand Point", greensim.load_scenario("site", sand_point), 1),
    ):
        runs = [solve(scenario, seed, None, budget=3) for seed in SEEDS[:seeds]]
        _, seconds, score, bound = (sum(column) / seeds for column in zip(*runs, strict=True))
        ratios = score / bound, max(run.score / run.bound for run in runs)
        figures = (f"{figure:.3f}" for figure in (bound, score, *ratios))
        rows.append((label, *figures, f"{seconds:.0f} s"))
    return rows
