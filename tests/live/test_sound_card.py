"""The real program, through real PortAudio, into a PulseAudio null sink of its own."""

import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest
import soundfile

from benchmarks import null_sink
from benchmarks.common import ROOT
from rpmbank.trace import Trace
from rpmbank_player import export_runtime
from rpmbank_player.measures import pitch_errors
from tests.banks import simulated_bank
from tests.live.telemetry import forza, osc, outgauge, send

RATE_HZ = 48_000
PATIENCE_S = 300  # only so that a fault cannot hang the suite
PLAY = "-m", "rpmbank", "play", "car.rpmbank", "--record", "out.wav", "--block-size", "2048"

needs_sink = pytest.mark.skipif(bool(null_sink.missing()), reason=f"{null_sink.missing()}")


@pytest.fixture(autouse=True)
def folder_with_a_bank(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    simulated_bank().save("car.rpmbank")


@pytest.fixture
def sink(monkeypatch):
    """Programs that are started play here. The stack takes what else must be closed."""
    with ExitStack() as stack:
        for name, value in stack.enter_context(null_sink.null_sink()).items():
            monkeypatch.setenv(name, value)
        yield stack


@contextmanager
def python(*arguments, stdin=subprocess.DEVNULL):
    pipes = {"stdin": stdin, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, *arguments], text=True, **pipes) as process:
        watchdog = threading.Timer(PATIENCE_S, process.kill)
        watchdog.start()
        try:
            yield process
        finally:
            watchdog.cancel()
            process.kill()


def next_line(process, pattern):
    seen = []
    for line in process.stderr:
        if found := re.search(pattern, line):
            return found
        seen.append(line)
    raise AssertionError(f"no line has {pattern!r}:\n{''.join(seen)}")


def ending(process):
    err, out = process.stderr.read(), process.stdout.read()
    assert "Traceback" not in err
    return process.wait(), out, err


def pitch_error(sound, script):
    return np.median(pitch_errors(sound, script, rate_hz=RATE_HZ, firings_per_turn=2))


def steady(rpm):
    return Trace([0, 1], [rpm, rpm])


@needs_sink
def test_a_script_reaches_the_sink_and_the_recording_at_its_pitch(sink):
    Path("script.csv").write_text("time_s,rpm\n0,3000\n9,3000\n")
    monitor = "parec", "-d", "null.monitor", "--format=float32le", "--rate=48000", "--channels=1"
    with Path("sink.raw").open("wb") as raw, python(*PLAY, "script.csv", "--duration", "3") as play:
        listening = subprocess.Popen([*monitor, "--latency-msec=50"], stdout=raw)
        sink.callback(listening.wait)
        sink.callback(listening.terminate)
        code, out, err = ending(play)
    sink.close()
    assert code == 0 and "played 3.0 s" in out
    assert re.search(r"3000 rpm +constant .*underruns \d", err)
    recorded, arrived = soundfile.read("out.wav")[0], np.fromfile("sink.raw", "<f4")
    arrived = arrived[arrived != 0]  # less the wait before, and the gaps on a busy machine
    assert len(recorded) == 3 * RATE_HZ and len(arrived) > 2 * RATE_HZ
    assert pitch_error(recorded, steady(3000)) < 0.002
    assert pitch_error(arrived, steady(3000)) < 0.005
    assert arrived.std() == pytest.approx(recorded.std(), rel=0.1)


@needs_sink
def test_an_exported_file_plays_on_the_sound_card(sink):
    Path("script.csv").write_text("time_s,speed_kmh,throttle\n0,75,1\n1,75,1\n")
    file = export_runtime("sport", "game")
    with python("-m", "rpmbank", "play", file, "script.csv", "--record", "out.wav") as play:
        assert ending(play)[0] == 0
    assert pitch_error(soundfile.read("out.wav")[0], steady(3000)) < 0.002


@needs_sink
def test_packets_set_the_pitch_silence_brings_idle_and_ctrl_c_fades_out(sink):
    packets = {2000: outgauge(2000), 4500: forza(4500), 3000: osc("/rpm", 3000.0)}
    reached_s = {}
    with python(*PLAY, "--listen", "0") as play:
        port = int(next_line(play, r"listening on 127\.0\.0\.1 port (\d+)")[1])
        send(port, b"noise", outgauge(1e9))
        for rpm, packet in packets.items():
            with repeating(port, packet):
                reached_s[rpm] = float(next_line(play, rf"([\d.]+) s +{rpm} rpm")[1])
                next_line(play, "rpm")
        next_line(play, r" 8\d\d rpm")
        play.send_signal(signal.SIGINT)
        code, out, _ = ending(play)
    assert code == 0 and "2 ignored" in out
    sound = soundfile.read("out.wav")[0]
    for rpm, time_s in reached_s.items():
        assert pitch_error(sound[round((time_s + 0.1) * RATE_HZ) :][:24_000], steady(rpm)) < 0.003
    assert np.abs(sound[-200:]).max() < 0.1 * np.abs(sound[-20_000:]).max()


@contextmanager
def repeating(port, packet):
    def repeat():
        while not done.wait(0.02):
            send(port, packet)

    done, thread = threading.Event(), threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@needs_sink
def test_keys_on_a_terminal_drive_it_and_the_terminal_is_restored(sink):
    termios = pytest.importorskip("termios")
    keys, terminal = os.openpty()
    sink.callback(os.close, keys)
    sink.callback(os.close, terminal)
    before = termios.tcgetattr(terminal)
    with python(*PLAY, stdin=terminal) as play:
        next_line(play, "underruns")
        os.write(keys, b"9\x1b[C")
        next_line(play, "gear 1 +[1-9]")
        os.write(keys, b"h")
        time_s, rpm = map(float, next_line(play, r"([\d.]+) s +(\d+) rpm.*held").groups())
        next_line(play, "held")
        os.write(keys, b"q")
        assert ending(play)[0] == 0
    assert termios.tcgetattr(terminal) == before
    sound = soundfile.read("out.wav", 24_000, round((time_s + 0.1) * RATE_HZ))[0]
    assert rpm > 1200 and pitch_error(sound, steady(rpm)) < 0.005


@needs_sink
@pytest.mark.parametrize("mishap", [psutil.Process.kill, psutil.Process.suspend])
def test_a_device_that_goes_away_or_hangs_is_reported_and_the_recording_kept(sink, mishap):
    (server,) = (child for child in psutil.Process().children() if child.name() == "pulseaudio")
    with python(*PLAY) as play:
        next_line(play, r"[1-9]\.\d s")
        mishap(server)
        code, _, err = ending(play)
    assert code == 1 and "has stopped playing" in err
    assert soundfile.info("out.wav").duration >= 1


AFTER_THE_EXAMPLES = """
from rpmbank import Bank
from rpmbank_player.live.playback import play_sound

assert block.shape == (512, 1) and block.any()
with play_sound(Bank.load("car.rpmbank").sound, start_s=11) as playback:
    while playback.playing:
        time.sleep(0.01)
    assert 11.5 < playback.position_s <= 12
Player("car.rpmbank", record="never-closed.wav").start().wait(0.2)
"""


@needs_sink
def test_the_manuals_examples_run_and_so_does_the_rest_of_the_python_interface(sink):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/live.md").read_text("utf-8"), re.S)
    with python("-c", "\n".join(["import time", *examples, AFTER_THE_EXAMPLES])) as program:
        code, _, err = ending(program)
    assert code == 0, err
    assert soundfile.read("never-closed.wav")[0].any()


NOTHING_LOADS = """
from benchmarks.live import ENGINES, Player, loads, soak
from rpmbank import Trace

player = Player("car.rpmbank")
player.play(Trace([0, 1], [1000, 3000]))
with loads() as loaded:
    player.pull(128)
print(len(loaded), *(sum(soak("car.rpmbank", name, 2)[-2:]) for name in ENGINES))
"""


def test_in_a_new_process_no_block_loads_anything_or_has_a_sample_that_is_not_finite():
    with python("-c", NOTHING_LOADS) as program:
        assert ending(program)[1].split() == ["0"] * 6


def test_without_portaudio_the_message_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    outcome = cli("play", "car.rpmbank", "--record", "out.wav")
    assert outcome.code == 1 and "libportaudio2" in outcome.err and "render" in outcome.err
    assert not Path("out.wav").exists()


@needs_sink
def test_without_a_device_the_message_points_to_render(sink, monkeypatch):
    monkeypatch.setenv("PULSE_SERVER", f"{os.environ['PULSE_SERVER']}-gone")
    with python(*PLAY) as play:
        code, _, err = ending(play)
    assert code == 1 and "no sound device" in err and "rpmbank render" in err
    assert not Path("out.wav").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["script.csv", "--listen", "0"], "Give one of them"),
        (["--duration", "0"], "above 0"),
        (["--record", "car.rpmbank"], "also an input"),
    ],
)
def test_options_that_cannot_work_are_refused(cli, arguments, message):
    outcome = cli("play", "car.rpmbank", *arguments)
    assert outcome.code == 1 and message in outcome.err
