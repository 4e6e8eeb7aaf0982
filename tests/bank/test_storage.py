import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from rpmbank.bank.model import Bank
from rpmbank.bank.storage import LEAST_CYCLES
from rpmbank.building.cut import cut
from rpmbank.building.merge import merge
from rpmbank.errors import RpmbankError
from rpmbank.media.sound import Sound
from rpmbank.trace import Trace
from rpmbank_player.controls import Controls
from rpmbank_player.engines import open_engine
from tests.banks import exact_track


def noise_bank(*, rate_hz=4000, channels=1, gain=1.0, name="take"):
    samples = np.random.default_rng(0).normal(0, gain, (rate_hz, channels)).astype("f")
    track = exact_track(Trace([0, 1], [1500, 3000]))
    return merge([cut(Sound(samples, rate_hz), track, name=name)])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("storage") / "good.rpmbank"
    noise_bank().save(path)
    return path


def rewritten(saved, members):
    path = saved.with_name("changed.rpmbank")
    with zipfile.ZipFile(saved) as good, zipfile.ZipFile(path, "w") as changed:
        for name, content in ({n: good.read(n) for n in good.namelist()} | members).items():
            packing = zipfile.ZIP_STORED if name.endswith("flac") else zipfile.ZIP_DEFLATED
            changed.writestr(name, content, packing)
    return path


@given(
    rate_hz=st.sampled_from([4000, 11_025, 44_100, 70_001, 192_000]),
    channels=st.integers(1, 2),
    gain=st.floats(1e-6, 100),
    name=st.text(),
)
def test_a_bank_comes_back_exactly(saved, **kind):
    bank, path = noise_bank(**kind), saved.with_name("round.rpmbank")
    bank.save(path)
    loaded = Bank.load(path)
    assert np.array_equal(loaded.sound.samples, bank.sound.samples)
    assert loaded.cycles.tobytes() == bank.cycles.tobytes()
    assert loaded.summary() == bank.summary()


@given(place=st.floats(0, 0.999), cut_short=st.booleans(), flip=st.integers(1, 255))
def test_a_damaged_bank_is_refused_or_unharmed(saved, place, cut_short, flip):
    content, path = bytearray(saved.read_bytes()), saved.with_name("damaged.rpmbank")
    at = int(place * len(content))
    content[at] ^= flip
    path.write_bytes(content[:at] if cut_short else content)
    try:
        assert np.array_equal(Bank.load(path).sound.samples, noise_bank().sound.samples)
    except RpmbankError as error:
        assert "damaged.rpmbank" in str(error)


def test_a_newer_bank_asks_for_an_upgrade(saved):
    with pytest.raises(RpmbankError, match=r"newer rpmbank.*Upgrade"):
        Bank.load(rewritten(saved, {"manifest.json": json.dumps({"version": 2})}))


def test_a_bank_that_unpacks_to_too_much_is_refused(saved):
    with pytest.raises(RpmbankError, match="over the limit"):
        Bank.load(rewritten(saved, {"manifest.json": b" " * 2**23}))


def test_sound_that_no_cycles_account_for_is_never_unpacked(saved):
    silence = io.BytesIO()
    soundfile.write(silence, np.zeros(100 * 4000), 4000, format="FLAC")
    with pytest.raises(RpmbankError, match="do not fit"):
        Bank.load(rewritten(saved, {"sound.flac": silence.getvalue()}))


def test_a_pickle_is_never_read(saved):
    pickled = io.BytesIO()
    np.save(pickled, np.array([{"cycles": 1}] * 100))
    with pytest.raises(RpmbankError, match="table of cycles"):
        Bank.load(rewritten(saved, {"cycles.npy": pickled.getvalue()}))


def test_names_in_a_bank_reach_no_file(saved, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    assert Bank.load(rewritten(saved, {"../escaped.txt": b"x"})).takes == ("take",)
    assert [path.name for path in tmp_path.rglob("*")] == ["here"]


@pytest.mark.parametrize(
    ("field", "value"), [("marks", 1e9), ("marks", np.nan), ("state", 7), ("take", 1), ("load", -1)]
)
def test_cycles_that_do_not_fit_are_refused(tmp_path, field, value):
    bank = noise_bank()
    bank.cycles[field][3] = value
    bank.save(tmp_path / "odd.rpmbank")
    with pytest.raises(RpmbankError, match="do not fit"):
        Bank.load(tmp_path / "odd.rpmbank")


def test_the_smallest_bank_that_opens_also_plays(tmp_path):
    bank = noise_bank()
    for count in (LEAST_CYCLES - 1, LEAST_CYCLES):
        replace(bank, cycles=bank.cycles[:count]).save(tmp_path / f"{count}.rpmbank")
    with pytest.raises(RpmbankError, match="too few"):
        Bank.load(tmp_path / f"{LEAST_CYCLES - 1}.rpmbank")
    engine = open_engine(tmp_path / f"{LEAST_CYCLES}.rpmbank")
    assert 0.01 < engine.render(Controls.of(48_000, 2000))[24_000:].std() < 0.3
