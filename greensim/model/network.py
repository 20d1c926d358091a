"""The network and its applications (Section III of the paper)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Literal

Kind = Literal["gateway", "server", "device"]
KINDS: tuple[Kind, ...] = ("gateway", "server", "device")
SINK = "sink"
DAY_S = 86_400


@dataclass(frozen=True)
class Node:
    """A gateway, a server or a device. Only a device has a `gateway`."""

    name: str
    kind: Kind
    battery_j: float
    initial_j: float
    x_m: float = 0.0
    y_m: float = 0.0
    cpu_mcycles: float = 0.0
    base_power_w: float = 0.0
    peak_power_w: float = 0.0
    sensing_nj_per_bit: float = 0.0
    idle_power_w: float = 0.0
    charge_efficiency: float = 1.0
    reserve_j: float = 0.0
    gateway: str | None = None


@dataclass(frozen=True)
class Collector:
    """A VNF-C. It runs on one of `gateways`, or on any gateway if none is listed."""

    name: str
    cpu_mcycles: float
    rate_kbps: float
    gateways: tuple[str, ...] = ()


@dataclass(frozen=True)
class Processor:
    """A VNF-P. It runs on a server and sends its result to the sink."""

    name: str
    cpu_mcycles: float
    result_kbps: float


@dataclass(frozen=True)
class Edge:
    """Traffic from a collector to a processor."""

    collector: str
    processor: str
    kbps: float


@dataclass(frozen=True)
class Application:
    """A DAG request. The sink's merge is implied."""

    name: str
    collectors: tuple[Collector, ...]
    processors: tuple[Processor, ...]
    edges: tuple[Edge, ...]

    @property
    def vnfs(self) -> tuple[Collector | Processor, ...]:
        return self.collectors + self.processors


@dataclass(frozen=True)
class Network:
    """Everything that stays the same through a run.

    Arrays over nodes follow `nodes`: gateways, then servers, then devices gateway by gateway.
    """

    gateways: tuple[Node, ...]
    servers: tuple[Node, ...]
    devices: tuple[Node, ...]
    applications: tuple[Application, ...]
    slot_s: float
    link_kbps: float
    bandwidth_khz: float
    noise_w: float
    sink_m: tuple[float, float] = (0.0, 0.0)
    failing_links: tuple[tuple[str, str], ...] = ()
    """Links that can have outages: gateway to server or device, and server to sink."""

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        return self.gateways + self.servers + self.devices

    @cached_property
    def vnfs(self) -> tuple[Collector | Processor, ...]:
        return tuple(vnf for application in self.applications for vnf in application.vnfs)

    @property
    def node_index(self) -> Mapping[str, int]:
        return MappingProxyType(self._node_index)

    @property
    def application_index(self) -> Mapping[str, int]:
        return MappingProxyType(self._application_index)

    @cached_property
    def _node_index(self) -> dict[str, int]:
        return {node.name: i for i, node in enumerate(self.nodes)}

    @cached_property
    def _application_index(self) -> dict[str, int]:
        return {application.name: i for i, application in enumerate(self.applications)}
