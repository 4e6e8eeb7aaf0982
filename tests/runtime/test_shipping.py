"""What is auditioned is what ships: every source, through every export, within its size."""

import copy
import pickle
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from benchmarks.c_player import thirds_db
from rpmbank import RpmbankError, RpmbankWarning, Trace
from rpmbank.arrays import rms
from rpmbank.building.merge import merge
from rpmbank.media.sound import Sound
from rpmbank_player import Controls, Player, export_loops, export_runtime, open_engine, render
from rpmbank_player.engines.base import CoreEngine
from rpmbank_player.engines.loop import letters
from rpmbank_player.engines.ramp.packing import PIECE
from tests.banks import simulated_bank
from tests.engines.listening import amplitudes
from tests.engines.test_loop import PERIOD, tone
from tests.runtime.programs import STORED, chunks_of, exported, pitch_error

pytestmark = pytest.mark.xdist_group("runtime")

DRIVE = "time_s,rpm,throttle\n0.1,1200,0\n1.3,5000,1\n1.3,3000,\n2.1,3000,0.3\n3.05,1500,0\n"
ROAD = "time_s,speed_kmh,throttle\n0,0,0\n1,0,1\n2,90,1\n3,-20,0\n"
NO_RPM = [np.nan] * 2


@pytest.fixture(scope="module")
def example(compiler, game):
    """The exported `render.c`, built as the manual says."""
    subprocess.run(
        [compiler, "-O2", "render.c", "-lm", "-o", "render"], cwd=game.parent, check=True
    )
    return game.with_name("render")


@pytest.fixture
def sources(tmp_path, monkeypatch):
    """A folder, which becomes the current one, with a source of each kind."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(letters, "hear", lambda *_, **__: unavailable())
    simulated_bank().save("car.rpmbank")
    soundfile.write("sample.wav", tone(24_000), 48_000)
    soundfile.write("word.wav", np.pad(tone(19_200) * np.hanning(19_200), 9600), 48_000)
    speakers = 'speakers = ["a", "b", "c", "d", "e"]\n[[layer]]\nfrequencies_hz = [2, 3]'
    sends = "speakers = { a = {}, e = { delay_ms = 150 } }"
    skip = 'skip = { on = "rpm", points = [[0, 0], [60, 1]] }'
    Path("five.toml").write_text("\n".join(["version = 1", speakers, skip, sends]))


def unavailable():
    raise letters.ModelUnavailableError("there is no model")


@pytest.mark.filterwarnings("ignore:there is no model")
@pytest.mark.parametrize(
    ("source", "options", "script"),
    [
        ("car.rpmbank", {}, DRIVE),
        ("car.rpmbank", {"engine": "stretch"}, DRIVE),
        ("sample.wav", {"engine": "loop", "base_rpm": 3000}, DRIVE),
        ("word.wav", {"text": "go"}, DRIVE),
        ("five.toml", {}, DRIVE),
        ("future", {}, ROAD),
    ],
    ids=["ramp", "stretch", "sample", "word", "five speakers", "road speed"],
)
def test_the_source_its_file_and_the_c_example_sound_the_same(
    sources, example, cli, source, options, script
):
    Path("s.csv").write_text(script)
    file = export_runtime(source, "game", size_mb=20, **options)
    assert cli("render", file, "s.csv", "-o", "python.wav").code == 0
    subprocess.run([example, file, "s.csv", "c.wav"], check=True)
    auditioned = render(open_engine(source, **options), "s.csv")
    assert rms(auditioned) > 0.02
    for name in ("python.wav", "c.wav"):
        shipped = soundfile.read(name, always_2d=True)[0]
        assert rms(shipped - auditioned) < 10 ** (-60 / 20) * rms(auditioned)


def test_the_c_example_reads_an_untidy_script_and_names_a_fault(example, game, tmp_path):
    def played(script, out="out.wav"):
        (tmp_path / "s.csv").write_bytes(script.encode())
        command = example, game, "s.csv", out
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr

    assert not played("\ufefftime_s,rpm,x,throttle\r\n5,2000,9,1\r\n6,,9,\r\n8,5000,9,0\r\n")
    samples, rate_hz = soundfile.read(tmp_path / "out.wav")
    assert len(samples) == 3 * rate_hz and samples[-1] == 0
    assert pitch_error(samples, Trace([0, 3], [2000, 5000]), rate_hz) < 0.002
    assert "line 3: Write numbers" in played("time_s,rpm\n0,900\n1,fast\n")
    assert "line 1" in played("time_s,throttle\n0,1\n1,1\n")
    assert ".wav" in played("time_s,rpm\n0,900\n1,900\n", "s.csv")


@pytest.mark.filterwarnings("ignore:there is no model")
@pytest.mark.parametrize(
    ("source", "options", "hz"),
    [
        ("sport", {}, 100),
        (STORED[1], {}, 100),
        ("sample.wav", {"engine": "stretch", "base_rpm": 3000}, 48_000 / PERIOD),
        ("word.wav", {"text": "go", "base_rpm": 2000}, 1.5 * 48_000 / PERIOD),
    ],
)
@pytest.mark.filterwarnings("ignore:some loops are outside")
def test_any_source_gives_loops(sources, source, options, hz):
    for loop in export_loops(source, "loops", rpms=[3000], length_s=1, **options):
        line = amplitudes(loop.samples).argmax() * loop.rate_hz / len(loop.samples)
        assert line == pytest.approx(hz, abs=1.5)


@pytest.mark.parametrize(
    ("arguments", "kind"),
    [
        ("sport --format web", b"TABL"),
        ("five.toml --format runtime", b"TABL"),
        ("car.rpmbank --engine loop --format runtime", b"LOOP"),
        ("sample.wav --engine stretch --base-rpm 3000 --format web", b"LOOP"),
        ("word.wav --text go --format runtime", b"WORD"),
    ],
)
def test_the_command_exports_what_render_takes(sources, cli, arguments, kind):
    assert cli("export", *arguments.split(), "-o", "game").code == 0
    (file,) = Path("game").glob("*.rpmrt")
    assert chunks_of(file.read_bytes()[20:])[-1][0] == kind
    assert cli("export", file, "--format", "web", "--name", "again", "-o", "web").code == 0
    assert Path("web/again.rpmrt").read_bytes() == file.read_bytes()


def test_the_command_makes_loops_of_a_sound_that_gives_no_bank(sources, cli):
    soundfile.write("saw.wav", np.linspace(-0.9, 0.9, 256), 44_100)
    done = cli("export", "saw.wav", "--engine", "table", "--rpm", 3000, "-o", "loops")
    assert done.code == 0 and "played as a sample" in done.err
    assert "--step is for" in cli("export", "sport", "--format", "web", "--step", 9, "-o", "w").err


def test_a_bank_and_its_export_are_driven_alike(tmp_path):
    bank, script = simulated_bank(), Trace([0, 3], NO_RPM, throttle=[1, 1], gear=[1, 1])
    engine, file = open_engine(bank), export_runtime(bank, tmp_path, size_mb=20)
    assert engine.rpm_range == (bank.rpm_min, bank.rpm_max)
    assert np.array_equal(render(engine, script), render(open_engine(file), script))


def test_what_cannot_be_done_is_named(sources):
    with pytest.raises(RpmbankError, match="hybrid engine runs only in Python"):
        export_runtime("car.rpmbank", "game", engine="hybrid")
    with pytest.raises(RpmbankError, match="--engine cannot change it"):
        open_engine(STORED[2], "loop")
    with pytest.raises(RpmbankError, match="Give it first, and then a script"):
        render(open_engine("sport"), STORED[2])
    with pytest.raises(RpmbankError, match="only a tone can follow"):
        render(open_engine(STORED[1]), Trace([0, 1], NO_RPM, speed_kmh=[0, 50]))
    assert not Path("game").exists()


def test_an_engine_can_be_copied_and_pickled_as_it_plays():
    engine, controls = open_engine(STORED[2]), Controls.of(1001, 2500, 0.5)
    engine.render(controls)
    twins = copy.deepcopy(engine), pickle.loads(pickle.dumps(engine))
    wanted = engine.render(controls)
    del engine
    assert all(np.array_equal(twin.render(controls), wanted) for twin in twins)


def on_the_road(name, speed_kmh):
    script = Trace([0, 3], NO_RPM, throttle=[1, 1], speed_kmh=[speed_kmh] * 2)
    return render(open_engine(name, rate_hz=8000), script)


@pytest.mark.parametrize("name", ["future", "sport"])
def test_a_tone_follows_the_road_speed_from_a_standstill_and_in_reverse(name):
    assert rms(on_the_road(name, 0)[8000:]) > 0.02
    forward = on_the_road(name, 60)
    assert pitch_error(forward, Trace([0, 3], [2400] * 2), 8000) < 0.001  # and so, no limiter
    assert np.array_equal(on_the_road(name, -60), forward)


def test_a_tone_follows_the_road_speed_live_and_is_silent_with_no_control():
    player = Player("future", rate_hz=8000)
    player.set(throttle=1, speed_kmh=-60)
    assert pitch_error(player.pull(24_000), Trace([0, 3], [2400] * 2), 8000) < 0.001
    assert player.status.rpm == pytest.approx(2400)
    assert not open_engine("future").render(Controls.of(9000, 0)).any()


def played(program, script, rate_hz=48_000):
    return render(CoreEngine(program, rate_hz=rate_hz, seed=0), script)


def test_a_stereo_bank_keeps_its_sides_until_the_budget_is_tight():
    bank = simulated_bank(Trace([0, 5], [2000, 3000]))
    bank = replace(bank, sound=Sound(bank.sound.samples * np.float32([1, 0.25]), 24_000))
    whole, script = exported(bank), Trace([0, 3], [2100, 2900])
    left, right = played(whole, script).T
    assert np.diff(left, 2).std() > 3 * np.diff(right, 2).std()
    with pytest.warns(RpmbankWarning, match="is mono"):
        small = exported(bank, size_mb=len(whole) / 4e6)
    assert len(small) <= len(whole) / 4
    assert pitch_error(played(small, script), script, 48_000) < 0.002


@pytest.mark.parametrize(("engine", "size_mb"), [("stretch", 0.3), ("loop", 0.13), ("table", 0.8)])
def test_each_engine_fits_its_budget_or_says_what_it_needs(engine, size_mb):
    bank, script = simulated_bank(Trace([0, 6], [2000, 3000])), Trace([0, 3], [2100, 2900])
    with pytest.warns(RpmbankWarning, match="to fit"):
        small = exported(bank, engine, size_mb=size_mb)
    assert len(small) <= size_mb * 1e6
    assert pitch_error(played(small, script), script, 48_000) < 0.003
    with pytest.raises(RpmbankError, match=r"Set --size to 0\.\d or more"):
        exported(bank, engine, size_mb=0.01)


@pytest.mark.filterwarnings("ignore:to fit")
def test_more_sound_gives_no_duller_export():
    one = simulated_bank(Trace([0, 5, 10], [1000, 6000, 1000]))
    many = merge([replace(one, takes=(str(take),)) for take in range(12)])
    script = Trace([0, 4], [1500, 5500], throttle=[1, 1])
    short, long = (exported(bank, size_mb=2) for bank in (one, many))
    assert len(long) <= 2e6
    short_db, long_db = (thirds_db(played(each, script), 48_000)[18:23] for each in (short, long))
    assert (long_db > short_db - 2).all()


@pytest.mark.filterwarnings("ignore:to fit")
def test_a_tight_budget_keeps_every_load():
    holds = [simulated_bank(Trace([0, s], [2000] * 2), load=s / 8, seed=s) for s in (8, 4, 2)]
    layer = dict(chunks_of(exported(merge(holds), size_mb=0.13)[20:]))[b"CYCL"]
    assert set(np.frombuffer(dict(chunks_of(layer))[b"PIEC"], PIECE)["load"]) == {0.25, 0.5, 1}
    with pytest.raises(RpmbankError, match=r"Set --size to 0\.\d or more"):
        exported(merge(holds), size_mb=0.01)
