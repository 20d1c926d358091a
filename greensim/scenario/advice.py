"""Warnings about scenarios that are valid but can hardly be what the user meant."""

import numpy as np

from greensim.errors import warn
from greensim.model import packing, slot
from greensim.model.ledger import RULES
from greensim.scenario.world import World

_MOST_WARNINGS = 5
_REASONS = {
    "cpu": "its VNFs need more CPU than there is (at {node}). Raise cpu_mcycles",
    "energy": "its VNFs cost more than full batteries hold (at {node}). Raise battery_j",
    "brownout": "{node}'s battery cannot hold one slot's idle draw. Raise battery_j",
    "device": "gateway {node} has no device. Add one",
    "device_energy": "an upload costs more than {node}'s battery holds. Raise battery_j",
    "link": "its edges need more than a link to {node} carries. Raise network.link_kbps",
    "sink_link": "its results need more than {node}'s link carries. Raise network.link_kbps",
}


def warn_of_misfits(world: World) -> None:
    """Warn of each application that finds no place even alone, on full batteries."""
    ledger, network = world.ledger.copy(), world.network
    ledger.node["gain"] = np.inf
    for d, gain in world.best_gains().items():
        ledger.node["gain"][d] = gain
    slot.assume(ledger, ledger.node["battery_j"].copy())
    misfits = 0
    for r, application in enumerate(network.applications):
        rule = packing.attempt(ledger, r, True)
        if not rule:
            packing.withdraw(ledger)
        elif (misfits := misfits + 1) <= _MOST_WARNINGS:
            why = _REASONS[RULES[rule]].format(node=network.nodes[ledger.app["blocker"][r]].name)
            warn(
                f"{world.scenario.source}: application {application.name!r} can never run: "
                f"{why}, or lower the demand."
            )
    if misfits > _MOST_WARNINGS:
        warn(f"{world.scenario.source}: {misfits - _MOST_WARNINGS} more can never run.")
