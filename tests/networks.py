"""Small random scenarios in which every rule gets its turn to bind."""

import random

from hypothesis import settings
from hypothesis import strategies as st

import greensim

SEEDS = st.integers(0, 10**6)
FEW = settings().max_examples * 2 // 5


def tiny(seed, slots=4, applications=2, hardware=True):
    rng = random.Random(seed)
    gateways, servers = ["g0", "g1"][: rng.choice([1, 2])], ["s0", "s1"][: rng.choice([1, 2])]
    devices = [("d0", "g0"), ("d1", gateways[-1])]

    def sometimes(chance, **keys):
        return keys if rng.random() < chance else {}

    def node(name, kind, unit, **keys):
        keys |= {"name": name, "kind": kind, "battery_j": unit * rng.choice([4, 6, 12])}
        keys["initial_j"] = unit * rng.choice([0, 2, 4])
        keys["harvest_j"] = [unit * rng.choice([0, 1, 2.5, 3, 5]) for _ in range(slots)]
        if hardware:
            keys |= sometimes(0.35, idle_power_w=unit * rng.choice([0.5, 1, 2]))
            keys |= sometimes(0.2, reserve_j=unit) | sometimes(0.2, charge_efficiency=0.8)
        return keys

    def host(name, kind):
        small = sometimes(0.25, cpu_mcycles=50, peak_power_w=186.5)
        return node(name, kind, 3.3, **small)

    def demand():
        return rng.choice([10, 10, 20, 30, 12.7])

    def application(name):
        sizes = rng.choice([(1, 1), (1, 1), (2, 1), (1, 2)])
        collectors = [
            {"name": f"c{k}", "cpu_mcycles": demand(), "rate_kbps": rng.choice([50, 100])}
            | sometimes(0.2, gateways=[rng.choice(gateways)])
            for k in range(sizes[0])
        ]
        processors = [
            {"name": f"p{k}", "cpu_mcycles": demand(), "result_kbps": rng.choice([10, 30])}
            for k in range(sizes[1])
        ]
        edges = [
            {"from": c["name"], "to": p["name"], "kbps": rng.choice([10, 25])}
            for c in collectors
            for p in processors
        ]
        return {"name": name, "collectors": collectors, "processors": processors, "edges": edges}

    nodes = [host(name, "gateway") for name in gateways] + [host(s, "server") for s in servers]
    for name, gateway in devices:
        gains = [rng.choice([1e-9, 1e-11]) for _ in range(slots)]
        nodes.append(node(name, "device", rng.choice([0.008, 1]), gateway=gateway, gain=gains))
    parts = [{"node": rng.choice(nodes)["name"]}, {"link": ["g0", "s0"]}]
    parts += [{"link": ["s0", "sink"]}, {"link": ["d0", "g0"]}]
    outages = [
        part | {"first_slot": (first := rng.randint(1, slots)), "last_slot": first}
        for part in parts
        if hardware and rng.random() < 0.3
    ]
    return greensim.load_scenario(
        {
            "simulation": {"slots": slots, "seed": seed},
            "network": sometimes(0.3, link_kbps=45),
            "node": nodes,
            "application": [application(f"a{r}") for r in range(applications)],
            "outage": outages,
        }
    )


def result(scenario, controller, **overrides):
    """One controller's entry in the summary. Option names are the controller's own."""
    keys = {f"controllers.{controller}.{name}": value for name, value in overrides.items()}
    run = greensim.simulate(greensim.load_scenario(scenario, keys), controller, trace=False)
    return run.data["runs"][0] | {"slots": run.data["slots"]}


def age_sums(entry):
    return {
        name: round(a["mean_aos"] * entry["slots"]) for name, a in entry["applications"].items()
    }


def costs(entry):
    sums = age_sums(entry).values()
    return max(sums), sum(sums)
