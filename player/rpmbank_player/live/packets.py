"""Read a UDP packet of telemetry: a game's, or OSC. docs/live.md lists the fields."""

import struct
from contextlib import suppress

from rpmbank_player.controls import BOUNDS
from rpmbank_player.live.osc import read_osc

OUTGAUGE_BYTES = (92, 96)
FORZA_THROTTLE_AT = {232: None, 311: 303, 331: 303, 324: 315}  # by the packet's length
RPM_AT = 16
OUTGAUGE_SPEED_AT, OUTGAUGE_THROTTLE_AT = 12, 48
F1_BYTES, F1_HEADER_BYTES, F1_CAR_BYTES, F1_CARS = 1352, 29, 60, 22
F1_YEARS, F1_TELEMETRY = (2023, 2024, 2025), 6  # how its packets start; the kind with the RPM
DIRT_BYTES, PROJECT_CARS_BYTES = 264, 559
KMH_PER_M_PER_S = 3.6
ROUNDING = 0.01  # a value this far out of range is a sender's rounding, and not wild

_RANGES = BOUNDS | {"gear": (-1.0, 32.0)}


def read_packet(packet: bytes) -> dict[str, float]:
    """The controls in it, by the names of `Player.set`: none in a menu, or in other news.

    A malformed packet is a ValueError, and so is one with a wild value, as its others are suspect.
    """
    values = _values(packet)
    for name, value in values.items():
        least, most = _RANGES[name]
        if not least - ROUNDING <= value <= most + ROUNDING:
            raise ValueError(f"{name} is {value}")
    return values


def _values(packet: bytes) -> dict[str, float]:
    # OSC goes first, as it may have any length; a game's packet never parses as it.
    messages = None
    with suppress(ValueError):
        messages = read_osc(packet)
    if messages is not None:
        known = {name: v for name in _RANGES if (v := messages.get(f"/{name}")) is not None}
        if known:
            return known
    elif _is_f1(packet):  # by its header: its other kinds of packet have any length
        if (packet[6], len(packet)) != (F1_TELEMETRY, F1_BYTES) or packet[27] >= F1_CARS:
            return {}
        car = F1_HEADER_BYTES + F1_CAR_BYTES * packet[27]
        speed_kmh, throttle, rpm = struct.unpack_from("<Hf10xH", packet, car)
        return {"rpm": rpm, "throttle": throttle, "speed_kmh": speed_kmh}
    elif len(packet) == DIRT_BYTES:
        speed, throttle, tens = struct.unpack_from("<28xf84xf28xf", packet)
        return {"rpm": 10 * tens, "throttle": throttle, "speed_kmh": abs(speed) * KMH_PER_M_PER_S}
    elif len(packet) == PROJECT_CARS_BYTES and packet[10] == 0:
        pedal, speed, rpm = struct.unpack_from("<30xB5xfH", packet)
        return {"rpm": rpm, "throttle": pedal / 255, "speed_kmh": abs(speed) * KMH_PER_M_PER_S}
    elif len(packet) in OUTGAUGE_BYTES:
        return {
            "rpm": _float(packet, RPM_AT),
            "throttle": _float(packet, OUTGAUGE_THROTTLE_AT),
            "speed_kmh": abs(_float(packet, OUTGAUGE_SPEED_AT)) * KMH_PER_M_PER_S,
        }
    elif len(packet) in FORZA_THROTTLE_AT:
        if not any(packet[:4]):
            return {}
        at = FORZA_THROTTLE_AT[len(packet)]
        return {"rpm": _float(packet, RPM_AT)} | ({"throttle": packet[at] / 255} if at else {})
    raise ValueError("not telemetry that is known")


def _is_f1(packet: bytes) -> bool:
    """Some other games' packets start with a count, which passes for a year now and then."""
    year = int.from_bytes(packet[:2], "little")
    is_other = len(packet) in (*OUTGAUGE_BYTES, DIRT_BYTES, PROJECT_CARS_BYTES)
    return year in F1_YEARS and len(packet) >= F1_HEADER_BYTES and not is_other


def _float(packet: bytes, at: int) -> float:
    return float(struct.unpack_from("<f", packet, at)[0])
