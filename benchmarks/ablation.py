"""What `lookahead` loses without each of its parts.

Each case runs with all the parts, and then once without each part that can matter to it.
`python -m benchmarks ablation=20` takes 20 networks of each drawn family.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np
from loky import get_reusable_executor

import greensim
from benchmarks.tables import Rows, markdown, save
from greensim.controllers.lookahead import controller, pacing, rollouts
from greensim.leagues.families import Case, choose_cases

# Costs below this count as equal to it, since the chance of a violation can be 0.
_LEAST_COST = 0.01
_NAMED = ("paper", "links", "devices", "weights", "relays", "buffers", "lossy-links")
_SMALL = ("N=1 B=1 p=0.02", "N=2 B=2 p=0.3", "modes", "two-hosts")


def _never(*_: Any) -> None:
    return None


def _first_fit(_: Any, view: greensim.View, plan: Any, tariff: Any, *rest: Any) -> list[Any]:
    return [(tariff[0], np.ones(len(view.network.stages), bool))]


def _sleeps(network: greensim.Network) -> bool:
    return any(host.wake_j for host in network.hosts)


def _is_steep(network: greensim.Network) -> bool:
    return any(a.penalty.exp or (a.penalty.power or 1) > 1 for a in network.applications)


def _name(policy: rollouts.Policy) -> str:
    if isinstance(policy, pacing.Bid):
        return f"prices times {policy.price_factor:g} with a hold of {policy.hold:g}"
    return f"`{policy.__name__}`"


def _without(policy: rollouts.Policy) -> AbstractContextManager[Any]:
    return patch.object(rollouts, "POLICIES", [p for p in rollouts.POLICIES if p != policy])


# Each part's switch, and the networks on which it can matter.
_PARTS: dict[str, tuple[AbstractContextManager[Any], Callable[[greensim.Network], bool]]] = {
    "Rollouts": (patch.object(rollouts.Rollouts, "_review", _never), bool),
    "The last slots' search": (patch.object(controller, "can_search", _never), bool),
    "The exact policy": (patch.object(controller, "suits", _never), lambda n: len(n.nodes) <= 8),
    "Pooling": (patch.object(pacing, "_pooling", lambda _: 0.0), lambda n: len(n.hosts) > 2),
    "Steep prices": (patch.object(pacing.WhittleIndices, "any_is_steep", False), _is_steep),
    "Keeping hosts awake": (patch.object(pacing.Wakefulness, "keep", _never), _sleeps),
    "Choosing stages": (patch.object(pacing, "Stages", _never), lambda n: n.has_buffers),
    "Choosing modes": (patch.object(pacing.Modes, "offers", _first_fit), lambda n: n.has_modes),
}


def _cases(networks: int) -> Iterator[Case]:
    """None has a number or a seed on which the league reports."""
    yield from choose_cases(
        [*_NAMED, *(f"{f} 2001-{2000 + networks}" for f in ("drawn", "extended"))]
    )
    for case in choose_cases(_SMALL):
        yield replace(case, keys=case.keys | {"simulation.slots": 3000})
    for case, month in product(choose_cases(["year"]), (11, 12, 1, 2)):
        week = {"solar.start": f"{month:02}-15", "simulation.slots": 2016}
        yield replace(case, keys=case.keys | week)


def _run(case: Case) -> tuple[float, greensim.Network, set[rollouts.Policy]]:
    """The cost, the network, and the policies that won a race."""
    winners, race = set(), rollouts.Rollouts._race

    def noted(*arguments: Any) -> rollouts.Policy:
        winners.add(winner := race(*arguments))
        return winner

    with patch.object(rollouts.Rollouts, "_race", noted):
        ours = controller.Lookahead(objective=case.objective)
        run = greensim.simulate(case.scenario(2001), ours, trace=False)
    return max(run.summary[f"{case.objective}_cost"].item(), _LEAST_COST), run.network, winners


_RACING = {policy: f"Racing {_name(policy)}" for policy in rollouts.POLICIES[1:]}


def _changes(networks: int, k: int) -> dict[str, float]:
    """For case k, the logarithm of the factor by which the loss of each part raises the cost."""
    warnings.simplefilter("ignore", greensim.GreensimWarning)
    case, logs = [*_cases(networks)][k], {}
    cost, network, winners = _run(case)
    switches = {name: off for name, (off, matters) in _PARTS.items() if matters(network)}
    switches |= {name: _without(p) for p, name in _RACING.items() if p in winners}
    for name, off in switches.items():
        with off:
            logs[name] = np.log(_run(case)[0] / cost)
    return logs


def measure(networks: str = "50") -> None:
    numbers = range(len([*_cases(int(networks))]))
    cases = list(get_reusable_executor().map(partial(_changes, int(networks)), numbers))
    rows: Rows = [("Without", "Cases changed", "Their mean cost", "Worst change", "Best change")]
    for name in (*_PARTS, *_RACING.values()):
        changed = [logs[name] for logs in cases if abs(logs.get(name, 0)) > 1e-9]
        figures = (f"{np.expm1(f(changed or [0])):+.1%}" for f in (np.mean, np.max, np.min))
        rows.append((name, len(changed), *figures))
    save("ablation", markdown(rows))
