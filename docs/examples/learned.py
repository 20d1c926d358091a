"""A controller that imitates the optimum with a small neural network.

    python docs/examples/learned.py
    greensim simulate base -c docs/examples/learned.py:Learned -c milp -c lookahead

The first command trains, and saves the weights in learned.npz, where the second finds them.
"""

from dataclasses import dataclass

import numpy as np

import greensim

TRAINING_SEEDS = range(10_001, 14_001)


def features(view):
    """A row for each application: its own state, its rivals', and both sides' energy."""
    network = view.network
    gateways, hosts = len(network.gateways), len(network.gateways) + len(network.servers)
    sides = (slice(0, gateways), slice(gateways, hosts))
    plan, own = view.plan(), []
    for r, app in enumerate(network.applications):
        work = [sum(v.cpu_mcycles for v in vnfs) for vnfs in (app.collectors, app.processors)]
        lag = view.age_sums[r] - view.age_sums.max()
        largest = max(vnf.cpu_mcycles for vnf in app.vnfs)
        own.append([view.ages[r], lag, *work, largest, plan.fits(r)])
    own = np.array(own, float)
    shared = [view.slot, view.slots - view.slot]
    for values in (view.levels_j, view.harvest_j):
        shared += [f(values[side]) for side in sides for f in (np.sum, np.max, np.min)]
    oldest = np.lexsort((-own[:, 1], -own[:, 0]))
    rows = []
    for r in range(len(own)):
        rivals = np.vstack([own[oldest[oldest != r]], np.zeros((2, own.shape[1]))])[:2]
        rows.append([*own[r], *rivals.ravel(), *shared])
    return np.array(rows).clip(-1e6, 1e6)


def train(path="learned.npz", seeds=TRAINING_SEEDS):
    """Record what `milp` serves in each slot, and fit a classifier to it."""
    from sklearn.neural_network import MLPClassifier

    inputs, labels = [], []
    scenario = greensim.load_scenario("base", {"controllers.milp.budget": 0.05})
    for seed in seeds:
        simulation = greensim.Simulation(scenario, "milp", seed=seed, trace=False)
        while not simulation.done:
            inputs.append(features(simulation.view))
            labels.append(np.isin(simulation.view.applications, simulation.step()))
    x, y = np.vstack(inputs), np.concatenate(labels)
    centre, scale = x.mean(axis=0), x.std(axis=0) + 1e-9
    net = MLPClassifier((64, 64), early_stopping=True, random_state=0).fit((x - centre) / scale, y)
    layers = {f"w{k}": w for k, w in enumerate(net.coefs_)}
    layers |= {f"b{k}": b for k, b in enumerate(net.intercepts_)}
    np.savez(path, centre=centre, scale=scale, **layers)  # Plain arrays: nothing to unpickle.


@dataclass
class Learned(greensim.Controller):
    """Serves what the network thinks the optimum would, the likeliest first."""

    weights: str = "learned.npz"

    def prepare(self, network, slots):
        try:
            with np.load(self.weights) as saved:
                self.net = dict(saved)
        except OSError:
            raise greensim.InputError(
                f"no {self.weights}. Train first: python {__file__}"
            ) from None

    def decide(self, view):
        x = (features(view) - self.net["centre"]) / self.net["scale"]
        for k in range(3):
            x = (np.maximum(x, 0) if k else x) @ self.net[f"w{k}"] + self.net[f"b{k}"]
        return [r for r in np.argsort(-x[:, 0]) if x[r, 0] > 0]


if __name__ == "__main__":
    train()
    print("saved learned.npz")
