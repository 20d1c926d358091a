"""`milp`, its bounds and `export` under users' rules."""

import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from networks import FEW, METHODS, SEEDS, costs, in_time, minimum_of_the_file, result, tiny
from own_rules import RULES, ColdStart, Discount, SharedChannel, as_keys, unstated

import greensim

CASES = Path(__file__).parents[1] / "time"


def under(rule, scenario):
    return greensim.load_scenario(scenario, rules=[rule])


def without_its_feature(name):
    data = tomllib.loads((CASES / f"{name}.toml").read_text())
    data.pop("limit", None)
    for application in data["application"]:
        application["processors"][0].pop("start_j", None)
    return data


@pytest.mark.parametrize(
    ("name", "rule"), [("cold-start", ColdStart), ("shared-channel", SharedChannel)]
)
def test_a_rule_gives_the_optimum_of_the_built_in_keys(name, rule, tmp_path):
    right, bare = result(CASES / f"{name}.toml", "milp"), without_its_feature(name)
    assert costs(result(bare, "milp")) < costs(right)
    for options in METHODS:
        entry = result(under(rule, bare), "milp", **options)
        assert (costs(entry), entry["solver"]["status"]) == (costs(right), "optimal")
        assert entry["refused"] == 0
    assert minimum_of_the_file(under(rule, bare), tmp_path) == pytest.approx(right["worst_aos"])


@pytest.mark.long
@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=FEW // 2)
@given(SEEDS)
def test_it_does_so_on_random_networks_with_every_feature(tmp_path_factory, rule, seed):
    scenario = in_time(seed, 4, never=["cold_starts"])
    right = result(as_keys(rule, scenario), "milp")
    entry = result(under(rule, scenario), "milp", **METHODS[seed % 3])
    assert (costs(entry), entry["solver"]["status"]) == (costs(right), "optimal")
    assert entry["refused"] == 0
    exported = minimum_of_the_file(under(rule, scenario), tmp_path_factory.getbasetemp())
    assert exported == pytest.approx(right["worst_cost"], rel=1e-4, abs=1e-6)


@pytest.mark.long
@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=FEW // 2)
@given(SEEDS)
def test_without_constrain_the_schedule_obeys_and_the_bound_holds(rule, seed):
    scenario = in_time(seed, 4, never=["cold_starts"])
    best = result(as_keys(rule, scenario), "milp")["worst_cost"]
    keys = {"controllers.milp.budget": 1.0}
    loaded = greensim.load_scenario(scenario, keys, rules=[unstated(rule)])
    run = greensim.simulate(loaded, ["milp", "lookahead", "greedyol"], bound=True, trace=False)
    milp = run.summary.loc["milp"]
    assert max(milp["bound"], run.lower_bound) <= best + 1e-9 <= milp["worst_cost"] + 2e-9
    assert milp["worst_cost"] <= run.summary["worst_cost"].min() + 1e-9
    assert (milp["status"] == "optimal") == (milp["bound"] == pytest.approx(milp["worst_cost"]))
    assert not run.summary["refused"].any()


def test_a_rule_that_never_saves_keeps_the_bound_without_it():
    bare = without_its_feature("cold-start")
    bounds = [
        result(under(unstated(ColdStart, saves=saves), bare), "milp", budget=1.0)["solver"]["bound"]
        for saves in (False, True)
    ]
    assert bounds == [pytest.approx(result(bare, "milp")["worst_aos"]), 1]


def test_a_saving_stops_at_a_bill_of_0_in_the_statement_too(tmp_path):
    class Free(Discount):
        def __init__(self):
            super().__init__(factor=-5)

    data = tiny(3, hardware=False).written()
    for node in data["node"]:
        node |= {"initial_j": 0, "harvest_j": 0} if node["kind"] != "device" else {"harvest_j": 9}
    run = greensim.simulate(data, "milp", rules=[Free])
    assert run.summary.loc["milp", "served"] > 0
    assert not run["milp"].energy.query("node.str.contains('[gs]')")["level_j"].any()
    assert greensim.check_rule(Free, [data])


def test_a_false_bound_that_the_check_misses_is_blamed_on_the_rule(monkeypatch):
    class Strict(greensim.Rule):
        def constrain(self, problem):
            for slot in problem.slots:
                problem.require(problem.runs("a0", slot) == 0)

    monkeypatch.setattr("greensim.controllers.agreement.check_agreement", lambda *_, **__: None)
    scenario = under(Strict, without_its_feature("cold-start"))
    with pytest.raises(greensim.ControllerError, match=r"'Strict'.*lower bound is wrong"):
        result(scenario, "milp", search=False)


def test_milp_follows_a_rule_that_depends_on_the_order():
    class Second(greensim.Rule):
        def refuses(self, view, embedding, admitted):
            return "too early" if embedding.application == "a0" and not admitted else None

    run = greensim.simulate(without_its_feature("shared-channel"), "milp", rules=[Second])
    assert run.summary.loc["milp", "refused"] == 0
    assert run.data["runs"][0]["applications"]["a0"]["served"] > 0


def test_a_fork_in_mid_run_is_solved_from_the_rules_state():
    scores = []
    bare = without_its_feature("cold-start")
    for scenario in (under(ColdStart, bare), CASES / "cold-start.toml"):
        simulation = greensim.Simulation(scenario, "greedyol", trace=False)
        for _ in range(3):
            simulation.step()
        scores.append(simulation.fork(controller="milp").finish().summary.loc["milp"])
    assert list(scores[0][["worst_aos", "refused"]]) == list(scores[1][["worst_aos", "refused"]])


def test_export_needs_every_rules_statement(tmp_path):
    with pytest.raises(greensim.InputError, match=r"rules.ColdStart: .*constrain"):
        greensim.export("base", tmp_path / "p1.lp", rules=[unstated(ColdStart)])


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda p: p.runs("a0", 0), "no slot 0. The slots are 1 to 12"),
        (lambda p: p.places("a0", "nope", "s0", 1), "no VNF in 'a0' called 'nope'"),
        (lambda p: p.uploads("g0", 1), "Name a device"),
        (lambda p: p.runs("a0", 1) * p.runs("a1", 1), "not linear"),
        (lambda p: p.require(0 <= p.runs("a0", 1) <= 1), "as two constraints"),
        (lambda p: p.require(p.runs("a0", 1)), "Give a constraint"),
        (lambda p: p.require(p.kept_awake("s0", 1) >= 1), "is false"),
        (lambda p: p.add_j("s0", 1, float("nan")), "finite"),
        (lambda p: p.add_j("s0", 1, "3"), "not a linear expression"),
        (lambda p: p.new_real(0, float("inf")), "two finite numbers"),
        (lambda p: p.new_integer(3, 1), "rising order"),
    ],
)
def test_a_mistake_in_constrain_names_the_rule(tmp_path, mistake, message):
    rule = type("Mine", (greensim.Rule,), {"constrain": lambda _, problem: mistake(problem)})
    with pytest.raises(greensim.ControllerError, match=f"'Mine' failed in constrain: .*{message}"):
        greensim.export("base", tmp_path / "p1.lp", rules=[rule])
