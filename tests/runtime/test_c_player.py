import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import soundfile

from benchmarks.c_player import Voice, thirds_db
from rpmbank import RpmbankError, RpmbankWarning, Trace
from rpmbank.building.merge import merge
from rpmbank.media.sound import Sound
from rpmbank_player import measures, open_engine, render
from rpmbank_player.ear import listen
from rpmbank_player.runtime import sources
from rpmbank_player.runtime.budget import runtime_bytes
from rpmbank_player.runtime.constants import with_constants
from tests.banks import simulated_bank

pytestmark = pytest.mark.xdist_group("runtime")

TESTS = Path(__file__).parent.parent
STORED = TESTS / "formats" / "runtime-v1" / "car.rpmrt"
TIMES_S, RPMS = [0, 4, 6, 9, 11, 12, 14], [1200, 5500, 5500, 1200, 1200, 5000, 2000]
PEDAL = [1, 1, 0.4, 0, 0, 1, 0]
WARNINGS = ["-Wall", "-Wextra", "-pedantic", "-Werror"]


def pitch_error(samples, script, rate_hz):
    return np.median(measures.pitch_errors(samples, script, rate_hz=rate_hz, firings_per_turn=2))


def test_the_headers_constants_are_the_python_engines():
    header = (sources() / "rpmbank.h").read_text("utf-8")
    assert with_constants(header) == header, "run: make runtime"
    assert with_constants(header.replace("JOIN_S 0.024f", "JOIN_S 0.5f")) == header


@pytest.mark.parametrize(
    ("controls", "rate_hz", "block_frames"),
    [({"throttle": PEDAL}, 48_000, 128), ({}, 44_100, 1000), ({"throttle": PEDAL}, 16_000, 7)],
)
def test_it_plays_as_ramp_does(library, game, controls, rate_hz, block_frames):
    script = Trace(TIMES_S, RPMS, **controls)
    ours = Voice(library, game.read_bytes(), rate_hz=rate_hz).play(
        script, block_frames=block_frames
    )
    theirs = render(open_engine(simulated_bank(), rate_hz=rate_hz), script)
    heard = slice(21 if rate_hz > 16_000 else 20)  # the bands that both rates hold whole
    assert thirds_db(ours, rate_hz)[heard] == pytest.approx(
        thirds_db(theirs, rate_hz)[heard], abs=1
    )
    assert pitch_error(ours, script, rate_hz) < 0.001


def test_a_load_chooses_as_in_ramp(library):
    rise = Trace([0, 5], [2000, 3000])
    coasting, pulling = (simulated_bank(rise, load=load, seed=load) for load in (0, 1))
    hollow = Sound(np.diff(pulling.sound.samples, axis=0, prepend=np.float32(0)), 24_000)
    bank = merge([coasting, replace(pulling, sound=hollow)])
    voice, played_db = Voice(library, runtime_bytes(bank), rate_hz=24_000), []
    for load in (0, 1):
        script = Trace([0, 3, 6], [2200, 2800, 2200], load=[load] * 3)
        played_db.append(thirds_db(voice.play(script), 24_000)[3:21])
        theirs = render(open_engine(bank, rate_hz=24_000), script)
        assert played_db[-1] == pytest.approx(thirds_db(theirs, 24_000)[3:21], abs=1.5)
    assert np.abs(np.subtract(*played_db)).max() > 6


@pytest.mark.parametrize("player", ["ramp", "C"])
def test_a_hold_between_two_made_sounds_keeps_to_one(library, player):
    """A wall's echo gives each RPM its own mix of orders, so taking turns swings their levels."""
    bank, rate_hz = simulated_bank(Trace([0, 1.5, 3], [2000, 4000, 2000])), 24_000
    samples = bank.sound.samples
    bank = replace(bank, sound=Sound(samples + 0.8 * np.roll(samples, 300, axis=0), rate_hz))
    engine, content = open_engine(bank, rate_hz=rate_hz), runtime_bytes(bank)
    voice, swings_db = Voice(library, content, rate_hz=rate_hz), []
    for rpm in np.geomspace(2800, 3200, 12):
        script = Trace([0, 11], [rpm, rpm], throttle=[1, 1])
        played = voice.play(script) if player == "C" else render(engine, script)
        seconds = played[rate_hz : 11 * rate_hz, 0].reshape(10, -1) * np.hanning(rate_hz)
        turns = np.outer(np.arange(rate_hz) / rate_hz * rpm / 30, [2, 3, 4])
        levels_db = 20 * np.log10(abs(seconds @ np.exp(-2j * np.pi * turns)))
        swings_db.append(np.ptp(levels_db, axis=0).max())
    assert max(swings_db) < 1


def test_a_hold_made_from_a_rev_has_no_echo_and_seeds_differ(library, game):
    holds = [Voice(library, game.read_bytes(), seed=s).render(192_000, 3000, 1) for s in (0, 1)]
    assert listen(holds[0][48_000:], rate_hz=48_000).echo < 0.4
    assert not np.array_equal(*holds)


def test_blocks_channels_and_mixing_change_nothing(library, game):
    whole, cut, mixed = (Voice(library, game.read_bytes(), channels=c) for c in (1, 2, 1))
    wanted = whole.render(9000, 2500, 0.5)
    parts = [cut.render(frames, 2500, 0.5) for frames in (1, 0, 47, 4000, 4952)]
    assert np.array_equal(np.concatenate(parts), np.tile(wanted, 2))
    block = np.ones((9000, 1), np.float32)
    library.rpmbank_mix(mixed.state, block.ctypes.data, 9000, 2500, 0.5, -1, 0.25)
    assert block == pytest.approx(1 + wanted / 4, abs=1e-6)


def test_wild_controls_do_not_click(library, game):
    voice, random = Voice(library, game.read_bytes()), np.random.default_rng(0)
    odd = [np.nan, np.inf, -np.inf, -3, 0, 1, 0.5]
    pull = voice.play(Trace([0, 3, 6], [900, 6000, 6000], throttle=[1] * 3))
    jumps = [
        voice.render(random.integers(1, 900), random.choice([np.nan, -5, 0, 900, 3000, 6000]),
                     *random.choice(odd, 2))
        for _ in range(800)
    ]  # fmt: skip
    spliced = np.concatenate(jumps[::2])  # what clicks would look like
    steps = [np.abs(np.diff(sound[:, 0])).max() for sound in (np.concatenate(jumps), pull, spliced)]
    assert steps[0] < steps[1] < steps[2] / 2
    assert np.abs(voice.render(48_000, np.inf, 1)).max() < 1
    assert not np.concatenate([voice.render(960, 0) for _ in range(3)])[-960:].any()


def test_a_stereo_bank_keeps_its_sides_until_the_budget_is_tight(library):
    bank = simulated_bank(Trace([0, 5], [2000, 3000]))
    bank = replace(bank, sound=Sound(bank.sound.samples * np.float32([1, 0.25]), 24_000))
    whole = runtime_bytes(bank)
    left, right = Voice(library, whole, channels=2).render(48_000, 2500).T
    assert np.diff(left, 2).std() > 3 * np.diff(right, 2).std()
    with pytest.warns(RpmbankWarning, match="is mono"):
        small = runtime_bytes(bank, size_mb=len(whole) / 4e6)
    assert len(small) <= len(whole) / 4
    script = Trace([0, 3], [2100, 2900])
    assert pitch_error(Voice(library, small).play(script), script, 48_000) < 0.002
    with pytest.raises(RpmbankError, match=r"Set --size to 0\.\d or more"):
        runtime_bytes(bank, size_mb=0.01)


def test_a_long_hold_is_not_kept_whole():
    bank = simulated_bank(Trace([0, 40], [2000, 2000]), rate_hz=8000)
    assert len(runtime_bytes(bank)) < 0.75 * 2 * bank.sound.samples.size


def test_the_file_of_version_1_still_plays(library):
    script = Trace([0, 3], [1600, 2900])
    played = Voice(library, STORED.read_bytes()).play(script)
    assert pitch_error(played, script, 48_000) < 0.002 and 0.05 < played.std() < 0.3


@pytest.mark.parametrize(
    ("change", "status"),
    [
        (lambda content: b"RIFF" + content[4:], 1),
        (lambda content: content[:8] + b"\x02" + content[9:], 2),
        (lambda content: content[:-1], 3),
    ],
)
def test_a_file_that_is_refused_gives_a_voice_that_writes_nothing(library, change, status):
    voice = Voice(library, change(STORED.read_bytes()))
    assert voice.status == status and not voice.is_ready and not voice.render(99, 3000).any()


def test_damaged_files_under_the_sanitizers(compiler, tmp_path):
    flags = ["-O1", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    build = [compiler, *flags, *WARNINGS, "-I", sources(), TESTS / "runtime/fuzz.c", "-lm"]
    subprocess.run([*build, "-o", tmp_path / "fuzz"], check=True)
    quiet = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}  # which needs a debugger's rights
    opened = subprocess.check_output([tmp_path / "fuzz", STORED, "1500"], env=quiet)
    assert 300 < int(opened) < 1200


@pytest.mark.parametrize("language", [["-std=c99"], ["-x", "c++", "-std=c++11"]])
@pytest.mark.parametrize("name", ["gcc", "clang"])
def test_it_compiles_with_no_warning(name, language, tmp_path):
    command = [name] if shutil.which(name) else []
    if name == "clang" and find_spec("ziglang"):
        command = command or [sys.executable, "-m", "ziglang", "cc"]
    if not command:
        pytest.skip(f"there is no {name}")
    files = "-c", sources() / "render.c", "-o", tmp_path / "render.o"
    subprocess.run([*command, "-O2", *language, *WARNINGS, *files], check=True)


def test_the_export_builds_and_plays_a_script(compiler, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulated_bank().save("my car.rpmbank")
    assert cli("export", "my car.rpmbank", "--format", "runtime", "-o", "game").code == 0
    assert (
        "--step is for" in cli("export", "x.rpmbank", "--format", "web", "--step", 9, "-o", "w").err
    )
    subprocess.run(["cc", "-O2", "game/render.c", "-lm", "-o", "render"], check=True)

    def played(script, out="out.wav"):
        Path("s.csv").write_bytes(script.encode())
        command = "./render", "game/my_car.rpmrt", "s.csv", out
        return subprocess.run(command, capture_output=True, text=True).stderr

    assert not played(
        "\ufefftime_s,rpm,confidence,throttle\r\n5,2000,9,1\r\n6,,9,\r\n8,5000,9,0\r\n"
    )
    samples, rate_hz = soundfile.read("out.wav")
    assert len(samples) == 3 * rate_hz and samples[-1] == 0
    assert pitch_error(samples, Trace([0, 3], [2000, 5000]), rate_hz) < 0.002
    assert "line 3: Write numbers" in played("time_s,rpm\n0,900\n1,fast\n")
    assert "line 1" in played("time_s,throttle\n0,1\n1,1\n")
    assert ".wav" in played("time_s,rpm\n0,900\n1,900\n", "s.csv")


def test_the_manuals_callback_plays_in_sdl(compiler, game, tmp_path):
    if not shutil.which("sdl2-config"):
        pytest.skip("SDL2 is not installed (Debian and Ubuntu: libsdl2-dev)")
    example = re.search(r"(?s)```c\n(.*?)```", (TESTS.parent / "docs/runtime.md").read_text())[1]
    main = """int main(int count, char **arguments) {
        SDL_AtomicSet(&rpm, 3000);
        if (count != 3 || !start_engine(arguments[1])) return 1;
        SDL_RWops *written = SDL_RWFromFile(arguments[2], "rb");
        while (SDL_RWsize(written) < 2 * 48000 * 8) SDL_Delay(10);
        SDL_Quit();
        return 0;
    }"""
    (tmp_path / "game.c").write_text(example + main)
    sdl = subprocess.check_output(["sdl2-config", "--cflags", "--libs"], text=True).split()
    build = [compiler, *WARNINGS, "-I", game.parent, "game.c", *sdl, "-lm", "-o", "game"]
    subprocess.run(build, cwd=tmp_path, check=True)
    disk = {"SDL_AUDIODRIVER": "disk", "SDL_DISKAUDIOFILE": "out.raw", "SDL_DISKAUDIODELAY": "1"}
    subprocess.run(["./game", game, "out.raw"], cwd=tmp_path, env=disk, check=True, timeout=120)
    samples = np.fromfile(tmp_path / "out.raw", np.float32).reshape(-1, 2)[-48_000:]
    assert pitch_error(samples, Trace([0, 1], [3000, 3000]), 48_000) < 0.001
