"""`lookahead` with modes, costs, transit, sensors of their own, and exp and table penalties."""

import numpy as np
import pytest

import greensim
from greensim.controllers.lookahead import worth
from greensim.leagues.families import arrivals
from greensim.model.ages import age_costs
from greensim.model.layout import new_ledger

# Prices alone, since the search and the rollouts could hide their faults.
PRICES = {"controllers.lookahead": {"horizon": 0, "rollout_work": 0, "objective": "mean"}}


def mode(name, upload_j, **keys):
    return {"name": name, "collectors": [{"name": "send", "upload_j": upload_j}], **keys}


def sensors(count, size, chance, modes, slots=200, **keys):
    application = {"name": "s", "each": "device", "mode": modes, **keys}
    keys = {"application": [application], "simulation.slots": slots}
    return greensim.load_scenario("sensors", arrivals(count, size, chance) | keys | PRICES)


def placements(scenario):
    run = greensim.simulate(scenario, "lookahead")
    assert not run.summary["refused"].item()
    return run.traces[0].placements


def usual_wait(table):
    return table["slot"].drop_duplicates().diff().median()


@pytest.mark.parametrize(
    "penalty", [None, {"power": 2}, {"exp": 0.5}, {"table": list(range(0, 90, 3))}], ids=str
)
def test_with_a_cost_it_waits_as_long_as_is_best(penalty):
    scenario = sensors(1, 1, 1, [mode("only", 0, cost=30)], penalty=penalty)
    ages = np.arange(1, 30)
    costs = age_costs(new_ledger(greensim.Simulation(scenario).view.network), 0, ages)
    means = (costs.cumsum() + 30) / ages
    assert means[int(usual_wait(placements(scenario))) - 1] < 1.02 * means.min()


@pytest.mark.parametrize(
    ("chance", "other", "best"),
    [
        (1, mode("other", 1, cost=3), "plain"),
        (1, mode("other", 1, loss=0.3), "plain"),
        (1, mode("other", 1, delay_s=2), "plain"),
        (0.1, mode("other", 0.2, cost=1), "other"),
        (0.1, mode("other", 0.2, loss=0.3), "other"),
        (0.1, mode("other", 0.2, delay_s=2), "other"),
        (0.1, mode("other", 0.9, loss=0.6), "plain"),
        (0.1, mode("other", 0.9, delay_s=9), "plain"),
    ],
)
def test_it_accepts_a_drawback_only_if_the_energy_is_worth_more(chance, other, best):
    for modes in ([mode("plain", 1), other], [other, mode("plain", 1)]):
        assert (placements(sensors(1, 8, chance, modes, 400))["mode"] == best).mean() > 0.8


def test_it_falls_back_on_another_mode_when_the_best_has_no_room():
    shared = mode("shared", 0)
    shared["collectors"][0]["cpu_mcycles"] = 1000
    scenario = sensors(2, 1, 1, [mode("own", 0, cost=0.2), shared], 20)
    keys = {"gateways.devices_per_slot": 2, "gateways.cpu_mcycles": 1000}
    by_slot = placements(greensim.load_scenario(scenario, keys)).groupby("slot")["mode"].agg(set)
    assert by_slot.tolist() == [{"own", "shared"}] * 19


def test_a_device_that_is_saved_for_one_mode_can_still_run_another():
    scenario = sensors(1, 4, 0, [mode("dear", 3), mode("cheap", 1)])
    simulation = greensim.Simulation(scenario)
    plan = simulation.view.believing(levels_j=[np.inf, 2]).plan()
    for stages in ([True, False], [False, True]):
        plan.buy(np.ones(1), np.zeros(2), stages=np.array(stages), hold=1)
    assert [embedding.mode for embedding in plan.embeddings] == ["cheap"]


@pytest.mark.parametrize("penalty", [{"exp": 0.25}, {"power": 3}], ids=str)
def test_under_a_steep_penalty_it_spreads_a_charge_over_the_whole_night(penalty):
    devices = {"per_gateway": 1, "battery_j": 8, "initial_fraction": 1, "panel_wp": 0.004}
    scenario = {
        "simulation": {"slots": 960, "slot_s": 900},
        "solar": {"file": "pvlib:723170TYA.CSV", "start": "04-10"},
        "gateways": {"count": 1, "mains": True},
        "servers": {"count": 0},
        "devices": devices,
        "application": [mode("s", 1, each="device", penalty=penalty)],
    }
    table = placements(greensim.load_scenario(scenario, PRICES))
    # Eight updates, spread evenly over a night of 13 hours, are 6 or 7 slots apart.
    assert table["slot"].diff().max() <= 12


def test_it_counts_what_a_rule_adds_to_a_modes_cost():
    class Carbon(greensim.Rule):
        def extra_cost(self, view, embedding, admitted):
            return {"dirty": 50, "clean": 7}[embedding.mode]

    scenario = sensors(1, 1, 1, [mode("dirty", 0), mode("clean", 0, cost=1)], 60)
    table = placements(greensim.load_scenario(scenario, rules=[Carbon]))
    assert set(table["mode"]) == {"clean"} and usual_wait(table) == 4


def test_it_chooses_between_modes_with_buffers():
    def pipeline(name, **keys):
        edges = [{"from": "send", "to": "p", "kbps": 1, "buffer": 1}]
        return mode(name, 0, processors=[{"name": "p"}], edges=edges, **keys)

    table = placements(sensors(1, 1, 1, [pipeline("dear", cost=20), pipeline("cheap", cost=5)], 60))
    assert set(table["mode"]) == {"cheap"} and usual_wait(table) == 3


def test_a_low_battery_is_saved_for_the_mode_that_needs_less_energy_for_a_result():
    scenario = sensors(1, 4, 0.4, [mode("low", 1, loss=0.6), mode("high", 2, loss=0.05)], 48)
    runs = (greensim.simulate(scenario, "lookahead", seed=seed) for seed in range(1, 9))
    spent_j = np.concatenate([run.energy.query("node == 'd0_0'")["spent_j"] for run in runs])
    assert (spent_j == 1).sum() < (spent_j == 2).sum() / 2


def test_each_sensor_spreads_out_its_own_harvest():
    nodes = [{"name": "g", "kind": "gateway", "mains": True, "devices_per_slot": 2}]
    for name, harvest_j in (("poor", 0.05), ("rich", 0.25)):
        own = {"battery_j": 6, "initial_j": 3, "harvest_j": harvest_j}
        nodes.append({"name": name, "kind": "device", "gateway": "g"} | own)
    keys = {"node": nodes, "application": [mode("s", 1, each="device")]}
    scenario = greensim.load_scenario(keys, PRICES | {"simulation.slots": 1000})
    ages = greensim.simulate(scenario, "lookahead", trace=False).data["runs"][0]["applications"]
    assert ages["s@poor"]["mean_aos"] < 1.02 * 10.5 and ages["s@rich"]["mean_aos"] < 1.02 * 2.5


@pytest.mark.parametrize(
    ("penalty", "same"),
    [({"above": 3}, {"table": [0, 0, 0, 1]}), ({"above": 1}, {"table": [0, 1]})],
)
def test_a_table_has_the_worth_of_the_penalty_that_it_spells_out(penalty, same):
    def indices(penalty):
        view = greensim.Simulation(sensors(1, 1, 1, [mode("m", 1, loss=0.3)], penalty=penalty)).view
        own = worth.WhittleIndices(view, new_ledger(view.network), "mean")
        return [own.worth(view.believing(ages=[age]), 2, 100)[0] for age in range(1, 9)]

    assert indices(same) == pytest.approx(indices(penalty)) and min(indices(same)) > 0


@pytest.mark.long
@pytest.mark.parametrize(
    ("count", "size", "chance", "modes", "best"),
    [
        (1, 2, 0.2, [mode("only", 1)], 3.8939),
        (1, 4, 0.4, [mode("low", 1, loss=0.6), mode("high", 2, loss=0.05)], 3.4898),
        (1, 4, 0.5, [mode("slow", 2, delay_s=1), mode("low", 1, loss=0.6)], 3.6478),
        (2, 2, 0.3, [mode("only", 1, loss=0.2)], 3.4646),
    ],
)
def test_it_is_near_the_best_online_policy(count, size, chance, modes, best):
    run = greensim.simulate(sensors(count, size, chance, modes, 20_000), "lookahead", trace=False)
    assert run.summary["mean_cost"].item() < 1.06 * best
