"""Every scenario key, with its type, default and meaning. The defaults are the paper's."""

import math
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, PrivateAttr, Tag

from greensim import limits
from greensim.model.network import Kind
from greensim.plugins import Plugin
from greensim.scenario.field.rewrites import Rewrites
from greensim.scenario.fields import (
    Amount,
    BufferSize,
    Capacity,
    Decibels,
    Moment,
    Name,
    Positive,
    Quantity,
    Range,
    Seed,
    Share,
    SpreadingFactor,
    Table,
    key,
    one_or_list,
    optional,
)

PAPER_CONTROLLERS = ["milp", "rhcop", "greedyol", "greedyol-hold", "gmmpre", "random"]

Count = Annotated[int, Field(ge=1, le=limits.NODES)]
Slot = Annotated[int, Field(ge=1, le=limits.SLOTS)]
Celsius = Annotated[float, Field(ge=-100, le=100)]
Position = Annotated[float, Field(ge=-1e9, le=1e9)]
Interval = Annotated[Capacity, Field(ge=1e-9)]
PerState = Annotated[list[Amount], Field(min_length=1, max_length=limits.WEATHER_STATES)]
Weight = Annotated[float, Field(ge=1e-3, le=1e3)]
Topology = Literal["mesh", "line", "star", "tree", "grid", "geometric"]
Harvests: Any = one_or_list(Capacity, list[Capacity])
Gains: Any = one_or_list(Amount, list[Amount])
TimeColumns: Any = one_or_list(str, list[str])
Names: Any = one_or_list(Name, Annotated[list[Name], Field(min_length=1)])
Start: Any = Annotated[
    Annotated[Amount, Tag("(one)")] | Annotated[Moment, Tag("(list)")],
    Discriminator(lambda value: "(one)" if isinstance(value, int | float) else "(list)"),
]


class SimulationTable(Table):
    slots: Slot = key(12, "The number of slots (time steps) in the run. This is T in the paper.")
    duration: Quantity | None = key(
        None,
        'The length of the run as a time, such as "30 days". Use it in place of `slots`. A year '
        "has 365 days.",
    )
    slot_s: Positive = key(
        1.0,
        "The length of one slot. In a scenario with tasks, the default is the greatest common "
        "divisor of their periods.",
    )
    seed: Seed = key(
        1,
        "The seed of all random draws, such as the network, the applications, the weather and the "
        "fading.",
    )
    controllers: list[Name] = key(
        PAPER_CONTROLLERS,
        "The names of the controllers to run and compare. In a scenario with tasks, the default "
        "is `timer` alone.",
        min_length=1,
    )


class NetworkTable(Table):
    area_side_m: Positive = key(
        1000.0, "The side of a square area. Nodes that have no position are placed in it at random."
    )
    topology: Topology = key(
        "mesh",
        "The shape of the wired network, if no `[[link]]` tables list the links. In a mesh, every "
        "gateway and server has a direct link to every other and to the sink.",
    )
    branching: Count = key(2, 'The number of children of each node when `topology` is "tree".')
    link_range_m: Amount | None = key(
        None,
        'When `topology` is "geometric", wired nodes are linked if they are at most this far '
        "apart. The default gives each about six links.",
    )
    graph: str | None = key(
        None,
        "A GraphML file that gives the nodes and links. From Python, you can also pass a NetworkX "
        "graph.",
    )
    nodes: str | None = key(
        None,
        "A CSV file or an Excel workbook that lists the nodes. It has a row for each node, and a "
        "column for each `[[node]]` key that you set.",
    )
    link_kbps: Capacity = key(
        1e6,
        "The capacity of each wired link, which its two directions share. Write `inf` for no "
        "limit.",
    )
    link_delay_s: Amount = key(0.0, "The time that data takes to cross a wired link.")
    link_send_j_per_mbit: Amount = key(
        0.0, "The energy that a node pays to send one megabit over a wired link."
    )
    link_receive_j_per_mbit: Amount = key(
        0.0, "The energy that a node pays to receive one megabit over a wired link."
    )
    link_loss: Share = key(
        0.0, "The probability that a wired link loses all the data that crosses it in a slot."
    )
    link_mtbf_s: Interval = key(
        math.inf,
        "The mean time for which a wired link works between random outages. With `inf`, links "
        "have no random outages.",
    )
    link_repair_s: Positive = key(3600.0, "The mean length of a wired link's random outage.")


class ChannelTable(Table):
    bandwidth_khz: Positive = key(
        200.0,
        "The bandwidth of the radio channel from a device to its gateway. This is B in the paper.",
    )
    noise_dbm: Decibels = key(-95.0, "The total noise power over the whole bandwidth.")
    noise_dbm_per_hz: Decibels | None = key(
        None, "The noise power in each hertz of the bandwidth. Use it in place of `noise_dbm`."
    )
    k_factor: Capacity = key(
        0.0,
        "The K-factor of Rician fading: the ratio of direct power to scattered power, not in dB. "
        "0 gives Rayleigh fading, as in the paper's Eq. 1, and `inf` gives no fading.",
    )
    path_loss_exponent: Amount = key(
        2.5,
        "The mean channel gain falls with the distance raised to this power. This is alpha in the "
        "paper's Eq. 1.",
        le=20,
    )
    reference_loss_db: Decibels = key(30.0, "The path loss at the distance `reference_distance_m`.")
    reference_distance_m: Positive = key(
        1.0,
        "The distance at which the path loss is `reference_loss_db`. This is D0 in the paper's "
        "Eq. 1.",
    )


class LoraTable(Table):
    reference_loss_db: Decibels = key(
        128.95, "The path loss of a LoRa signal at the distance `reference_distance_m`."
    )
    reference_distance_m: Positive = key(
        1000.0, "The distance at which the path loss is `reference_loss_db`."
    )
    path_loss_exponent: Amount = key(
        2.32,
        "How fast the path loss grows with distance. With 2.32, ten times the distance adds 23.2 "
        "dB.",
        le=20,
    )
    margin_db: Decibels = key(
        10.0,
        "The margin by which a device's mean signal must exceed the gateway's sensitivity, when "
        'greensim chooses the spreading factor (`spreading_factor = "auto"`).',
    )


class MarkovKeys(Table):
    preset: Literal["paper", "ku2015"] = key(
        "paper",
        "The built-in Markov weather model, which gives the sunlight when there is no weather "
        "`file`. The model moves at random between states of different brightness.",
    )
    means_mw_cm2: PerState | None = key(
        None,
        "The mean irradiance in each state of the Markov weather model. The list replaces that of "
        "`preset`.",
    )
    variances_mw2_cm4: PerState | None = key(
        None,
        "The variance of the irradiance in each state of the Markov weather model. The list "
        "replaces that of `preset`.",
    )
    transitions: list[PerState] | None = key(
        None,
        "The transition matrix of the Markov weather model, which replaces that of `preset`. Each "
        "state has a row, with the probability of moving to each state in one step.",
    )
    step_s: Positive | None = key(
        None, "The time that one step of the Markov weather model takes. The default is one slot."
    )
    sky: Name | None = key(
        None,
        "A name of your choice. Nodes with the same `sky` get the same Markov weather. By "
        "default, each node's weather is independent.",
    )


class LayoutKeys(Table):
    """Keys that say how to read a table, where the file itself is ambiguous."""

    encoding: str | None = key(
        None,
        'The file\'s text encoding, such as "shift_jis". By default, the file is read as Unicode, '
        "or as cp1252 if that fails.",
    )
    sheet: str | None = key(
        None,
        "The name of the sheet to read in a workbook. The default is the longest sheet that has a "
        "suitable table.",
    )
    header_row: int | None = key(
        None,
        "The number of the line that holds the column names, counted from 1. Write 0 if the file "
        "has no such line. By default, greensim detects it.",
        ge=0,
    )
    decimal: Literal[".", ","] | None = key(
        None,
        "The file's decimal mark. Set it if a number such as 12,500 could be read in two ways.",
    )
    time_format: str | None = key(
        None,
        'The format of the file\'s times. Write `strptime` codes such as "%d.%m.%Y %H:%M", or a '
        'unit and an origin such as "seconds since 2024-06-30". By default, greensim detects it.',
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = key(
        None,
        "The order of day, month and year in the file's dates. Set it if a date such as 01/02/24 "
        "could be read in several ways.",
    )
    timezone: str | None = key(
        None,
        'The time zone of the site where the file was recorded, such as "Europe/Berlin" or '
        '"UTC-05:00".',
    )
    cumulative: bool | None = key(
        None,
        "Whether the file's column of energy is a running total, like a meter reading. By "
        "default, greensim detects this.",
    )


class _SunlightKeys(Table):
    file: str | None = key(
        None,
        "A weather file with measured irradiance. It replaces the Markov weather model.",
        min_length=1,
    )
    start: Moment | None = key(
        None,
        'The date and time in the weather file at which slot 1 starts, such as "2024-12-01 06:00" '
        'or "12-01". The default is the start of the file.',
    )
    tilt_deg: float = key(
        0.0,
        "The angle between the panel and the ground. 0 is flat, and 90 is upright.",
        ge=0,
        le=90,
    )
    azimuth_deg: float | None = key(
        None,
        "The compass direction that the panel faces: 90 is east, and 180 is south. By default, it "
        "faces the equator.",
        ge=0,
        le=360,
    )
    latitude: float | None = key(
        None,
        "The site's latitude in degrees, which is needed to find the sun's position, as for a "
        "tilted panel. North is positive. The default comes from the weather file.",
        ge=-90,
        le=90,
    )
    longitude: float | None = key(
        None,
        "The site's longitude in degrees. East is positive. The default comes from the weather "
        "file.",
        ge=-180,
        le=180,
    )
    column: str | None = key(
        None,
        "The name of the weather file's column of irradiance. By default, greensim detects it.",
    )
    unit: str | None = key(
        None,
        'The unit of the irradiance column, such as "kW/m2" or "Wh/m2". By default, greensim '
        "detects it.",
    )
    factor: float | None = key(
        None,
        "The factor that converts the values of the irradiance column to W/m². Use it in place of "
        "`unit` for other quantities, such as lux.",
        gt=0,
        le=1e12,
    )
    stamp: Literal["start", "middle", "end"] | None = key(
        None,
        "Whether a row's time marks the start, the middle or the end of the interval that the row "
        "covers. The default depends on the file's format.",
    )
    time_columns: list[str] | None = key(
        None,
        "The names of the weather file's columns that hold the date and time. By default, "
        "greensim detects them.",
        min_length=1,
    )
    temperature_column: str | None = key(
        None,
        "The name of the weather file's column of air temperature. By default, greensim detects "
        "it.",
    )
    temperature_unit: Literal["C", "F", "K"] | None = key(
        None,
        "The unit of the temperature column. By default, greensim detects it, and otherwise "
        "assumes Celsius.",
    )
    wind_column: str | None = key(
        None,
        "The name of the weather file's column of wind speed. By default, greensim detects it.",
    )
    wind_unit: Literal["m/s", "km/h", "mph", "kn"] | None = key(
        None,
        "The unit of the wind speed column. By default, greensim detects it, and otherwise "
        "assumes m/s.",
    )
    max_gap_s: Capacity = key(
        7200.0,
        "The longest gap in the weather file that is filled by linear interpolation. For longer "
        "gaps, see `long_gaps`.",
    )
    long_gaps: Literal["error", "other_days", "dark"] = key(
        "error",
        "What to do with a gap that is longer than `max_gap_s`: stop with an error, fill it from "
        "the same time on the nearest days, or assume darkness.",
    )
    past_end: Literal["error", "repeat", "dark"] = key(
        "error",
        "What to do if the run lasts beyond the end of the weather file: stop with an error, "
        "repeat the file, or assume darkness.",
    )


class FileKeys(LayoutKeys, _SunlightKeys):
    pass


class SolarTable(FileKeys, MarkovKeys):
    air_c: Celsius | None = key(
        None, "A constant air temperature. It replaces any temperatures in the weather file."
    )
    wind_m_s: Amount | None = key(
        None,
        'A constant wind speed, which cools a "pvwatts" panel. By default, the wind comes from '
        "the weather file, or is 1 m/s if the file has none.",
        le=100,
    )


SolarOverride = optional("SolarOverride", SolarTable)


class _FeedKeys(Table):
    file: str | None = key(
        None,
        "A CSV, Parquet or Excel file of recorded harvests or channel gains. It needs a row of "
        "column names.",
        min_length=1,
    )
    column: str | None = key(
        None,
        "The name of the column to read. `{node}` is replaced by each node's name, so that each "
        "node can have its own column.",
        min_length=1,
    )
    unit: str | None = key(
        None,
        'The unit of the column. For a harvest, write a power ("W" or "dBm") or the energy in '
        'each row ("J" or "Wh"). W, J and Wh can have the prefix n, u, m or k. For a gain, write '
        '"ratio", "dB" or "loss_dB".',
    )
    time_column: TimeColumns | None = key(
        None,
        "The name of the column that holds the times, or a list of such names. It holds dates, or "
        "elapsed time if its name has a unit, as in `time_s`. By default, greensim detects it.",
    )
    step_s: Positive | None = key(
        None,
        "The time from one row to the next. Use it in place of `time_column`. If the file has no "
        "times, the default is one slot.",
    )
    start: Start | None = key(
        None,
        "The point in the file at which slot 1 starts. Write a date, or a number of seconds after "
        "the first row. The default is the first row.",
    )
    missing: Literal["error", "zero", "hold"] | None = key(
        None,
        "What to do with a missing value: stop with an error (the default), use zero, or hold the "
        "previous value.",
    )
    past_end: Literal["error", "repeat", "zero"] | None = key(
        None,
        "What to do if the run lasts beyond the end of the file: stop with an error (the "
        "default), repeat the file, or use zero.",
    )
    source: Name | None = key(
        None,
        "The name of your own `Source` class, which computes the values. Use it in place of "
        "`file`.",
    )
    options: dict[str, Any] | None = key(
        None, "A table of options for the class that `source` names."
    )
    scale: Amount | None = key(
        None,
        "A factor that multiplies every value, such as a converter's efficiency. The default is 1.",
    )


class FeedTable(LayoutKeys, _FeedKeys):
    pass


class HarvestTable(FeedTable):
    with_panel: bool | None = key(
        None,
        "If true, the node keeps its solar panel, and this harvest is added to the panel's. By "
        "default, this harvest replaces the panel's.",
    )


class Hardware(Table):
    mains: bool = key(
        False,
        "If true, the node has mains power. It never lacks energy, and needs no panel or battery.",
    )
    battery_j: Capacity = key(100.0, "The battery's capacity. Write `inf` for no limit.")
    battery_wh: Capacity | None = key(
        None, "The battery's capacity in watt-hours. Use it in place of `battery_j`."
    )
    battery_ah: Amount | None = key(
        None,
        "The battery's capacity in amp-hours. Use it in place of `battery_j`, and give "
        "`battery_v` too.",
        le=1e9,
    )
    battery_v: Positive | None = key(
        None,
        'The battery\'s nominal voltage. It converts a charge, such as "2600 mAh", to energy.',
        le=1e6,
    )
    supply_v: Positive | None = key(
        None,
        'The voltage that converts a current, such as "45 mA", to power. The default is '
        "`battery_v`.",
        le=1e6,
    )
    capacity_left: Share = key(
        1.0,
        "The share of its rated capacity that the battery has left at the end of its life. The "
        "whole run uses this reduced capacity, and the keys that end in `_fraction` are shares of "
        "it.",
    )
    initial_j: Capacity = key(
        0.0, "The energy in the battery before slot 1. It can be `inf` if the battery is unlimited."
    )
    initial_fraction: Share | None = key(
        None,
        "The energy in the battery before slot 1, as a share of its capacity. Use it in place of "
        "`initial_j`.",
    )
    reserve_j: Amount = key(
        0.0,
        "Energy in the battery that applications may not use. The idle draw (`idle_power_w`) may "
        "still use it.",
    )
    reserve_fraction: Share | None = key(
        None,
        "The share of the battery's capacity that applications may not use. Use it in place of "
        "`reserve_j`.",
    )
    charge_efficiency: Share = key(
        1.0, "The share of the harvested energy that reaches the battery."
    )
    discharge_efficiency: Share = key(
        1.0,
        "The share of the energy taken from the battery that reaches the load. With 0.8, a load "
        "of 1 J takes 1.25 J from the battery.",
        ge=1e-3,
    )
    charge_limit_w: Capacity = key(
        math.inf, "The highest power that the charger takes from the panel. Any more is wasted."
    )
    no_charge_below_c: Celsius | None = key(
        None,
        "The battery does not charge while the air is colder than this. The temperature comes "
        "from the weather file or from `solar.air_c`.",
    )
    cutoff_fraction: Share = key(
        0.0, "The share of the battery's capacity that nothing may use, not even the idle draw."
    )
    restart_fraction: Share = key(
        0.0,
        "After a brownout (a slot in which the node cannot pay its idle draw), the node stays "
        "down until its battery holds this share of its capacity.",
    )
    idle_power_w: Amount = key(
        0.0,
        "The idle draw: the power that the node uses even when it does no work. A node that "
        "cannot pay for it in a slot is down in that slot.",
    )
    sleep_power_w: Amount | None = key(
        None,
        "The power that the node uses while it sleeps, in place of `idle_power_w`. By default, "
        "the node never sleeps.",
    )
    wake_j: Amount = key(0.0, "The energy that the node pays each time that it wakes from sleep.")
    panel_side_cm: Amount = key(
        30.0, "The side of the node's square solar panel. This is L in the paper.", le=1e6
    )
    panel_efficiency: Share = key(
        0.2, "The share of the sunlight that the panel converts to electricity."
    )
    panel_wp: Amount | None = key(
        None,
        "The panel's rated power in watts, at an irradiance of 1,000 W/m². Use it in place of "
        "`panel_side_cm` and `panel_efficiency`.",
        le=1e9,
    )
    panel_model: Literal["plain", "pvwatts"] = key(
        "plain",
        "How the panel's output is computed. A \"plain\" panel's output is proportional to the "
        'sunlight. "pvwatts" also models reflection at the glass and the cells\' temperature, and '
        "needs a weather file.",
    )
    shading: Share = key(0.0, "The share of the sunlight that is lost before it reaches the panel.")
    arrival_j: Amount | None = key(
        None,
        "The size of a packet of energy that arrives in each slot with the probability "
        "`arrival_chance`. These packets replace the solar panel.",
    )
    arrival_chance: Share | None = key(
        None,
        "The probability that a packet of `arrival_j` joules arrives in a slot. The default is 1.",
    )
    harvest_from: HarvestTable | None = key(
        None,
        "A table that takes the node's harvest from a file or from your own code, in place of "
        "sunlight.",
    )
    mtbf_s: Interval = key(
        math.inf,
        "The mean time for which the node works between random outages. With `inf`, it has no "
        "random outages.",
    )
    repair_s: Positive = key(3600.0, "The mean length of the node's random outages.")
    solar: SolarOverride | None = key(  # type: ignore[valid-type]
        None, "A table of `[solar]` keys that have other values for this node or this kind of node."
    )

    @property
    def peak_w(self) -> float:
        """The panel's output at an irradiance of 1,000 W/m2."""
        if self.panel_wp is not None:
            return self.panel_wp
        return (self.panel_side_cm / 100) ** 2 * self.panel_efficiency * 1000

    @property
    def awake_power_w(self) -> float:
        """The idle draw, which is the sleep draw if only that is written."""
        return max(self.idle_power_w, self.sleep_power_w or 0.0)

    @property
    def resting_w(self) -> float:
        return self.idle_power_w if self.sleep_power_w is None else self.sleep_power_w

    @property
    def rated_j(self) -> float:
        if self.battery_ah is not None:
            return self.battery_ah * (self.battery_v or 0) * 3600
        return self.battery_j if self.battery_wh is None else self.battery_wh * 3600

    @property
    def capacity_j(self) -> float:
        return self.rated_j * self.capacity_left if self.capacity_left else 0.0

    @property
    def cutoff_j(self) -> float:
        return self._share(self.cutoff_fraction, 0.0)

    @property
    def restart_j(self) -> float:
        return self._share(self.restart_fraction, 0.0)

    @property
    def start_j(self) -> float:
        return self._share(self.initial_fraction, self.initial_j)

    @property
    def kept_j(self) -> float:
        return self._share(self.reserve_fraction, self.reserve_j)

    def _share(self, fraction: float | None, otherwise_j: float) -> float:
        if fraction is None:
            return otherwise_j
        return fraction * self.capacity_j if fraction else 0.0


class HostHardware(Hardware):
    cpu_mcycles: Interval = key(
        1000.0,
        "The CPU capacity, in millions of cycles per slot. With `inf`, there is no limit, and "
        "computing costs no energy.",
    )
    base_power_w: Amount = key(
        170.0,
        "The power at no CPU load. It is not drawn from the battery, and only sets the cost of "
        "work (see `peak_power_w`). For a constant draw, use `idle_power_w`.",
    )
    peak_power_w: Amount = key(
        500.0,
        "The power at full CPU load. Work draws `peak_power_w` minus `base_power_w`, multiplied "
        "by the share of the CPU that it uses.",
    )
    services: list[Name] = key(
        [],
        'The names of the services that the node offers, such as "gpu". A collector or processor '
        "runs only on a node that offers all the services in its `requires`.",
    )


class GatewayHardware(HostHardware):
    devices_per_slot: Count = key(
        1,
        "The largest number of devices that can upload to the gateway in one slot. LoRa devices "
        "do not count.",
    )
    channels: Count = key(
        8,
        "The number of LoRa channels that the gateway listens on. More channels give fewer "
        "collisions.",
    )


class DeviceHardware(Hardware):
    battery_j: Capacity = key(10.0, "The battery's capacity. Write `inf` for no limit.")
    sensing_nj_per_bit: Amount = key(
        150.0, "The energy that the device pays to sense one bit. This is rho in the paper."
    )
    senses: list[Name] = key(
        [],
        'The kinds of data that the device can sense, such as "video". A collector asks for a '
        "kind with its key `needs`.",
    )
    loss: Share = key(0.0, "The probability that an upload from the device to its gateway is lost.")
    lost_slots: list[Slot] = key(
        [], "The slots in which the device's upload is always lost. Slots count from 1."
    )
    gain_from: FeedTable | None = key(
        None,
        "A table that takes the device's channel gain from a file or from your own code, in place "
        "of the path loss and fading of `[channel]`.",
    )
    radio: Literal["lora"] | None = key(
        None, "The radio with which the device sends the data of its tasks."
    )
    spreading_factor: SpreadingFactor = key(
        "auto",
        'The LoRa spreading factor, from 7 to 12. "auto" chooses the lowest that leaves a margin '
        "of `lora.margin_db` and loses at most 1% of the uplinks to fading, or 12 if none does.",
    )
    bandwidth_khz: Positive = key(125.0, "The bandwidth of the device's LoRa radio.")
    tx_power_dbm: Decibels = key(
        14.0,
        "The transmit power of the device's LoRa radio, plus the gains of the sending and "
        "receiving antennas.",
    )
    duty_cycle: Share = key(
        0.01, "The largest share of the time for which the device's LoRa radio may transmit."
    )
    stands_for: Count = key(
        1,
        "The number of identical devices that this device represents when LoRa collisions are "
        "computed. It lets you model a large network with few nodes.",
    )


class ServersTable(HostHardware):
    count: int = key(
        3,
        "The number of nodes of this kind, if no `[[node]]` tables list the nodes. There may be 0 "
        "servers, and then the gateways run the processors.",
        ge=0,
        le=limits.NODES,
    )


class GatewaysTable(GatewayHardware):
    count: Count = key(3, "The number of gateways, if no `[[node]]` tables list the nodes.")


class DevicesTable(DeviceHardware):
    per_gateway: Count = key(
        3, "The number of devices at each gateway, if no `[[node]]` tables list the nodes."
    )


class PenaltyTable(Table):
    power: float | None = key(
        None, "The cost of a slot is the application's age raised to this power.", ge=1e-3, le=1e6
    )
    above: int | None = key(
        None,
        "The cost of a slot is 1 if the application's age is above this number, and 0 otherwise. "
        "Use it in place of `power`.",
        ge=0,
        le=limits.SLOTS,
    )


class ApplicationsTable(Table):
    count: int = key(
        3,
        "The number of applications that are generated at random, if no `[[application]]` tables "
        "list them.",
        ge=1,
        le=limits.APPLICATIONS,
    )
    vnfs: int = key(
        5,
        "The number of VNFs (virtual network functions) in each application. These are its "
        "collectors and processors, and the sink does not count.",
        ge=2,
        le=limits.VNFS_PER_APPLICATION,
    )
    collectors: int | None = key(
        None,
        "How many of an application's VNFs are collectors, which get data from devices. By "
        "default, the number is random.",
        ge=1,
    )
    depth: int = key(
        1, "The number of layers of processors between the collectors and the sink.", ge=1
    )
    gateway_share: Share = key(
        0.0, "The probability that a processor is allowed to run on gateways as well as on servers."
    )
    weight: Range = key(
        [1, 1],
        "The range from which each application's weight is drawn, as a whole number. The weight "
        "multiplies the application's age in the score.",
    )
    deadline_s: Capacity = key(
        math.inf,
        "The longest latency that each application accepts. Latency is the computing time plus "
        "the link delays on the slowest path to the sink.",
    )
    cpu_mcycles: Range = key(
        [10, 100],
        "The range from which each VNF's CPU demand is drawn, in millions of cycles per run.",
    )
    start_j: Amount = key(
        0.0,
        "The energy that a node pays to start a VNF that last ran on another node, or has never "
        "run.",
    )
    rate_kbps: Amount = key(100.0, "The data rate that each collector needs from a device.")
    edge_probability: Share = key(
        0.9,
        "The probability that an edge (a flow of data) joins a given VNF to a given VNF in the "
        "next layer.",
    )
    edge_kbps: Range = key(
        [10, 50], "The range from which the data rate of each edge between two VNFs is drawn."
    )
    result_kbps: Range = key(
        [10, 50],
        "The range from which the data rate to the sink is drawn, for each processor in the last "
        "layer.",
    )
    buffer: BufferSize = key(
        0,
        "The number of data items that can wait for a later slot on each edge that leaves a "
        "collector. Write `inf` for no limit.",
    )
    penalty: PenaltyTable | None = key(
        None,
        "A table that turns each application's age into a cost, such as `{ power = 2 }`. By "
        "default, the cost is the age itself.",
    )


HardwareOverride = optional("HardwareOverride", GatewayHardware, DeviceHardware)


class NodeTable(HardwareOverride):  # type: ignore[valid-type, misc]
    name: Name = key(..., "The node's name. No two nodes may have the same name.")
    kind: Kind = key(
        ...,
        "The kind of node. The node inherits the keys of that kind's table, such as `[gateways]`, "
        "unless it sets them itself.",
    )
    gateway: Name | None = key(
        None,
        "For a device, the name of the gateway that it uploads to. If the device has a position, "
        "or the scenario has tasks, the default is the nearest gateway.",
    )
    x_m: Position | None = key(
        None, "The x coordinate of the node's position. By default, it is random."
    )
    y_m: Position | None = key(
        None, "The y coordinate of the node's position. By default, it is random."
    )
    latitude: float | None = key(
        None,
        "The node's latitude in degrees. North is positive. Use `latitude` and `longitude` in "
        "place of `x_m` and `y_m`.",
        ge=-90,
        le=90,
    )
    longitude: float | None = key(
        None,
        "The node's longitude in degrees. East is positive. Give `latitude` too.",
        ge=-180,
        le=180,
    )
    harvest_j: Harvests | None = key(
        None,
        "The energy that the node harvests in a slot, in place of sunlight. Write one number for "
        "all slots, or a list with a number for each slot.",
    )
    harvest_history_j: list[Amount] | None = key(
        None,
        "The node's harvests in the slots before slot 1, oldest first. Forecasters learn from "
        "them. This key needs `harvest_j`.",
    )
    gain: Gains | None = key(
        None,
        "For a device, the channel gain to its gateway as a ratio, in place of path loss and "
        "fading. Write one number for all slots, or a list with a number for each slot.",
    )
    gain_history: list[Amount] | None = key(
        None,
        "The device's channel gains in the slots before slot 1, oldest first. Forecasters learn "
        "from them. This key needs `gain`.",
    )


class LinkTable(Table):
    ends: list[Name] = key(
        ...,
        'The names of the link\'s two ends. Each is a gateway, a server, a relay or "sink".',
        min_length=2,
        max_length=2,
    )
    kbps: Capacity | None = key(
        None,
        "The link's capacity, which its two directions share. The default is `network.link_kbps`.",
    )
    delay_s: Amount | None = key(
        None, "The time that data takes to cross the link. The default is `network.link_delay_s`."
    )
    send_j_per_mbit: Amount | None = key(
        None,
        "The energy that a node pays to send one megabit over the link. The default is "
        "`network.link_send_j_per_mbit`.",
    )
    receive_j_per_mbit: Amount | None = key(
        None,
        "The energy that a node pays to receive one megabit over the link. The default is "
        "`network.link_receive_j_per_mbit`.",
    )
    loss: Share | None = key(
        None,
        "The probability that the link loses all the data that crosses it in a slot. The default "
        "is `network.link_loss`.",
    )
    lost_slots: list[Slot] | None = key(
        None,
        "The slots in which the link always loses all the data that crosses it. Slots count from "
        "1.",
    )


class CollectorTable(Table):
    name: Name = key(
        ...,
        "The collector's name. It must differ from those of the application's other collectors "
        "and processors.",
    )
    cpu_mcycles: Amount = key(
        ..., "The CPU that the collector needs for one run, in millions of cycles."
    )
    rate_kbps: Amount = key(100.0, "The data rate that the collector needs from a device.")
    gateways: list[Name] | None = key(
        None,
        "The names of the gateways on which the collector may run. By default, it may run on any "
        "gateway.",
        min_length=1,
    )
    requires: list[Name] | None = key(
        None, "The services that a gateway must list in its `services` to run the collector."
    )
    needs: Name | None = key(
        None,
        "The kind of data that a device must list in its `senses` to feed the collector. By "
        "default, any device can feed it.",
    )
    start_j: Amount | None = key(
        None,
        "The energy that a gateway pays to start the collector, if the collector last ran on "
        "another gateway or has never run.",
    )
    uses: dict[Name, Amount] | None = key(
        None,
        "The resources that one run of the collector uses, such as `{ memory_mb = 300 }`. You "
        "choose the names, and a `[[limit]]` can count them.",
    )


class ProcessorTable(Table):
    name: Name = key(
        ...,
        "The processor's name. It must differ from those of the application's other collectors "
        "and processors.",
    )
    cpu_mcycles: Amount = key(
        ..., "The CPU that the processor needs for one run, in millions of cycles."
    )
    result_kbps: Amount = key(
        0.0, "The data rate of the results that the processor sends to the sink."
    )
    hosts: list[Name] | None = key(
        None,
        'The nodes on which the processor may run. List their names, or write "gateway" or '
        '"server" in the list for all of that kind. The default is any server, or any gateway if '
        "there is no server.",
        min_length=1,
    )
    requires: list[Name] | None = key(
        None, "The services that a node must list in its `services` to run the processor."
    )
    start_j: Amount | None = key(
        None,
        "The energy that a node pays to start the processor, if the processor last ran on another "
        "node or has never run.",
    )
    uses: dict[Name, Amount] | None = key(
        None,
        "The resources that one run of the processor uses, such as `{ memory_mb = 300 }`. You "
        "choose the names, and a `[[limit]]` can count them.",
    )


class EdgeTable(Table):
    source: Name = key(
        ..., "The name of the collector or processor that sends the data.", alias="from"
    )
    to: Name = key(..., "The name of the processor that receives the data.")
    kbps: Amount = key(..., "The data rate on the edge.")
    buffer: BufferSize | None = key(
        None,
        "The number of data items that can wait on the edge for a later slot. Write `inf` for no "
        "limit. By default, nothing can wait, so both ends must run in the same slot.",
    )


class ApplicationTable(Table):
    name: Name = key(..., "The application's name. No two applications may have the same name.")
    collectors: list[CollectorTable] = key(
        ...,
        "The application's collectors (the paper's VNF-Cs). A collector runs on a gateway, and "
        "gets data from one of its devices.",
        min_length=1,
    )
    processors: list[ProcessorTable] = key(
        ...,
        "The application's processors (the paper's VNF-Ps). A processor works on data from "
        "collectors or from other processors.",
        min_length=1,
    )
    edges: list[EdgeTable] = key(
        [], "The flows of data between the collectors and processors. They must not form a cycle."
    )
    graph: str | None = key(
        None,
        "A GraphML file that describes the application, in place of `collectors`, `processors` "
        "and `edges`. From Python, you can also pass a NetworkX graph.",
    )
    weight: Weight = key(
        1.0,
        "The factor that multiplies the application's age in the score. A higher weight makes the "
        "application more important.",
    )
    deadline_s: Capacity = key(
        math.inf,
        "The longest latency that the application accepts. Latency is the computing time plus the "
        "link delays on the slowest path. If buffers split the application into stages, the "
        "deadline applies to each stage.",
    )
    penalty: PenaltyTable | None = key(
        None,
        "A table that turns the application's age into a cost, such as `{ power = 2 }`. By "
        "default, the cost is the age itself.",
    )
    wanted_slots: list[Range] | None = key(
        None,
        "The ranges of slots in which the application may run and its age counts, such as `[[1, "
        "3], [5, 7]]`. A range includes both its ends. The default is all slots.",
    )
    hours: str | None = key(
        None,
        "The hours of the day in which the application may run and its age counts. Write "
        '"daylight", or a span such as "06:00-18:00". The default is all day.',
    )


class StepTable(Table):
    name: Name | None = key(
        None, 'The step\'s name in the energy budget. The default is "step 1", "step 2" and so on.'
    )
    time: Quantity | None = key(None, 'How long the step takes, such as "25s".')
    power: Quantity = key(
        ...,
        'The power or current that the whole node draws during the step, such as "2.4 W" or "120 '
        "mA\". It includes the node's idle or sleep draw.",
    )
    bytes: int | None = key(
        None,
        "The amount of data that the step sends. A step with `bytes` and no `time` is a LoRa "
        "uplink with this payload, and greensim computes its time. A step with both passes this "
        "much data on.",
        ge=0,
        le=10**12,
    )
    on: Name | None = key(
        None,
        'The name of the node that runs the step. For a device\'s task, "gateway" means that '
        "device's gateway. The default is the node that has the task.",
    )


class TaskTable(Table):
    name: Name = key(..., "The task's name. No two tasks may have the same name.")
    on: Names = key(
        ...,
        "The nodes that run the task, each with its own copy. Write a node's name, a kind such as "
        '"device", a pattern such as `"probe-*"`, or a list of these.',
    )
    every: Quantity = key(
        ...,
        'The task\'s period, such as "10min". The task runs at most once in each period. Periods '
        "are counted from midnight.",
    )
    hours: str | None = key(
        None,
        'The hours of the day in which the task runs. Write "daylight", or a span such as '
        '"06:00-18:00". The default is all day.',
    )
    steps: list[StepTable] = key(
        ...,
        "The steps of one run of the task, in order.",
        min_length=1,
        max_length=limits.VNFS_PER_APPLICATION - 1,
    )


class OutageTable(Table):
    node: Name | None = key(None, "The name of the node that is out of service.")
    link: list[Name] | None = key(
        None,
        "The two ends of the link that is out of service, in place of `node`. One end may be "
        '"sink".',
        min_length=2,
        max_length=2,
    )
    first_slot: Slot = key(1, "The first slot of the outage. Slots count from 1.")
    last_slot: Slot | None = key(
        None, "The last slot of the outage. By default, the outage lasts to the end of the run."
    )


class LimitTable(Table):
    name: Name = key(
        ...,
        "The limit's name. When the limit stops an application from running, this name is given "
        "as the reason.",
    )
    counts: Name = key(
        ...,
        'The resource that is limited: "uploads" from devices, "work_j" (the energy spent on '
        'work), "airtime_s" (LoRa\'s time on the air), or a name from the `uses` of a collector or '
        "processor.",
    )
    nodes: list[Name] | None = key(
        None,
        'The nodes whose use of the resource counts. List names, or kinds such as "server". The '
        "default is all nodes.",
        min_length=1,
    )
    each: bool = key(
        False, "If true, each node has its own allowance. If false, the nodes share one."
    )
    per_slot: Amount = key(
        ..., "The amount that is added to the allowance at the start of each slot."
    )
    store: Amount | None = key(
        None,
        "The largest allowance that can be saved up, which is the size of the token bucket. The "
        "run starts with this allowance. The default is `per_slot`.",
    )


class Scenario(Table):
    """A scenario that has been read and checked. Get one from `load_scenario`."""

    simulation: SimulationTable = Field(default_factory=SimulationTable)
    network: NetworkTable = Field(default_factory=NetworkTable)
    channel: ChannelTable = Field(default_factory=ChannelTable)
    lora: LoraTable = Field(default_factory=LoraTable)
    solar: SolarTable = Field(default_factory=SolarTable)
    gateways: GatewaysTable = Field(default_factory=GatewaysTable)
    servers: ServersTable = Field(default_factory=ServersTable)
    relays: Hardware = Field(default_factory=Hardware)
    devices: DevicesTable = Field(default_factory=DevicesTable)
    applications: ApplicationsTable = Field(default_factory=ApplicationsTable)
    node: list[NodeTable] | None = key(
        None,
        "The nodes, listed one by one. By default, they are generated from the counts of each "
        "kind.",
        max_length=limits.NODES,
    )
    link: list[LinkTable] | None = key(
        None,
        "All the wired links, listed one by one. By default, `network.topology` gives them.",
        max_length=limits.LINKS,
    )
    application: list[ApplicationTable] | None = key(
        None,
        "The applications, listed one by one. By default, they are generated from "
        "`[applications]`.",
        min_length=1,
        max_length=limits.APPLICATIONS,
    )
    task: list[TaskTable] | None = key(
        None, "The tasks: lists of steps that nodes carry out at regular times.", min_length=1
    )
    outage: list[OutageTable] | None = key(
        None, "The outages of nodes and links that happen in fixed slots."
    )
    limit: list[LimitTable] | None = key(
        None,
        "Limits on the use of a resource, such as uploads or energy. Each is a token bucket.",
        max_length=limits.LIMITS,
    )
    controllers: dict[str, dict[str, Any]] = key(
        {}, "A table of options for each controller, by name."
    )
    forecasters: dict[str, dict[str, Any]] = key(
        {}, "A table of options for each forecaster, by name."
    )
    rules: dict[str, dict[str, Any]] | None = key(
        None, "A table of options for each of your own rules, by name."
    )
    processes: dict[str, dict[str, Any]] | None = key(
        None, "A table of options for each of your own processes, by name."
    )

    _source: str = PrivateAttr("scenario")
    _files: dict[str, bytes] = PrivateAttr({})
    _weather: dict[str, bytes] = PrivateAttr({})
    _plugins: dict[tuple[str, str], Plugin] = PrivateAttr({})
    _with_graphs: dict[str, Any] | None = PrivateAttr(None)
    _rewrites: Rewrites = PrivateAttr(default_factory=Rewrites)

    @property
    def weather(self) -> dict[str, bytes]:
        """The content of each weather file, as it was when the scenario was loaded."""
        return self._weather

    @property
    def source(self) -> str:
        """The name of the scenario's file, as error messages give it."""
        return self._source
