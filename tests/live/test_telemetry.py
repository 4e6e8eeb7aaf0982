import math
import time
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rpmbank.errors import RpmbankError
from rpmbank_player.live import listener
from rpmbank_player.live.listener import Listener
from rpmbank_player.live.packets import read_packet
from rpmbank_player.live.player import Player
from tests.live.probe import Probe, heard
from tests.live.telemetry import dirt, f1, forza, osc, osc_bundle, outgauge, project_cars, send


@pytest.mark.parametrize(
    ("packet", "values"),
    [
        (outgauge(3000), {"rpm": 3000, "throttle": 0.5, "speed_kmh": 36}),
        (outgauge(900, 1, -5, with_id=False), {"rpm": 900, "throttle": 1, "speed_kmh": 18}),
        (forza(4000, length=232, throttle_at=None), {"rpm": 4000}),
        (forza(4000, length=311, throttle_at=303, throttle=51), {"rpm": 4000, "throttle": 0.2}),
        (forza(4000, length=331, throttle_at=303, throttle=51), {"rpm": 4000, "throttle": 0.2}),
        (forza(4000, length=324, throttle_at=315), {"rpm": 4000, "throttle": 1}),
        (forza(0, racing=False), {}),
        (osc("/rpm", 2500), {"rpm": 2500}),
        (osc("/throttle", 0.25), {"throttle": 0.25}),
        (osc_bundle(rpm=2500.5, load=1, fuel=0.5), {"rpm": 2500.5, "load": 1}),
    ],
    ids=lambda value: len(value) if isinstance(value, bytes) else "",
)
def test_each_kind_of_packet_is_read(packet, values):
    assert read_packet(packet) == pytest.approx(values)


def test_osc_is_not_mistaken_for_a_game_whose_packets_are_as_long():
    packet = osc("/rpm", [2500.0, "x" * 75])
    assert len(packet) == len(outgauge(0, with_id=False))
    assert read_packet(packet) == {"rpm": 2500}


BAD = [
    b"",
    b"hello",
    outgauge(3000)[:-1],
    osc("/rpm", 3000.0)[:-2],
    osc("/rpm", "fast"),
    osc("/volume", 1.0),
    osc_bundle(rpm=3000.0)[:-4],
    *(outgauge(rpm) for rpm in (math.nan, math.inf, -500, 1e9)),
    outgauge(3000, throttle=40),
]


@pytest.mark.parametrize("number", range(len(BAD)))
def test_malformed_packets_and_wild_values_are_refused(number):
    with pytest.raises(ValueError):
        read_packet(BAD[number])


@given(st.sampled_from([outgauge(3000), forza(3000), osc_bundle(rpm=3000.0)]), st.data())
def test_a_damaged_packet_gives_sane_values_or_none(packet, data):
    at, noise = data.draw(st.integers(0, 28)), data.draw(st.binary(min_size=4, max_size=4))
    with suppress(ValueError):
        values = read_packet(packet[:at] + noise + packet[at + 4 :])
        assert all(-1 <= value <= 30_001 for value in values.values())


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_the_listener_counts_steers_and_lets_go(monkeypatch):
    monkeypatch.setattr(listener, "PATIENCE_S", math.inf)
    player = Player(Probe())
    with Listener(player, 0) as ear:
        assert ear.host == "127.0.0.1"
        send(ear.port, outgauge(3000), *BAD)
        eventually(lambda: ear.ignored == len(BAD))
        assert ear.received == 1
        assert heard(player, 0.1).rpm[-1] == 3000
        monkeypatch.setattr(listener, "PATIENCE_S", 0.0)
        eventually(lambda: heard(player, 0.5).rpm[-1] < 1010)


def test_a_port_in_use_is_named():
    with Listener(Player(Probe()), 0) as first, pytest.raises(RpmbankError, match=f"{first.port}"):
        Listener(Player(Probe()), first.port)


@pytest.mark.parametrize(
    ("packet", "values"),
    [
        (f1(11_500), (11_500, 0.75, 200)),
        (f1(9000, player=21, year=2023), (9000, 0.75, 200)),
        (f1(9000, player=255), ()),  # a spectator
        (f1(9000, kind=0)[:1349], ()),
        (dirt(6500), (6500, 0.75, 36)),
        (project_cars(7000), (7000, 1, 36)),
        (project_cars(7000, number=2024), (7000, 1, 36)),
    ],
    ids=lambda value: str(len(value)),
)
def test_more_games(packet, values):
    assert read_packet(packet) == dict(zip(("rpm", "throttle", "speed_kmh"), values, strict=False))
