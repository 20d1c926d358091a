"""The assumptions of a sizing, in words for its report."""

import math
from pathlib import Path

from greensim.durations import spell_duration
from greensim.experiments.sizing.brief import Brief
from greensim.experiments.sizing.parts import EXAMPLES, NO_COLD_LIMIT_C
from greensim.experiments.sizing.passes import lasts_a_year
from greensim.experiments.sizing.stretching import in_words
from greensim.model.network import DAY_S
from greensim.scenario.resolve import Settings, node_settings
from greensim.scenario.schema import Scenario


def _hardware(node: Settings) -> str:
    h, solar = node.hardware, node.solar
    facing = "the equator" if solar.azimuth_deg is None else f"{solar.azimuth_deg:g}°"
    size_j = h.capacity_j if 0 < h.capacity_j < math.inf else math.inf
    cold = h.no_charge_below_c
    asleep = "" if h.sleep_power_w is None else f", and {h.sleep_power_w:g} W when asleep"
    tilted = f"is tilted {solar.tilt_deg:g}° towards {facing}, and " if solar.tilt_deg else ""
    sentences = [
        f"The node draws {h.awake_power_w:g} W when idle{asleep}.",
        f"The panel {tilted}loses {h.shading:.0%} of the sunlight to shade.",
        f"Its output follows the '{h.panel_model}' panel model.",
        f"The battery holds {h.capacity_left:.0%} of its rated capacity, and starts "
        f"{h.start_j / size_j:.0%} full.",
        f"Charging is {h.charge_efficiency:.0%} efficient, and discharging is "
        f"{h.discharge_efficiency:.0%} efficient.",
        f"The node stops working at {max(h.kept_j, h.cutoff_j) / size_j:.0%} charge, shuts down at "
        f"{h.cutoff_fraction:.0%}, and restarts at {h.restart_fraction:.0%}.",
        "The charging power has no limit."
        if h.charge_limit_w >= 1e9
        else f"The battery charges at up to {h.charge_limit_w:g} W.",
        "The battery charges at any temperature."
        if cold in (None, NO_COLD_LIMIT_C)
        else f"The battery does not charge below {cold:g} °C.",
    ]
    if more := node.feed("harvest"):
        source = more.source or Path(str(more.file)).name
        sentences.append(f"The node also gets energy from {source}.")
    return " ".join(sentences)


def _prices(brief: Brief) -> str:
    if brief.parts in EXAMPLES:
        return "The parts come from the example list, whose parts and prices are illustrative."
    if brief.parts:
        return f"The parts and prices come from {Path(brief.parts).name}."
    panel = (
        f"{brief.price_per_m2:g} per square metre"
        if brief.price_per_wp is None
        else f"{brief.price_per_wp:g} per Wp"
    )
    return f"Panels cost {panel}, and batteries {brief.price_per_wh:g} per Wh."


def assumptions(
    scenario: Scenario, brief: Brief, groups: dict[str, list[Settings]], years: int, spare: int
) -> list[tuple[str, str]]:
    """List the assumptions, each with its subject. `scenario` has the chosen size."""
    run, nodes = scenario.simulation, {node.name: node for node in node_settings(scenario)}
    files = [Path(file).name for file in brief.weather or scenario.weather]
    length_s = run.slots * run.slot_s
    length = f"{length_s / DAY_S:,.0f} days" if length_s >= 2 * DAY_S else spell_duration(length_s)
    unit = "steps" if scenario.task else "slots"
    weather = (
        f"The weather comes from {', '.join(files) or 'a random (Markov) model with no nights'}. "
        f"The run lasts {length}, in {unit} of {spell_duration(run.slot_s)}."
    )
    if lasts_a_year(scenario):
        weather += (
            " A second pass repeats the weather, starting from the state in which the first pass "
            "ends. The requirements must hold in both passes."
        )
    if years > 1:
        weather += (
            f" The requirements must hold in {f'at least {years - spare} of' if spare else 'all'} "
            f"{years} cases. A case is one year, or one shorter run, of one weather file and seed."
        )
    weights = {app.name: app.weight for app in scenario.application or () if app.weight != 1}
    control = (
        f"The result assumes the {run.controllers[0]} controller, so the real nodes must use it "
        "too."
    )
    if stretch := scenario.controllers.get(run.controllers[0], {}).get("stretch"):
        control += f" It makes the tasks' {in_words(stretch)}."
    if weights:
        listed = ", ".join(f"{weight:.3g} for {name}" for name, weight in weights.items())
        control += f" It weights the applications' ages by {listed}."
    return [
        ("Weather", weather),
        ("Controller", control),
        *((label, _hardware(nodes[members[0].name])) for label, members in groups.items()),
        ("Prices", f"{_prices(brief)} Chargers, mounts and cables are not in the cost."),
        (
            "Left out",
            "The model has no snow or dirt on the panels, no self-discharge, and no loss of "
            "battery capacity in the cold. It does not check that the parts' voltages match.",
        ),
    ]
