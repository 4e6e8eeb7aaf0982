"""The header, as a game uses it. Its sound is tested through the engines, which it plays."""

import ctypes
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
import soundfile

from benchmarks.c_player import Voice, compile_library
from rpmbank import Trace
from rpmbank_player import Controls, open_engine
from rpmbank_player.ear import listen
from tests.runtime.programs import STORED, TESTS, WARNINGS, exported, pitch_error

pytestmark = pytest.mark.xdist_group("runtime")


@pytest.mark.parametrize(("rate_hz", "block_frames"), [(48_000, 128), (44_100, 1000), (16_000, 7)])
def test_the_controls_glide_over_blocks_of_any_size(library, game, rate_hz, block_frames):
    script = Trace([0, 4, 6, 9, 11, 12, 14], [1200, 5500, 5500, 1200, 1200, 5000, 2000])
    voice = Voice(library, game.read_bytes(), rate_hz=rate_hz)
    assert pitch_error(voice.play(script, block_frames=block_frames), script, rate_hz) < 0.001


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


@pytest.mark.parametrize("gain", [np.nan, np.inf, -np.inf])
def test_a_gain_that_is_no_number_adds_nothing(library, game, gain):
    voice, block = Voice(library, game.read_bytes()), np.ones(999, np.float32)
    library.rpmbank_mix(voice.state, block.ctypes.data, len(block), 2500, 0.5, -1, gain)
    assert (block == 1).all()


def test_controls_are_set_by_name_or_id_and_keep_their_values(library):
    library.rpmbank_control_name.restype = ctypes.c_char_p
    library.rpmbank_set.argtypes = ctypes.c_void_p, ctypes.c_int, ctypes.c_float
    names = [library.rpmbank_control_name(control) for control in range(-1, 6)]
    assert names == [None, *(name.encode() for name in Controls._fields), b"group", None]
    assert [library.rpmbank_control(name) for name in (b"load", b"loa", b"loads")] == [2, -1, -1]
    voice, blocks = Voice(library, exported("future"), channels=2), np.zeros((2, 999, 2), "f")
    library.rpmbank_set(voice.state, library.rpmbank_control(b"speed_kmh"), -1)
    library.rpmbank_set(voice.state, 99, 5)
    for block in blocks:
        library.rpmbank_play(voice.state, ctypes.c_void_p(block.ctypes.data), len(block))
    wanted = open_engine("future").render(Controls.of(1998, None, speed_kmh=1))
    assert wanted.any() and np.concatenate(blocks) == pytest.approx(wanted, abs=1e-5)


def test_channels_are_taken_in_turn_and_a_large_voice_says_its_size(library, tmp_path):
    names = [f"s{number}" for number in range(32)]
    sends = ", ".join(f"{n} = {{ gain = {i / 32}, delay_ms = 50 }}" for i, n in enumerate(names))
    layer = 'frequencies_hz = [1]\nskip = { on = "rpm", points = [[0, 500]] }'
    text = f"version = 1\nspeakers = {names}\n[[layer]]\n{layer}\nspeakers = {{ {sends} }}"
    (tmp_path / "many.toml").write_text(text)
    program = exported(tmp_path / "many.toml")
    assert not Voice(library, program, channels=32).is_ready
    each, two = (
        Voice(library, program, channels=count, is_sized=True).render(4800, 900)
        for count in (32, 2)
    )
    assert each.max(axis=0) == pytest.approx(each.max() * np.arange(32) / 31, abs=1e-4)
    assert each.any() and two == pytest.approx(each.reshape(-1, 16, 2).mean(axis=1), abs=1e-6)
    six = Voice(library, exported("sport"), channels=6).render(999, 3000)
    assert six.any() and np.array_equal(six, np.tile(six[:, :2], 3))
    assert not Voice(library, exported("sport"), channels=33, is_sized=True).is_ready


def test_a_compiler_without_vectors_gives_the_same_sound(library, tmp_path):
    plain = compile_library(tmp_path, "-O0 -DRPMBANK_NO_VECTORS")
    script = Trace([0, 1], [1500, 9000])
    sounds = [Voice(one, STORED[2].read_bytes()).play(script) for one in (library, plain)]
    assert sounds[0] == pytest.approx(sounds[1], abs=1e-4)


@pytest.mark.parametrize("language", [["-std=c99"], ["-x", "c++", "-std=c++11"]])
@pytest.mark.parametrize("name", ["gcc", "clang"])
def test_it_compiles_with_no_warning(name, language, game, tmp_path):
    command = [name] if shutil.which(name) else []
    if name == "clang" and find_spec("ziglang"):
        command = command or [sys.executable, "-m", "ziglang", "cc"]
    if not command:
        pytest.skip(f"there is no {name}")
    files = "-c", game.with_name("render.c"), "-o", tmp_path / "render.o"
    subprocess.run([*command, "-O2", *language, *WARNINGS, *files], check=True)


def test_the_example_of_version_1_builds_and_plays_both_versions(compiler, game, tmp_path):
    build = [compiler, *WARNINGS, "-I", game.parent, STORED[1].with_name("render.c"), "-lm"]
    subprocess.run([*build, "-o", tmp_path / "render"], check=True)
    (tmp_path / "s.csv").write_text("time_s,rpm\n0,2400\n2,2400\n")
    for file in (STORED[1], game):
        subprocess.run(["./render", file, "s.csv", "out.wav"], cwd=tmp_path, check=True)
        samples, rate_hz = soundfile.read(tmp_path / "out.wav")
        assert pitch_error(samples, Trace([0, 2], [2400, 2400]), rate_hz) < 0.002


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
