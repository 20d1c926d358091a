"""How soon the optimum is proven, and how tight the lower bound is where it cannot be."""

import math
from statistics import median
from typing import Any

import greensim
from benchmarks.tables import TARGET_HEADER, Rows, for_the_record, markdown, save, target

SEEDS = range(1, 51)
_FULL = {f"{kind}.initial_fraction": 1 for kind in ("gateways", "servers", "devices")}
_NINE = {"applications.count": 9}
_PAPER_LIMIT_S = 60


def _solve(keys: dict[str, Any], seed: int, limit_s: float, **options: Any) -> tuple[bool, float]:
    """Whether the optimum was proven within the limit, and the seconds that it took."""
    options |= {"time_limit_s": limit_s, "tie_break_budget": 0}
    scenario = greensim.load_scenario("base", keys | {"controllers.milp": options})
    row = greensim.simulate(scenario, "milp", seed=seed, trace=False).summary.iloc[0]
    proven = row["status"] == "optimal" and row["decision_s"] <= limit_s
    return proven, row["decision_s"] if proven else limit_s


def measure() -> None:
    rows: Rows = [TARGET_HEADER]
    _solve({}, 0, 30)
    for label, keys, limit_s, goal in (
        ("Base scenario", {}, 30, 48),
        ("Nine applications", _NINE, 60, 45),
        ("Base scenario, full batteries", _FULL, 30, None),
    ):
        proofs, times = zip(*(_solve(keys, seed, limit_s) for seed in SEEDS), strict=True)
        measure = f"{label}: proven within {limit_s} s"
        slowest = max(s for proven, s in zip(proofs, times, strict=True) if proven)
        result = f"{sum(proofs)} of 50; median {median(times) * 1e3:.0f} ms"
        result += f", slowest proof {slowest:.1f} s"
        if goal:
            rows.append(target(measure, result, f"at least {goal}", sum(proofs) >= goal))
        else:
            rows.append(for_the_record(measure, result))
    ours = median(_solve({}, seed, _PAPER_LIMIT_S)[1] for seed in SEEDS[:10])
    reference = {"formulation": "paper", "budget": math.inf}
    printed = [_solve({}, seed, _PAPER_LIMIT_S, **reference) for seed in SEEDS[:10]]
    theirs = median(seconds for _, seconds in printed)
    result = f"{theirs:.1f} s; {sum(proven for proven, _ in printed)} of 10 proven"
    rows.append(for_the_record('Median of `formulation = "paper"`, seeds 1 to 10', result))
    ratio = theirs / ours
    rows.append(target("That over the default's", f"{ratio:,.0f}x", "at least 100x", ratio >= 100))
    save("solver", markdown(rows))
    save("bounds", markdown(_bounds()))


def _bounds() -> Rows:
    rows: Rows = [("Scenario", "Lower bound", "`lookahead`", "At most this far from the optimum")]
    wide = {"applications.count": 50, "gateways.count": 50, "servers.count": 50}
    for label, keys in (
        ("1,000 slots", {"simulation.slots": 1000}),
        ("50 applications, gateways and servers; 12 slots", wide),
        ("The same for 1,000 slots", wide | {"simulation.slots": 1000}),
    ):
        scenario = greensim.load_scenario("base", keys)
        runs = [
            greensim.simulate(scenario, "lookahead", seed=seed, trace=False, bound=True)
            for seed in SEEDS[:5]
        ]
        bound = sum(run.lower_bound or 0 for run in runs) / len(runs)
        score = sum(run.summary["worst_aos"].item() for run in runs) / len(runs)
        rows.append((label, f"{bound:.3f}", f"{score:.3f}", f"{score / bound - 1:.1%}"))
    return rows
