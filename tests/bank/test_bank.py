from dataclasses import replace

import numpy as np
import pytest
import soxr
from hypothesis import given
from hypothesis import strategies as st

from rpmbank.bank import features
from rpmbank.bank.coverage import advice, coverage
from rpmbank.bank.tree import EDGE_STEP_RPM, Group, GroupTree
from rpmbank.building.cut import cut
from rpmbank.building.merge import merge
from rpmbank.errors import RpmbankError
from rpmbank.labels import Span
from rpmbank.media.sound import Sound
from rpmbank.synthetic.engine import engine_sound, script_turns
from rpmbank.trace import State
from rpmbank.tracking.result import Dropped
from tests.banks import DRIVE, exact_track, simulated_bank

rpms = st.floats(500, 9000)


@given(st.lists(st.tuples(rpms, rpms).map(sorted)), rpms)
def test_a_tree_finds_the_groups_that_cover_an_rpm(ranges, rpm):
    groups = [Group(State.CONSTANT, 0, 0, i, i + 1, *pair) for i, pair in enumerate(ranges)]
    found = GroupTree(groups).covering(rpm)
    assert {g for g in groups if g.rpm_min <= rpm <= g.rpm_max} <= set(found)
    assert all(g.rpm_min - EDGE_STEP_RPM <= rpm <= g.rpm_max + EDGE_STEP_RPM for g in found)


def test_cycles_carry_the_true_rpm_and_fall_into_the_drives_groups():
    bank = simulated_bank()
    true = np.interp(bank.cycles["time_s"] + bank.cycle_s / 2, DRIVE.time_s, DRIVE.rpm)
    assert np.percentile(np.abs(bank.rpm / true - 1), 95) < 1e-4
    assert [group.state[0] for group in bank.groups] == list("cacdc")


def test_harmonics_give_an_orders_amplitude_and_phase():
    angle = script_turns(DRIVE, np.arange(12 * 8000) / 8000) / 2
    sound = Sound(0.5 * np.cos(2 * np.pi * 4 * angle + 1)[:, None].astype("f"), 8000)
    bank = cut(sound, exact_track(DRIVE), name="tone")
    assert np.abs(features.harmonics(bank, 8)[:, 3] - 0.5 * np.exp(1j)).max() < 0.01
    assert np.abs(features.notes(bank, smoothing_cycles=0.5) - 0.5 * np.exp(1j)).max() < 0.01
    assert features.levels(bank) == pytest.approx(0.5 / np.sqrt(2), rel=0.01)


def test_dropped_and_labelled_spans_shape_the_bank():
    sound = engine_sound(DRIVE, rate_hz=8000)
    sound.samples[round(3.1 * 8000) : round(3.9 * 8000)] = 9
    track = replace(exact_track(DRIVE), dropped=(Dropped(3, 4, "knock"),))
    spans = [
        Span(start_s=9, end_s=12, exclude=True),
        Span(start_s=4.5, end_s=5, state="constant", load=1),
    ]
    bank = cut(sound, track, name="drive", load=0.5, spans=spans)
    assert bank.sound.samples.max() < 1
    assert bank.cycles["time_s"].max() < 9
    assert [(g.state, g.load) for g in bank.groups if g.load != 0.5] == [(State.CONSTANT, 1)]
    with pytest.raises(RpmbankError, match=r"drive has no usable .*excluded, knock"):
        cut(sound, track, name="drive", spans=[Span(start_s=0, end_s=12, exclude=True)])


def test_coverage_names_the_holes_and_how_to_fill_them():
    holes = {row.state: row.holes for row in coverage(simulated_bank())}
    assert holes[State.ACCELERATE] == holes[State.DECELERATE] == []
    assert holes[State.CONSTANT] == [pytest.approx((850, 6000), rel=0.02)]
    assert [line.split()[0] for line in advice(simulated_bank())] == ["hold"]


def test_takes_are_matched_in_rate_channels_level_and_phase():
    track, sound = exact_track(DRIVE), engine_sound(DRIVE, rate_hz=24_000)
    soft = Sound(soxr.resample(sound.samples, 24_000, 16_000) * np.float32([0.1, 0.1]), 16_000)
    turned = cut(soft, replace(track, turns=track.turns + 0.2), name="soft")
    bank = merge([simulated_bank(), turned])
    assert (bank.sound.rate_hz, bank.sound.samples.shape[1]) == (24_000, 2)
    notes = features.harmonics(bank, 4)[:, 3]
    first, second = (notes[(bank.cycles["take"] == t) & (bank.rpm > 5990)].mean() for t in (0, 1))
    assert abs(second / first - 1) < 0.1


@pytest.mark.parametrize(("recorded", "kept"), [(1.5, 1.5), (10, 2)])
def test_another_load_keeps_some_of_its_loudness(recorded, kept):
    loaded = simulated_bank(load=1)
    bank = merge(
        [simulated_bank(), replace(loaded, sound=Sound(loaded.sound.samples * recorded, 24_000))]
    )
    first, second = (features.levels(bank)[bank.cycles["take"] == t].mean() for t in (0, 1))
    assert second / first == pytest.approx(kept, rel=0.02)
