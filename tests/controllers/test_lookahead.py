import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from networks import FEW, SEEDS, any_network, result
from online import best_with_battery, shared_battery

import greensim
from greensim.controllers.lookahead import endgame, pacing
from greensim.leagues import drawn, regimes
from greensim.leagues.families import lossy
from greensim.leagues.table import SIMPLE

DECEMBER = {"solar.start": "12-01", "simulation.slots": 2016}


def mean_worst(scenario, controller, seeds):
    runs = (greensim.simulate(scenario, controller, seed=seed, trace=False) for seed in seeds)
    return np.mean([run.summary["worst_aos"].item() for run in runs])


def test_lookahead_is_near_the_optimum():
    best, ours = (mean_worst("base", name, range(20)) for name in ("milp", "lookahead"))
    assert best <= ours < 1.03 * best


@pytest.mark.parametrize(
    ("regime", "slots"),
    [
        *((regime, 12) for regime in (regimes.links, regimes.relays, regimes.several_devices)),
        *((regime, 600) for regime in (regimes.pipelines, regimes.any_host, regimes.losses)),
        *((regime, 600) for regime in (regimes.links, regimes.several_devices)),
    ],
)
def test_lookahead_beats_round_robin_off_the_papers_network(regime, slots):
    scenarios = [regime(seed) | {"simulation": {"slots": slots, "seed": seed}} for seed in range(5)]
    ours = sum(result(each, "lookahead", horizon=12)["worst_aos"] for each in scenarios)
    assert ours < sum(result(each, "round-robin")["worst_aos"] for each in scenarios)


@pytest.mark.parametrize("case", [(1, 1, 0.1), (2, 4, 0.3)])
def test_lookahead_rations_bursts_nearly_as_the_best_online_policy_does(case):
    _, choose = best_with_battery(*case, oldest=45)

    class Best(greensim.Controller):
        def decide(self, view):
            return np.flatnonzero(choose(view.ages, round(view.levels_j[1]))).tolist()

    run = greensim.simulate(shared_battery(*case), ["lookahead", Best], trace=False)
    ours, best = run.summary["mean_aos"]
    assert ours < 1.02 * best


def test_lookahead_rations_bursts_in_a_short_run_too():
    short = shared_battery(2, 4, 0.3) | {"simulation": {"slots": 48}}
    ours, theirs = (mean_worst(short, name, range(20)) for name in ("lookahead", "round-robin"))
    assert ours < 0.95 * theirs


def test_lookahead_evens_out_an_unlimited_battery():
    assert result(shared_battery(1, math.inf, 0.1), "lookahead")["mean_aos"] < 1.06 * 5.5


def test_the_objective_decides_between_the_worst_and_the_mean():
    scenario = greensim.load_scenario("sensors", lossy([1, 2, 5], [0.4, 0.95, 0.6]))
    fair, lean = (result(scenario, "lookahead", objective=name) for name in ("worst", "mean"))
    assert lean["mean_aos"] < 1.03 * 8.0981 < fair["mean_aos"]
    assert fair["worst_aos"] < 1.02 * fair["mean_aos"] < lean["worst_aos"]


def test_lookahead_risks_one_upload_where_one_will_do():
    keys = {"devices.loss": 0.2, "applications.collectors": 3, "simulation.slots": 100}
    for kind in ("gateways", "servers"):
        keys[kind] = {"battery_j": 1000, "initial_j": 1000, "panel_side_cm": 100}
    placements = (
        greensim.simulate(greensim.load_scenario("base", keys), "lookahead").traces[0].placements
    )
    assert placements.groupby(["slot", "application"])["device"].nunique().mean() < 1.05


@settings(max_examples=FEW)
@given(SEEDS)
def test_lookahead_on_prices_alone_serves_whatever_can_be_served(seed):
    run = greensim.simulate(
        greensim.load_scenario(any_network(seed, 80), {"controllers.lookahead.horizon": 0}),
        ["lookahead", "whittle"],
        trace=False,
    )
    ours, theirs = (entry["applications"] for entry in run.data["runs"])
    assert not run.summary["refused"].any()
    assert all(ours[name]["served"] for name in ours if theirs[name]["served"] > 5)


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("panel_side_cm", (45, 60, 80, 110, 160)),
        ("battery_wh", (150, 300, 600, 1200, 5000)),
        ("initial_fraction", (0.15, 0.4, 0.7, 1)),
    ],
)
def test_more_hardware_or_charge_does_no_harm(key, values):
    ages = []
    for value in values:
        keys = DECEMBER | {f"{kind}.{key}": value for kind in ("gateways", "servers")}
        ages.append(result(greensim.load_scenario("site", keys), "lookahead")["worst_aos"])
    assert all(more <= 1.02 * less for less, more in pairwise(ages)) and ages[-1] < ages[0]


def test_with_many_applications_a_short_run_is_no_worse_than_holding():
    keys = {f"{table}.count": 30 for table in ("applications", "gateways", "servers")}
    wide = greensim.load_scenario("base", keys)
    assert mean_worst(wide, "lookahead", range(4)) <= mean_worst(wide, "greedyol-hold", range(4))


def test_lookahead_serves_300_applications_without_a_refusal():
    keys = {"applications.count": 300, "gateways.count": 300, "servers.count": 300}
    entry = result(greensim.load_scenario("base", keys | {"simulation.slots": 40}), "lookahead")
    assert entry["refused"] == 0 and min(a["served"] for a in entry["applications"].values()) > 1


@pytest.mark.parametrize(
    ("start", "days", "most"), [("11-01", 61, 0.95), ("12-01", 14, 1.0), ("01-01", 31, 1.03)]
)
def test_lookahead_rations_through_winter_nights(start, days, most):
    """January is the start of the weather file, so there it has no past to learn from."""
    keys = {"solar.start": start, "simulation.slots": days * 288}
    winter = greensim.load_scenario("site", keys)
    ours, theirs = greensim.simulate(winter, ["lookahead", "by-charge"], trace=False).summary[
        "worst_aos"
    ]
    assert ours < most * theirs


@pytest.mark.parametrize("number", [1208, 1255])
def test_lookahead_does_not_hoard_what_the_idle_draw_will_take(number):
    """These hosts run empty at night whatever the controller does."""
    run = greensim.simulate(drawn.network(number), ["lookahead", *SIMPLE], seed=1001, trace=False)
    ours, *others = run.summary["worst_cost"]
    assert ours < 1.1 * min(others)


def test_applications_with_buffers_share_a_scarce_devices_uploads():
    keys, both = drawn.network(1276), ["lookahead", "round-robin"]
    ours, theirs = greensim.simulate(keys, both, trace=False).summary["worst_cost"]
    assert ours < 1.1 * theirs


def test_lookahead_does_not_see_tomorrows_sun(tmp_path):
    def placements(later):
        hours = np.arange(24 * 6)
        values = (
            600 * np.sin((hours % 24 - 6) * np.pi / 12).clip(0) * np.where(hours < 96, 1, later)
        )
        rows = (f"{1_700_006_400 + 3600 * h},{v:.0f}\n" for h, v in zip(hours, values, strict=True))
        (tmp_path / "sun.csv").write_text("time_start,ghi (W/m2)\n" + "".join(rows))
        keys = {"solar": {"file": tmp_path / "sun.csv"}, "simulation.slots": 288 * 6}
        return (
            greensim.simulate(greensim.load_scenario("site", keys), "lookahead")
            .traces[0]
            .placements
        )

    bright, dull = placements(1), placements(0.1)
    assert bright.query("slot <= 1152").equals(dull.query("slot <= 1152"))
    assert len(bright) > len(dull)


def test_lookahead_serves_heavier_applications_more_often_and_beats_holding():
    keys = {"simulation.slots": 600, "applications.weight": [1, 4], "devices.loss": 0.2}
    scenario = greensim.load_scenario("base", keys)
    assert mean_worst(scenario, "lookahead", range(6)) < mean_worst(
        scenario, "greedyol-hold", range(6)
    )
    run = greensim.simulate(scenario, "lookahead", seed=1, trace=False)
    light, *_, heavy = sorted(run.network.applications, key=lambda app: app.weight)
    served = {name: app["served"] for name, app in run.data["runs"][0]["applications"].items()}
    assert heavy.weight > light.weight and served[heavy.name] > served[light.name]


def test_one_more_slot_is_no_cliff_in_the_work_done(monkeypatch):
    work = []

    def counted(inner, size):
        return lambda *given, **named: (work.append(size(*given)), inner(*given, **named))[1]

    monkeypatch.setattr(pacing, "_solve", counted(pacing._solve, lambda *given: given[2]))
    monkeypatch.setattr(endgame, "anneal", counted(endgame.anneal, lambda *given: given[3] / 100))
    totals = []
    for slots in (3599, 3600, 3601):
        result(greensim.load_scenario("base", {"simulation.slots": slots}), "lookahead", steps=100)
        totals.append(sum(work) - sum(totals))
    assert 0 < max(totals) < 1.2 * min(totals)


@pytest.mark.parametrize(
    "keys",
    [
        {"applications.count": 20},
        {"applications.count": 6, "network.topology": "line", "network.link_send_j_per_mbit": 100},
        {"gateways.idle_power_w": 6, "servers.idle_power_w": 6},
    ],
    ids=str,
)
def test_lookahead_keeps_up_with_round_robin_where_there_is_little_to_ration(keys):
    scenario = greensim.load_scenario("base", keys | {"simulation.slots": 100})
    ours, theirs = (mean_worst(scenario, name, (1, 2, 3)) for name in ("lookahead", "round-robin"))
    assert ours < 1.03 * theirs


@pytest.mark.parametrize("number", [1108, 1139])
def test_rollouts_hand_over_where_the_prices_mislead(number):
    def cost(name, **options):
        seeded = (greensim.load_scenario(keys, {"simulation.seed": seed}) for seed in (1, 2, 3))
        return sum(result(scenario, name, **options)["worst_cost"] for scenario in seeded)

    keys = drawn.network(number)
    simple = min(map(cost, SIMPLE))
    with_rollouts, without = cost("lookahead"), cost("lookahead", rollout_work=0)
    assert with_rollouts < 1.03 * simple and with_rollouts < 0.95 * without


def test_a_choice_made_before_the_first_night_does_not_last():
    month = greensim.load_scenario("site", {"simulation.slots": 10 * 288})
    assert result(month, "lookahead")["worst_aos"] == pytest.approx(
        result(month, "lookahead", rollout_work=0)["worst_aos"]
    )
