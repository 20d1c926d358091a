"""The harvests and gains that come from a file or from a user's own source."""

import copy
import inspect
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

from greensim.errors import InputError, blame
from greensim.model.network import Node
from greensim.plugins import Plugin
from greensim.scenario.options import read_options
from greensim.scenario.resolve import FED, Fed, Settings, node_settings
from greensim.scenario.schema import FeedTable, Scenario
from greensim.sources.feeds.own import SOURCES, Plugged
from greensim.sources.nature import Quantity
from greensim.sources.streams import stream

Maker = Callable[[], Quantity]


def _plugin(scenario: Scenario, name: str, where: str) -> Plugin:
    plugin = scenario._plugins.get(name) or SOURCES.named(
        name, f"{scenario.source}: {where}.source"
    )
    SOURCES.check(plugin)
    return plugin


def plugins_of(scenario: Scenario) -> list[Plugin]:
    """The sources that a scenario uses."""
    named = {
        feed.source: node.where_fed(what)
        for node in node_settings(scenario)
        for what in FED
        if (feed := node.feed(what)) and feed.source
    }
    return [_plugin(scenario, name, where) for name, where in named.items()]


def _plugged(scenario: Scenario, feed: FeedTable, what: Fed, node: Node, where: str) -> Maker:
    name, simulation = str(feed.source), scenario.simulation
    loaded = _plugin(scenario, name, where).load()
    if inspect.isclass(loaded):
        options = read_options(loaded, feed.options or {}, scenario.source, f"{where}.options")
        create: Callable[[], Any] = partial(loaded, **options)
    elif feed.options:
        raise InputError(
            f"{scenario.source}: {where}.options: {name} was passed ready-made, so it takes no "
            "options. Pass its class, or remove them."
        )
    else:
        create = partial(copy.deepcopy, loaded)

    def make() -> Quantity:
        try:
            source = create()
        except Exception as error:
            raise blame(name, "while it was set up", error, "source") from error
        rng = stream(simulation.seed, f"own {what}", node.name)
        return Plugged(name, source, node, simulation.slot_s, rng)

    return make


def _recorded(scenario: Scenario, feed: FeedTable, column: str, where: str) -> Maker:
    from greensim.sources.feeds.recorded import recorded  # It imports pandas.

    content, simulation = scenario._files[str(feed.file)], scenario.simulation
    try:
        return partial(
            copy.copy, recorded(feed, content, column, simulation.slots, simulation.slot_s)
        )
    except InputError as error:
        raise InputError(f"{scenario.source}: {where}: {feed.file}: {error}") from None


def makers(
    scenario: Scenario, settings: list[Settings], nodes: tuple[Node, ...]
) -> dict[Fed, dict[int, tuple[Maker, float]]]:
    """By node position: what makes its source anew for each pass, and a factor on the values."""
    found: dict[Fed, dict[int, tuple[Maker, float]]] = {what: {} for what in FED}
    columns: dict[tuple[str, str], Maker] = {}
    for (n, node), what in product(enumerate(settings), FED):
        if not (feed := node.feed(what)):
            continue
        where = node.where_fed(what)
        if feed.source:
            make = _plugged(scenario, feed, what, nodes[n], where)
        else:
            key = feed.model_dump_json(), str(feed.column).replace("{node}", node.name)
            make = columns[key] = columns.get(key) or _recorded(scenario, feed, key[1], where)
        seconds = scenario.simulation.slot_s if what == "harvest" else 1.0
        found[what][n] = make, seconds * (1.0 if feed.scale is None else feed.scale)
    return found
