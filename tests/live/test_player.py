import errno
import math
import threading
from contextlib import contextmanager

import numpy as np
import pytest

from benchmarks.live import delays_in_blocks
from rpmbank.errors import RpmbankError
from rpmbank.trace import State, Trace
from rpmbank_player.engines import open_engine
from rpmbank_player.live import recorder
from rpmbank_player.live.player import Player
from rpmbank_player.rendering import render
from tests.banks import simulated_bank
from tests.live.probe import RATE_HZ, Probe, heard


@pytest.fixture
def player():
    return Player(Probe())


def test_it_idles_until_told_otherwise_and_then_holds_what_it_is_told(player):
    assert heard(player, 0.5).rpm == pytest.approx(1000)
    player.set(3000, load=0.7)
    heard(player, 0.05)
    held = heard(player, 5)
    assert set(held.rpm) == {3000} and set(held.load) == {0.7}
    assert (player.status.rpm, player.status.state) == (3000, State.CONSTANT)


def test_a_change_is_in_the_sound_within_two_blocks():
    delays = delays_in_blocks(
        open_engine(simulated_bank()), lambda rpm: {"rpm": 1.2 * rpm}, trials=3
    )
    assert max(delays) <= 2


@pytest.mark.parametrize("repeats", [1, 10], ids=["sent once", "repeated until the next"])
@pytest.mark.parametrize("readings_per_s", [2, 5])
def test_slow_readings_of_a_steady_rise_give_a_steady_rise(player, readings_per_s, repeats):
    rpm = []
    for reading in range(4 * readings_per_s):
        for _ in range(repeats):
            player.set(1000 + 1000 * reading / readings_per_s)
            rpm.append(heard(player, 1 / readings_per_s / repeats).rpm)
    rpm_per_s = np.diff(np.concatenate(rpm)) * RATE_HZ
    assert rpm_per_s.max() < 1100
    assert rpm_per_s[RATE_HZ:].min() > 900
    assert player.status.state is State.ACCELERATE


def test_a_pedal_that_a_game_sets_every_frame_answers_at_once(player):
    for throttle in (0, 1, 0, 1):
        frames = []
        for _ in range(25):
            player.set(3000, throttle=throttle)
            frames.append(heard(player, 0.02).throttle[-1])
        assert frames[1] == throttle


def test_wild_values_are_ignored_or_brought_into_range(player):
    player.set(3000, throttle=0.5)
    player.set(math.nan, throttle=math.inf, load=7, speed_kmh=-3000, gear=99)
    assert [row[-1] for row in heard(player, 0.1)] == [3000, 0.5, 1, -1000]


def test_released_it_runs_down_to_idle_without_a_step(player):
    player.set(5000, throttle=1)
    heard(player, 0.1)
    player.release()
    rpm = heard(player, 5).rpm
    assert rpm[0] == pytest.approx(5000, abs=1) and rpm[-1] == pytest.approx(1000, abs=1)
    assert np.abs(np.diff(rpm)).max() < 1


def test_threads_may_steer_while_another_pulls(player):
    def steer(rpm):
        for _ in range(300):
            player.set(rpm, throttle=0.5)
            player.release()

    threads = [threading.Thread(target=steer, args=[rpm]) for rpm in (2000, 4000)]
    for thread in threads:
        thread.start()
    rpm = heard(player, 3).rpm
    for thread in threads:
        thread.join()
    assert rpm.min() >= 999 and rpm.max() <= 4000


def test_a_script_sounds_as_it_does_when_rendered():
    script = Trace([0, 0.5, 1], [1500, 4000, 2000])
    player = Player(simulated_bank(), seed=3, rate_hz=16_000)
    player.stop(after_s=player.play(script))
    played = np.concatenate([player.pull(128) for _ in range(130)])
    rendered = render(open_engine(simulated_bank(), seed=3, rate_hz=16_000), script)
    assert played[:16_000] == pytest.approx(rendered, abs=1e-6)
    assert not played[16_000:].any()


def test_stopping_fades_out(player):
    player.pull(1000)
    player.stop()
    sound = player.pull(RATE_HZ)[:, 0]
    assert (sound[0], sound[-1]) == (pytest.approx(0.5, abs=0.01), 0)
    assert np.abs(np.diff(sound)).max() < 0.001


def test_a_switch_fades_across_even_if_it_is_interrupted():
    player = Player(Probe(0.5), channels=2)
    blocks = [player.pull(1000)[-1:]]
    for engine, frames in ((Probe(-0.5, channels=2), 300), (Probe(0.2, channels=4), 2000)):
        player.switch(engine)
        blocks.append(player.pull(frames))
    sound = np.concatenate(blocks)
    assert sound.dtype == np.float32 and sound[-1] == pytest.approx([0.2, 0.2])
    assert np.abs(np.diff(sound, axis=0)).max() < 0.005


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda player: player.switch(Probe(rate_hz=44_100)), "rate_hz=8000"),
        (lambda player: player.pull(-1), "cannot be pulled"),
        (lambda player: player.set(3000, glide_s=-1), "glide"),
        (lambda player: player.stop(after_s=math.nan), "duration"),
        (lambda _: Player(Probe(), seed=1), "no options"),
        (lambda _: Player(Probe(), block_frames=0).start(), "out of range"),
    ],
)
def test_a_callers_mistake_is_named(player, mistake, message):
    with pytest.raises(RpmbankError, match=message):
        mistake(player)


def test_a_full_disk_is_noticed_while_recording(monkeypatch):
    def write(_):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(recorder, "sound_writer", contextmanager(lambda *_, **__: (yield write)))
    noticed = threading.Event()
    with (
        pytest.raises(OSError, match="full"),
        recorder.recording("x.wav", rate_hz=RATE_HZ, channels=1, on_failure=noticed.set) as keep,
    ):
        keep(np.zeros((10, 1)))
        noticed.wait(60)
    assert noticed.is_set()
