"""Steps a second of the Gymnasium environments, resets included, on one core."""

from pathlib import Path

from benchmarks.release import output_of, released
from benchmarks.tables import ROOT, Rows, markdown, save

# A vector environment's step that only resets takes time, but is not counted.
_PROGRAM = """
import time, gymnasium, numpy as np, greensim.gym
env, count = {make}, {count}
action = np.tile(np.float32([0.9, 0.5, 0.2]), (count, 1)).squeeze()
env.reset(seed=0), env.step(action)
start = time.perf_counter()
env.reset(seed=1000)
for episode in range({episodes}):
    for slot in range(12):
        env.step(action)
    if episode < {episodes} - 1:
        env.reset() if count == 1 else env.step(action)
print(count * {episodes} * 12 / (time.perf_counter() - start))
"""
_VECTOR = 'gymnasium.make_vec("GreenSim-v1", num_envs=64{})'
_FIRST = 'gymnasium.make("GreenSim-v0")', 1, 200
_MANY = "`GreenSim-v1`, 64 side by side"
_CASES = {
    "`GreenSim-v0`": _FIRST,
    "`GreenSim-v1`, one environment": ('gymnasium.make("GreenSim-v1")', 1, 2000),
    _MANY: (_VECTOR.format(""), 64, 200),
    "The same, with `network_seed`": (_VECTOR.format(", network_seed=1"), 64, 200),
    "The same, with `episodes_per_network=1`": (_VECTOR.format(", episodes_per_network=1"), 64, 4),
}


def _rate(case: tuple[str, int, int], checkout: Path = ROOT) -> float:
    program = _PROGRAM.format(**dict(zip(("make", "count", "episodes"), case, strict=True)))
    return float(output_of(program, checkout))


def measure() -> None:
    rates = {label: _rate(case) for label, case in _CASES.items()}
    rows: Rows = [("Environment", "Steps per second", "Relative to `GreenSim-v0`")]
    rows += [
        (k, f"{rate:,.0f}", f"{rate / rates['`GreenSim-v0`']:.1f}x") for k, rate in rates.items()
    ]
    save("environments", markdown(rows))
    earlier = _rate(_FIRST, released())
    print(f"{_MANY}: {rates[_MANY] / earlier:.1f} times the release's v0")
