"""What one round of all applications takes from each node."""

from collections import defaultdict

import numpy as np

from greensim.arrays import Array, Rows
from greensim.controllers.lookahead.rates import BatteryRow
from greensim.controllers.lookahead.worth import IndexRow
from greensim.controllers.view import View
from greensim.model.application import Collector
from greensim.model.network import TIERS, Network

# The iterations that share the pools' work among their hosts. More are more exact, but slower.
_BALANCINGS = 8


class Loads:
    """Estimates each node's load. The hosts on which a VNF may run form a pool.

    The hosts of a pool share its work in proportion to what each can afford. A collector that lists
    just one device ties its application to that device, whose rounds are then of the tied
    applications alone.
    """

    def __init__(self, network: Network) -> None:
        self._hosts, index = len(network.hosts), network.node_index
        members, demands = {}, defaultdict(list)
        self._steps_j, tied_j = np.zeros(len(network.nodes)), dict[tuple[int, int], float]()
        for r, application in enumerate(network.applications):
            for vnf in application.vnfs:
                hosts = network.hosts_for(vnf)  # VNFs with the same needs get the same object.
                members[id(hosts)] = hosts
                demands[id(hosts)].append(vnf.cpu_mcycles / len(application.ways))
                if vnf.run_j:
                    payer = vnf.device if isinstance(vnf, Collector) else vnf.hosts[0]
                    self._steps_j[index[str(payer)]] += vnf.run_j
                if isinstance(vnf, Collector) and len(vnf.devices) == 1:
                    tie = index[vnf.devices[0]], r
                    tied_j[tie] = min(tied_j.get(tie, np.inf), vnf.upload_j or 0.0)
        devices, self._tied_apps = np.array([*tied_j], np.int64).reshape(-1, 2).T
        self._tied_devices, self._ties = np.unique(devices, return_inverse=True)
        self._tie_shares = 1 / np.bincount(self._tied_apps)[self._tied_apps]
        np.add.at(self._steps_j, devices, [*tied_j.values()])
        pairs = [(k, index[host.name]) for k, pool in enumerate(members.values()) for host in pool]
        self.pairs = np.ascontiguousarray(np.array(pairs, np.int64).reshape(-1, 2).T)
        """The members of the pools, as pairs: row 0 has the pool, and row 1 has the host."""
        self.pool_count, (pool, host) = len(members), self.pairs
        self.pools = np.full(len(network.nodes), -1)
        """Each node's smallest pool, or -1."""
        largest_first = np.argsort(-np.bincount(pool)[pool], kind="stable")
        self.pools[host[largest_first]] = pool[largest_first]
        self.kinds = np.array([node.tier for node in network.nodes])
        self._cpu = np.array([host.cpu_mcycles for host in network.hosts]).clip(1e-12)
        watts = np.array([host.peak_power_w - host.base_power_w for host in network.hosts], float)
        watts /= [host.discharge_efficiency for host in network.hosts]
        self._j_per_mcycle = watts * network.slot_s / self._cpu
        self._mcycles = np.array([sum(each) for each in demands.values()], float)[pool]
        vnfs = self._by_host(np.array([len(each) for each in demands.values()])[pool])
        self._mcycles_offered, self._vnfs_offered = self._by_host(self._mcycles), vnfs.clip(1)
        self._built_in_j = self._j_per_mcycle

    @property
    def vnf_j(self) -> Array:
        """What a usual VNF costs each node."""
        vnf_j = np.zeros(len(self.kinds))
        vnf_j[: self._hosts] = self._j_per_mcycle * self._mcycles_offered / self._vnfs_offered
        return vnf_j

    def probe(self, view: View) -> None:
        """Learn how users' rules change the bills of each kind of host, from trial placements."""
        network, plan, kinds = view.network, view.plan(), self.kinds[: self._hosts]
        full_j = np.array([node.battery_j for node in network.nodes])
        paid_j, built_in_j = np.full((2, len(TIERS)), 1e-30)
        for r, application in enumerate(network.applications):
            plan.clear(full_j)
            plan.buy(np.where(np.arange(len(view.ages)) == r, np.inf, 0), np.ones(len(full_j)))
            for embedding in plan.embeddings:
                paid_j += np.bincount(kinds, plan.spent_j[: self._hosts], len(TIERS))
                for vnf in next(m for m in application.ways if m.name == embedding.mode).vnfs:
                    n = network.node_index[embedding.nodes[vnf.name]]
                    built_in_j[kinds[n]] += vnf.cpu_mcycles * self._built_in_j[n]
        self._j_per_mcycle = self._built_in_j * (paid_j / built_in_j)[kinds]

    def _by_host(self, values: Array) -> Array:
        return np.bincount(self.pairs[1], values, self._hosts)

    def by_node(self, values: Array) -> Array:
        """Average a value of each application over those that make up each node's round."""
        means, ties = np.full(len(self.kinds), values.mean()), self._ties
        means[self._tied_devices] = np.bincount(ties, values[self._tied_apps]) / np.bincount(ties)
        return means

    def share_out(self, apps: Rows[IndexRow], batteries: Rows[BatteryRow]) -> None:
        """Give each tied device the share of its applications, since no other can stand in."""
        if len(self._ties):
            shares = apps["share"][self._tied_apps] * self._tie_shares
            batteries["share"][self._tied_devices] = np.bincount(self._ties, shares)

    def round_j(self, supply_j: Array, seen_j: Array) -> Array:
        """Return what each node pays for a round, if it has `supply_j` to spend in each slot.

        The result is at least `seen_j`, the observed cost, which includes radios and relaying.
        """
        pool, host = self.pairs
        paid_for = (supply_j[: self._hosts] + 1e-12) / (self._j_per_mcycle + 1e-30)
        afforded = pull = np.minimum(paid_for, self._cpu)
        for _ in range(_BALANCINGS):
            mcycles = self._by_host(
                self._mcycles * pull[host] / np.bincount(pool, pull[host])[pool]
            )
            pull = pull * afforded / (mcycles + 1e-9 * afforded)
            pull = np.maximum(pull / pull.max(), 1e-100)
        devices_j = seen_j[self._hosts :]
        usual_j = np.full(len(seen_j), devices_j.sum() / max(len(devices_j), 1))
        usual_j[: self._hosts] = mcycles * self._j_per_mcycle
        round_j = np.maximum(np.where(self._steps_j > 0, self._steps_j, usual_j), seen_j)
        return np.where(round_j > 1e-20, round_j, 0.0)

    def shares(self, round_j: Array) -> Array:
        """Return each node's share of the work of its kind.

        Hosts are compared by Mcycles, not joules.
        """
        work, paying = round_j.copy(), self._j_per_mcycle > 0
        if paying.any():
            work[: self._hosts] /= self._j_per_mcycle.clip(min=self._j_per_mcycle[paying].min())
        return work / np.maximum(np.bincount(self.kinds, work), 1e-300)[self.kinds]
