"""Users' text is drawn as it was written, in every figure."""

import copy

import matplotlib as mpl
import pytest
from matplotlib.text import Text

import greensim
from greensim import plots
from greensim.report.figures import style
from tests.report.test_comparisons import FAILS, sweep_of

# Matplotlib cannot parse it, so that drawing fails wherever it is taken for mathematics.
NAME = "_$2_$"


class Refuser(greensim.Rule):
    def refuses(self, view, embedding, admitted):
        return rf"$\no^$ {NAME}" if view.slot == 1 else None


def drawn(figure):
    """The figure's texts as a reader sees them, on one line."""
    figure.draw_without_rendering()
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


@pytest.fixture(scope="module")
def drawings(root):
    vnfs = {"collectors": [{"name": f"c{NAME}", "cpu_mcycles": 1}]}
    vnfs["processors"] = [{"name": NAME, "cpu_mcycles": 1}]
    vnfs["edges"] = [{"from": f"c{NAME}", "to": NAME, "kbps": 1}]
    nodes = [{"name": NAME, "kind": "gateway"}, {"name": "s", "kind": "server"}]
    nodes += [{"name": "d", "kind": "device", "gateway": NAME}]
    limit = {"name": NAME, "counts": "uploads", "per_slot": 0.5, "store": 1}
    scenario = {"node": nodes, "application": [{"name": NAME, **vnfs}], "limit": [limit]}
    run = greensim.simulate(scenario, "greedyol", rules=[Refuser])
    sweep = sweep_of({NAME: [1, 2, FAILS], "b": [1, 2, 3]}, axes=(f"a.{NAME}", "variant"))
    sweep.title = sweep.x_label = NAME
    sizing = greensim.load_sizing(root / "tests/formats/sizing-3")
    old = next(iter(sizing.details["groups"]))
    sizing.runs.columns = [name.replace(f"{old}_", f"{NAME}_") for name in sizing.runs]
    for details in (sizing.details, sizing.details["fortnight"]):
        details["groups"] = {NAME: details["groups"][old]}
    weather = greensim.read_irradiance("pvlib:723170TYA.CSV")
    weather.facts["column"] = NAME
    given = dict.fromkeys(plots.__all__, run.traces[0])
    sensor = {"name": NAME, "each": "device", "collectors": [{"name": "c", "upload_j": 1}]}
    keys = {"devices.per_gateway": 1, "application": [sensor]}
    given["policy"] = greensim.best_online(greensim.load_scenario("sensors", keys))
    given |= {"dag": run, "curves": sweep, "heatmap": sweep, "irradiance": weather}
    renamed = copy.copy(run)
    renamed.data = run.data | {"runs": [run.data["runs"][0] | {"controller": NAME}]}
    return given | {"compare": renamed, "sizes": sizing, "fortnight": sizing}


@pytest.mark.parametrize("name", plots.__all__)
def test_a_name_stays_text(drawings, name):
    words = drawn(getattr(plots, name)(drawings[name]))
    assert r"_\$2_\$" in words and r"\\$" not in words


def test_a_limit_and_a_rules_reason_are_in_the_legend(drawings):
    figure = plots.blockers(drawings["blockers"])
    labels = {text.get_text().strip() for text in figure.legends[0].get_texts()}
    assert {r"\$\no^\$ _\$2_\$", r"_\$2_\$"} <= labels and drawn(figure)


def test_a_label_stays_mathematics_beside_other_text():
    sweep = sweep_of({"a": [1, 2, 3], NAME: [2, 3, FAILS]})
    figure = plots.curves(sweep, "ratio", controllers={"a": "$k_1$", NAME: {}})
    assert figure.axes[0].get_ylabel().endswith("relative to\n$k_1$") and drawn(figure)
    latex = greensim.to_latex(sweep, "ratio", controllers={"a": r"$k_1$ at \$5 or \$6", NAME: {}})
    assert r"relative to $k_1$ at \$5 or \$6" in latex and r"\_\$2\_\$" in latex


def test_text_follows_the_users_way_of_setting_it():
    with mpl.rc_context({"text.parse_math": False}):
        assert style.text("$1 or $2") == "$1 or $2"
    with mpl.rc_context({"text.usetex": True}):
        assert style.text("_5% of $2", width=6) == "\\_5\\% of\n\\$2"


def test_long_names_that_differ_in_their_ends_stay_apart():
    assert style.text("probe " * 20 + "1") != style.text("probe " * 20 + "2")
