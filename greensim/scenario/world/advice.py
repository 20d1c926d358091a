"""Warnings about scenarios that are valid but can hardly be what the user meant."""

from greensim.errors import warn
from greensim.model.ledger import RULES
from greensim.model.packing import misfits
from greensim.scenario.world.feeds import plugins_of
from greensim.scenario.world.world import World

_MOST_WARNINGS = 5
_REASONS = {
    "cpu": "its VNFs need more CPU than there is (at {node}). Raise cpu_mcycles",
    "energy": "its VNFs cost more than full batteries hold (at {node}). Raise battery_j",
    "brownout": "{node}'s battery cannot hold one slot's idle draw. Raise battery_j",
    "device": "gateway {node} lacks a device or a place for one. Add it, or raise devices_per_slot",
    "device_energy": "an upload costs more than {node}'s battery holds. Raise battery_j",
    "link": "its edges need more than a link to {node} carries. Raise link_kbps or its kbps",
    "sink_link": "its results need more than {node}'s link carries. Raise link_kbps or its kbps",
    "service": "no host that a VNF may use offers all that it requires. Add services to {node}",
    "senses": "no gateway that a collector may use has the data it needs. Add senses to {node}",
    "no_route": "no route leads to {node} but through the sink, which relays nothing. Add a link",
    "relay_brownout": "relay {node}'s battery cannot hold one slot's idle draw. Raise battery_j",
    "link_energy": "its traffic costs more than {node}'s battery holds. Raise battery_j",
    "relay_energy": "its traffic costs more than the relay {node}'s battery holds. Raise battery_j",
    "deadline": "no place was found where it keeps its deadline. Raise deadline_s",
}


def warn_of_misfits(world: World) -> None:
    """Warn of each application that finds no place even alone, on full batteries."""
    network, source = world.network, world.scenario.source
    if given := world.scenario._plugins.keys():
        for name in sorted(given - {plugin.name for plugin in plugins_of(world.scenario)}):
            warn(f'{source}: no harvest_from or gain_from has source = "{name}", so it is unused.')
    found = misfits(world.ledger, world.best_gains())
    for r, rule, node in found[:_MOST_WARNINGS]:
        why = _REASONS[RULES[rule]].format(node=network.nodes[node].name)
        name = network.applications[r].name
        warn(f"{source}: application {name!r} can never run: {why}, or lower the demand.")
    if len(found) > _MOST_WARNINGS:
        warn(f"{source}: {len(found) - _MOST_WARNINGS} more can never run.")
