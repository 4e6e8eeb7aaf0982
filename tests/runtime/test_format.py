"""The `.rpmrt` file: old and new versions, damage, and the records that Python and C share."""

import os
import subprocess

import numpy as np
import pytest

from benchmarks.c_player import Voice
from rpmbank import RpmbankError, Trace
from rpmbank_player import Controls, drivetrain, open_engine, render
from rpmbank_player.engines.loop import word
from rpmbank_player.engines.parts import copies, wheel
from rpmbank_player.engines.ramp import packing, tuning
from rpmbank_player.engines.table import layout
from rpmbank_player.runtime import program, sources
from tests.engines.listening import amplitudes
from tests.runtime.programs import (
    STORED,
    TESTS,
    WARNINGS,
    chunks_of,
    file_of,
    joined,
    pitch_error,
)

pytestmark = pytest.mark.xdist_group("runtime")

RISE = Trace([0, 3], [1600, 2900])
KINDS = [b"CYCL", b"LOOP", b"WORD", b"TABL"]


@pytest.fixture
def opened(tmp_path):
    def open_bytes(content):
        (tmp_path / "car.rpmrt").write_bytes(content)
        return open_engine(tmp_path / "car.rpmrt", rate_hz=8000)

    return open_bytes


def stored_chunks(*kinds):
    chunks = chunks_of(STORED[2].read_bytes()[20:])
    return [chunk for chunk in chunks if chunk[0] in kinds or chunk[0] not in KINDS]


def test_the_file_of_version_1_still_plays(library):
    from_c = Voice(library, STORED[1].read_bytes()).play(RISE)
    for played in (from_c, render(open_engine(STORED[1]), RISE)):
        assert pitch_error(played, RISE, 48_000) < 0.002 and 0.05 < played.std() < 0.3


@pytest.mark.parametrize("kind", KINDS)
def test_each_layer_of_the_file_of_version_2_still_plays(opened, kind):
    played = render(opened(file_of(stored_chunks(kind))), RISE)
    assert 0.03 < played.std() < 0.3
    if kind == b"WORD":  # Its vowel is at 200 Hz at 2,000 rpm.
        assert amplitudes(played[12_000:12_800, 0]).argmax() == pytest.approx(22.7, abs=1)
    else:
        assert pitch_error(played, RISE, 8000) < 0.002


def test_the_layers_of_a_program_add_up(opened):
    controls = Controls.of(8000, np.linspace(1600, 2900, 8000), throttle=0.2)
    parts = [opened(file_of(stored_chunks(kind))).render(controls) for kind in KINDS]
    whole, unbent = opened(STORED[2].read_bytes()).render(controls), abs(sum(parts)) < 0.8
    assert unbent.mean() > 0.9 and whole[unbent] == pytest.approx(sum(parts)[unbent], abs=1e-6)


def test_unknown_chunks_and_longer_tunings_are_skipped(opened):
    *shared, (kind, layer) = plain = stored_chunks(b"CYCL")
    tables = [(tag, one + bytes(8) * (tag == b"TUNE")) for tag, one in chunks_of(layer)]
    later = [(b"NOTE", b"hello"), *shared, (kind, joined([(b"MICS", b"\xff" * 7), *tables]))]
    later.append((b"SHOT", layer))
    assert np.array_equal(*(render(opened(file_of(one)), RISE) for one in (plain, later)))


def test_the_tuning_is_read_from_the_file(opened):
    *shared, (kind, layer) = plain = stored_chunks(b"CYCL")
    flat = program.tuning_table(tuning.Tuning(most_log_gain=0, most_log_tilt=0)).tobytes()
    tables = [(tag, flat if tag == b"TUNE" else one) for tag, one in chunks_of(layer)]
    swings = []
    for chunks in (plain, [*shared, (kind, joined(tables))]):
        holds = (opened(file_of(chunks)).render(Controls.of(8000, 2000, pedal)) for pedal in (0, 1))
        swings.append(np.diff([np.log(np.diff(hold[:, 0], 2).std()) for hold in holds])[0])
    assert swings[0] > swings[1] + 0.1


@pytest.mark.parametrize(
    ("change", "status", "cause"),
    [
        (lambda good: b"RIFF" + good[4:], 1, "not a .rpmrt"),
        (lambda good: good[:5], 1, "not a .rpmrt"),
        (lambda good: good[:8] + b"\x03" + good[9:], 2, "newer"),
        (lambda good: file_of(stored_chunks()), 2, "newer"),
        (lambda good: good[:-1], 3, "damaged"),
        (lambda good: STORED[1].read_bytes()[:-1], 3, "damaged"),
        (lambda good: good[: len(good) // 2].ljust(len(good), b"\0"), 3, "damaged"),
        (lambda good: good[:-99] + bytes([good[-99] ^ 1]) + good[-98:], 3, "damaged"),
    ],
)
def test_a_file_that_is_refused_gives_a_voice_that_writes_nothing(
    library, opened, change, status, cause
):
    content = change(STORED[2].read_bytes())
    voice = Voice(library, content)
    assert voice.status == status and not voice.is_ready and not voice.render(99, 3000).any()
    with pytest.raises(RpmbankError, match=rf"car\.rpmrt cannot be played.*{cause}"):
        opened(content)


def test_damaged_files_under_the_sanitizers(compiler, tmp_path):
    flags = ["-O1", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    build = [compiler, *flags, *WARNINGS, "-I", sources(), TESTS / "runtime/fuzz.c", "-lm"]
    subprocess.run([*build, "-o", tmp_path / "fuzz"], check=True)
    quiet = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}  # which needs a debugger's rights
    for file in STORED.values():
        assert 100 < int(subprocess.check_output([tmp_path / "fuzz", file, "700"], env=quiet)) < 600


def test_each_record_matches_its_struct(compiler, tmp_path):
    def floats(settings):
        return program.record(real=" ".join(settings._fields))

    twins = {
        "rpmbank_facts": program.FACTS,
        "rpmbank_kernel": program.KERNEL,
        "rpmbank_send": program.SEND,
        "rpmbank_cycle_tuning": floats(tuning.Tuning),
        "rpmbank_cycle_facts": packing.FACTS,
        "rpmbank_piece": packing.PIECE,
        "rpmbank_entry": packing.ENTRY,
        "rpmbank_list": packing.LIST,
        "rpmbank_loop_tuning": floats(wheel.Tuning),
        "rpmbank_loop": wheel.CLIP,
        "rpmbank_zone": wheel.ZONE,
        "rpmbank_word_tuning": floats(word.Tuning),
        "rpmbank_word_facts": word.FACTS,
        "rpmbank_wave_tuning": floats(layout.Tuning),
        "rpmbank_copy": copies.COPY,
        "drivetrain": drivetrain.CAR,
    }
    lines = ['#include "python/library.c"']
    lines += [f'_Static_assert(sizeof(rpmbank_wave) == {layout.WAVE.itemsize}, "wave");']
    for struct, record in twins.items():
        lines.append(f'_Static_assert(sizeof({struct}) == {record.itemsize}, "{struct}");')
        for name, (_, offset) in record.fields.items():
            in_clip = "stride" in record.names and name in ("first", "frames", "stride")
            field = "clip." * in_clip + name
            lines.append(f'_Static_assert(offsetof({struct}, {field}) == {offset}, "{name}");')
    (tmp_path / "twins.c").write_text("\n".join(lines))
    subprocess.run([compiler, "-fsyntax-only", "-I", sources(), tmp_path / "twins.c"], check=True)
    assert program.Facts._fields == program.FACTS.names
