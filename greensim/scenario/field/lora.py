"""LoRa: the time on air, the link budget, and the chance of a collision.

The time on air is by the formula in Semtech's SX1276 datasheet. The sensitivities are those of
Semtech's SX1301 gateway chip. The default path loss is that measured over land in Oulu by
Petäjäjärvi et al., "On the Coverage of LPWANs", ITST, 2015.
"""

import math
from typing import NamedTuple

from greensim.scenario.resolve import Settings, position_m
from greensim.scenario.schema import Scenario
from greensim.scenario.schema.hardware import DeviceHardware

LORAWAN_BYTES, MOST_BYTES = 13, 242
# At 125 kHz, by spreading factor.
SENSITIVITIES_DBM = {7: -126.5, 8: -129.0, 9: -131.5, 10: -134.0, 11: -136.5, 12: -139.5}
_PREAMBLE_SYMBOLS, _SYMBOLS_IN_A_BLOCK, _LONG_SYMBOL_S = 8, 5, 0.016
# "auto" takes a spreading factor only if fading then loses at most this share of the packets.
_MOST_FADED = 0.01


def airtime_s(payload_bytes: int, spreading_factor: int, bandwidth_khz: float) -> float:
    """One uplink's time on the air, with LoRaWAN's overhead, coding rate 4/5, header and CRC."""
    symbol_s = 2**spreading_factor / (1000 * bandwidth_khz)
    bits = 8 * (payload_bytes + LORAWAN_BYTES) - 4 * spreading_factor + 28 + 16
    # Long symbols carry two bits less, so that they tolerate a drifting clock.
    bits_per_symbol = spreading_factor - 2 if symbol_s >= _LONG_SYMBOL_S else spreading_factor
    blocks = math.ceil(bits / (4 * bits_per_symbol))
    return float((_PREAMBLE_SYMBOLS + 4.25 + 8 + _SYMBOLS_IN_A_BLOCK * max(blocks, 0)) * symbol_s)


def collision_chance(load: float) -> float:
    """Pure ALOHA. The load is the share of the time for which others use the same channel."""
    return -math.expm1(-2 * load)


def _fading_chance(margin_db: float, k_factor: float) -> float:
    """The probability that Rician fading lowers the power by more than this margin."""
    if k_factor > 1e6:
        return float(margin_db < 0)
    from scipy.special import chndtr

    share = 10 ** min(-margin_db / 10, 30)
    return float(chndtr(2 * (k_factor + 1) * share, 2, 2 * k_factor))


class Radio(NamedTuple):
    """A device's link to its gateway."""

    spreading_factor: int
    distance_m: float
    margin_db: float
    """How far the mean signal is above the receiver's sensitivity."""
    fading_chance: float


def is_lora(node: Settings) -> bool:
    return isinstance(node.hardware, DeviceHardware) and node.hardware.radio == "lora"


def radio_of(scenario: Scenario, device: Settings, gateway: Settings) -> Radio:
    hardware, law, k_factor = device.hardware, scenario.lora, scenario.channel.k_factor
    assert isinstance(hardware, DeviceHardware)
    distance_m = math.dist(*(position_m(scenario, n.name, n.table) for n in (device, gateway)))
    decades = math.log10(max(distance_m, 1.0) / law.reference_distance_m)
    loss_db = law.reference_loss_db + 10 * law.path_loss_exponent * decades
    if isinstance(gain := device.listed("gain"), int | float):
        loss_db, k_factor = -10 * math.log10(max(gain, 1e-300)), math.inf
    signal_dbm = hardware.tx_power_dbm - loss_db - 10 * math.log10(hardware.bandwidth_khz / 125)
    is_auto = hardware.spreading_factor == "auto"
    for factor in SENSITIVITIES_DBM if is_auto else [int(hardware.spreading_factor)]:
        margin_db = signal_dbm - SENSITIVITIES_DBM[factor]
        radio = Radio(factor, distance_m, margin_db, _fading_chance(margin_db, k_factor))
        if margin_db >= law.margin_db and radio.fading_chance <= _MOST_FADED:
            break
    return radio
