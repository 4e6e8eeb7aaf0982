"""Packets as the games and an OSC library write them."""

import socket
import struct

from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_message_builder import build_msg


def outgauge(rpm, throttle=0.5, speed_m_per_s=10.0, *, with_id=True):
    gauges = speed_m_per_s, rpm, 0.3, 90.0, 0.7, 2.0, 95.0
    fields = 0, b"beam", 0, 3, 0, *gauges, 0, 0, throttle, 0.0, 0.0, b"", b""
    return struct.pack("<I4sHBB7fII3f16s16s", *fields) + bytes(4 * with_id)


def forza(rpm, *, length=324, throttle_at=315, throttle=255, racing=True):
    packet = bytearray(
        struct.pack("<iIfff", racing, 123_456, 8000.0, 800.0, rpm).ljust(length, b"\0")
    )
    if throttle_at:
        packet[throttle_at] = throttle
    return bytes(packet)


def osc(address, value):
    return build_msg(address, value).dgram


def osc_bundle(**values):
    bundle = OscBundleBuilder(0)
    for name, value in values.items():
        bundle.add_content(build_msg(f"/{name}", value))
    return bundle.build().dgram


def send(port, *packets):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        for packet in packets:
            udp.sendto(packet, ("127.0.0.1", port))


def f1(rpm, *, throttle=0.75, speed_kmh=200, player=3, kind=6, year=2024):
    header = struct.pack(
        "<HBBBBBQfIIBB", year, year % 100, 1, 0, 1, kind, 7, 1.5, 9, 9, player, 255
    )
    cars = (
        struct.pack("<HfffBbH", speed_kmh, throttle, 0, 0, 0, 4, rpm if car == player else 99)
        for car in range(22)
    )
    return header + b"".join(car.ljust(60, b"\0") for car in cars) + bytes(3)


def dirt(rpm, *, throttle=0.75, speed_m_per_s=10.0):
    fields = {7: speed_m_per_s, 29: throttle, 37: rpm / 10}
    return struct.pack("<66f", *(fields.get(index, 0.125) for index in range(66)))


def project_cars(rpm, *, throttle=255, speed_m_per_s=10.0, number=1):
    start = struct.pack("<II4B", number, 1, 1, 1, 0, 4) + bytes(17)
    return (start + struct.pack("<3BffH", 0, throttle, 0, 0.5, speed_m_per_s, rpm)).ljust(
        559, b"\0"
    )
