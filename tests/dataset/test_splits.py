import numpy as np
import pytest
from scipy import signal

from rpmbank import Take
from rpmbank.dataset.manifest import Record, stem_of
from rpmbank.dataset.moments import find_same_moments
from rpmbank.dataset.splits import assign, straddling
from rpmbank.media.sound import Sound
from rpmbank.media.video_writer import write_video
from rpmbank.media.writer import write_sound
from rpmbank.progress import quiet
from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace


def take(name, split=None, *, same=(), sound_s=10, picture_s=0, **options):
    return Record(
        name=name, source=name, options=options, split=split, same_moment=list(same),
        sound_s=sound_s, picture_s=picture_s,
    )  # fmt: skip


def splits(*records):
    assert assign(records, {}) == []
    return {record.name: record.split for record in records}


def test_vehicles_stay_whole_where_there_are_three():
    records = [take(f"t{n}", vehicle=f"v{n % 3}") for n in range(12)]
    assert len(set(splits(*records).values())) == 3 and not straddling(records, "vehicle")


def test_two_vehicles_are_split_by_group_and_else_by_recording():
    grouped = [take(f"t{n}", vehicle=f"v{n % 2}", group=f"g{n % 4}") for n in range(12)]
    assert len(set(splits(*grouped).values())) == 3 and not straddling(grouped, "group")
    plain = splits(*(take(f"t{n}", vehicle=f"v{n % 2}") for n in range(20)))
    assert [list(plain.values()).count(split) for split in ("validation", "test")] == [2, 2]


def test_one_long_vehicle_does_not_make_up_a_held_out_split():
    found = splits(take("long", sound_s=21), *(take(f"t{n}") for n in range(19)))
    assert found["long"] == "train" and list(found.values()).count("test") == 2


def test_a_takes_own_split_wins_and_its_vehicle_follows():
    others = [take(f"t{n}", vehicle=f"v{n % 4}") for n in range(8)]
    found = splits(take("own", "test", vehicle="v0"), *others)
    assert {name for name, split in found.items() if split == "test"} == {"own", "t0", "t4"}


def test_a_held_out_take_of_every_vehicle_leaves_the_rest_to_train():
    held = [take(f"h{n}", "test", vehicle=f"v{n}") for n in range(3)]
    found = splits(*held, *(take(f"t{n}", vehicle=f"v{n % 3}") for n in range(6)))
    assert list(found.values()).count("train") == 5


def test_pictures_and_sound_each_reach_all_splits():
    silent = [take(f"s{n}", sound_s=0, picture_s=9) for n in range(3)]
    sounds = [take(f"t{n}") for n in range(3)]
    splits(*silent, *sounds)
    assert all(len({record.split for record in kind}) == 3 for kind in (silent, sounds))


def test_a_take_that_joins_two_splits_has_no_place():
    parent, cut = take("parent", same=["a", "b"]), take("cut", same=["c"])
    held = take("a", "train"), take("b", "test"), take("c", "validation")
    assert assign([*held, parent, cut], {}) == [parent] and cut.split == "validation"


def test_a_files_name_has_no_word_that_the_loader_takes_for_a_split():
    assert stem_of("../dyno test_2 (latest) dev.mp4") == "dyno-Test-2--latest--Dev"


def same_moments(paths):
    pairs = [(Take(recording=path), Record(name=path.stem, source=path.name)) for path in paths]
    find_same_moments(pairs, None, quiet)
    return {record.name: record.same_moment for _, record in pairs}


def test_a_cut_and_a_second_microphone_are_found_and_another_rev_is_not(tmp_path):
    def rev(top, seed):
        script = Trace([0, 1, 3, 5], [1000, 1000, top, 1500])
        return engine_sound(script, rate_hz=8000, seed=seed).samples

    rng, exhaust = np.random.default_rng(0), rev(5000, 0)
    echoes = rng.normal(size=300) * np.exp(-np.arange(300) / 60)
    cabin = signal.lfilter(echoes, [1, -0.9], exhaust, axis=0)[3333:]
    cabin = 0.1 * cabin / cabin.std() + rng.normal(0, 0.02, cabin.shape)
    sounds = {"parent.wav": exhaust, "cut.ogg": exhaust[1001:13_000], "cabin.wav": cabin}
    for name, samples in (sounds | {"again.wav": rev(4800, 1)}).items():
        write_sound(tmp_path / name, Sound(samples, 8000))
    found = same_moments(sorted(tmp_path.iterdir()))
    assert (found["parent"], found["again"]) == (["cabin", "cut"], [])


def test_a_cut_of_a_silent_video_is_found_by_its_pictures(tmp_path):
    films = np.random.default_rng(0).integers(0, 255, (2, 40, 6, 8, 3), np.uint8)
    for name, film in (("parent", films[0]), ("cut", films[0, 12:34]), ("other", films[1])):
        frames = ((n / 10, np.kron(x, np.ones((8, 8, 1), np.uint8))) for n, x in enumerate(film))
        write_video(tmp_path / f"{name}.mp4", frames)
    found = same_moments(sorted(tmp_path.iterdir()))
    assert found == {"cut": ["parent"], "other": [], "parent": ["cut"]}


@pytest.mark.filterwarnings("ignore::rpmbank.RpmbankWarning")
def test_real_microphones_of_one_start_are_found(real):
    starts = sorted(real.glob("engines/rotary/start-*.ogg"))
    found = same_moments([*starts, real / "audio/rotary-exhaust.ogg"])
    assert [len(others) for others in found.values()] == [2, 2, 2, 0]
