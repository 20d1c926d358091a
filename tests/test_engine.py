import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from networks import FEW, SEEDS, tiny
from oracle import Oracle

import greensim
from greensim.controllers.registry import CONTROLLERS

EVERY = list(CONTROLLERS.built_in)
ONLINE = [name for name in EVERY if name != "milp"]


class Script(greensim.Controller):
    def __init__(self, decide):
        self.decide = decide


@settings(max_examples=FEW)
@given(SEEDS)
def test_energy_is_conserved_and_no_admitted_schedule_breaks_a_rule(seed):
    scenario = tiny(seed, slots=6, applications=3)
    oracle = Oracle(scenario)
    for trace in greensim.simulate(scenario, EVERY).traces:
        levels = oracle.start
        for slot, energy in trace.energy.groupby("slot"):
            drawn = energy[["spent_j", "wasted_j", "idle_j", "loss_j"]].sum(axis=1)
            balance = list(levels.values()) + energy["harvested_j"] - drawn
            np.testing.assert_allclose(energy["level_j"], balance, atol=1e-8)
            rows = trace.placements[trace.placements["slot"] == slot].drop(columns="slot")
            charged, down = oracle.charge(levels, slot - 1)
            levels = oracle.work(charged, down, slot - 1, list(rows.itertuples(index=False)))
            assert levels is not None, (trace.controller, slot)
            np.testing.assert_allclose(energy["level_j"], list(levels.values()), atol=1e-8)
            assert list(energy["up"]) == [name not in down for name in levels]


@given(SEEDS)
def test_the_engine_admits_exactly_what_the_rules_allow(seed):
    scenario, rng = tiny(seed, slots=8), np.random.default_rng(seed)
    oracle, wishes = Oracle(scenario), []

    def decide(view):
        wishes.append([])
        for app in rng.permutation(list(oracle.apps)).tolist():
            device = {g.name: rng.choice(["d0", "d1"]).item() for g in view.network.gateways}
            hosts = {}
            for vnf in oracle.apps[app].vnfs:
                side = view.network.gateways if vnf.name[0] == "c" else view.network.servers
                hosts[vnf.name] = side[rng.integers(len(side))].name
            wishes[-1].append([(app, vnf, node, device.get(node)) for vnf, node in hosts.items()])
            yield greensim.Embedding(app, hosts, device)

    events = greensim.simulate(scenario, Script(decide)).traces[0].events
    outcome = events.dropna(subset="application").set_index(["slot", "application"])["event"]
    levels = oracle.start
    for t, wish in enumerate(wishes):
        (charged, down), taken = oracle.charge(levels, t), []
        for rows in wish:
            allowed = oracle.work(charged, down, t, taken + rows) is not None
            assert outcome[t + 1, rows[0][0]] == ("served" if allowed else "refused")
            taken += rows if allowed else []
        levels = oracle.work(charged, down, t, taken)


@settings(max_examples=FEW)
@given(SEEDS)
def test_later_weather_changes_no_earlier_decision(seed):
    scenario = tiny(seed, slots=8, applications=3)
    changed = scenario.written()
    for node in changed["node"]:
        node["harvest_j"][4:] = [30.0 * (seed % 2)] * 4
        if "gain" in node:
            node["gain"][4:] = [1e-13] * 4
    one, other = greensim.simulate(scenario, ONLINE), greensim.simulate(changed, ONLINE)
    for name in ONLINE:
        early = [run[name].placements.query("slot <= 4") for run in (one, other)]
        pd.testing.assert_frame_equal(*early)


def test_only_a_declared_controller_sees_the_future_and_nobody_writes_to_the_view():
    with pytest.raises(greensim.ControllerError, match="sees_future"):
        greensim.simulate("base", Script(lambda view: view.future))
    with pytest.raises(greensim.ControllerError, match="read-only"):
        greensim.simulate("base", Script(lambda view: view.levels_j.fill(100)))


def test_a_plan_made_on_false_levels_is_refused():
    def decide(view):
        plan = view.plan()
        plan.clear(np.full(len(view.levels_j), 100))
        plan.fill()
        return plan

    dark = greensim.load_scenario("base", {"gateways.panel_side_cm": 0})
    run = greensim.simulate(dark, Script(decide))
    refusals = run.traces[0].events.query("event == 'refused'")
    assert run.summary["worst_aos"].item() == 6.5
    assert len(refusals) == run.summary["refused"].item() > 0
    assert set(refusals["rule"]) == {"energy"}
    assert set(refusals["node"]) <= {"g0", "g1", "g2"}


def test_events_tell_blocked_from_not_chosen():
    events = greensim.simulate("base", Script(lambda view: [])).traces[0].events
    assert events["slot"].is_monotonic_increasing and len(events) == 36
    assert set(events.query("slot == 1")["event"]) == {"blocked"}
    assert "not_chosen" in set(events.query("slot == 12")["event"])


def test_a_seed_repeats_and_other_controllers_change_nothing():
    one, other = (
        greensim.simulate("base", EVERY, seed=3),
        greensim.simulate("base", EVERY[::-1], seed=3),
    )
    for name in EVERY:
        pd.testing.assert_frame_equal(one[name].placements, other[name].placements)
        assert one[name].energy["harvested_j"].equals(one["milp"].energy["harvested_j"])


def test_the_summary_follows_from_the_trace_across_blocks():
    keys = {"simulation.slots": 9000, "servers.mtbf_s": 300, "servers.repair_s": 40}
    scenario = greensim.load_scenario("base", keys)
    run = greensim.simulate(scenario, "greedyol-hold")
    row, trace = run.summary.iloc[0], run.traces[0]
    ages = trace.ages.groupby("application")["age"]
    assert row["worst_aos"] == pytest.approx(ages.mean().max())
    assert row["peak_aos"] == ages.max().max()
    assert row["p95_aos"] == max(np.quantile(a, 0.95, method="inverted_cdf") for _, a in ages)
    assert row["served"] == trace.ages["served"].sum()
    assert row["downtime"] == pytest.approx(1 - trace.energy["up"].mean())
    assert {"node_down", "node_up"} <= set(trace.events["event"])
    untraced = greensim.simulate(scenario, "greedyol-hold", trace=False)
    assert untraced.summary["worst_aos"].item() == row["worst_aos"]
