"""Which number is the RPM, and what happens when that cannot be told."""

import cv2
import numpy as np
import pytest

from rpmbank import DialNotFound, Labels, Take, calibrate, read_dial
from rpmbank.building.seeing import found_dial
from rpmbank.gauge.finding.candidate import winner_of
from rpmbank.gauge.finding.captions import says_revs
from rpmbank.gauge.finding.finder import Look
from rpmbank.gauge.finding.report import GREEN
from rpmbank.gauge.finding.viewpoint import Viewpoint
from rpmbank.media.video_writer import write_video
from rpmbank.synthetic.cluster_face import Canvas
from rpmbank.synthetic.lettering import write


def screen(*texts):
    """Each text is its words, x, y and height."""
    canvas = Canvas(np.full((200, 320, 3), 25, np.uint8), 1, (0, 0))
    for words, x, y, height in texts:
        write(canvas, (x, y), words, height, (235, 235, 235))
    return canvas.image


def column(*words):
    return [(one, 160, 22 + 30 * k, 14 if one[0].isdigit() else 10) for k, one in enumerate(words)]


TWO = screen(("1545 RPM", 90, 60, 16), ("2370 RPM", 220, 150, 16))
TABLE = (
    ("Odometer", 60, 60, 11),
    ("8412", 270, 60, 11),
    ("Engine RPM", 65, 85, 11),
    ("2350", 270, 85, 11),
)
TILES = ("MAX RPM", 80, 70, 10), ("7250", 80, 100, 20), ("RPM", 230, 70, 10), ("2350", 230, 100, 20)
CASES = {
    "table": (2350, TABLE),
    "titles above": (2350, column("Altitude", "1412", "RPM", "2350", "Range", "630")),
    "titles below": (1412, column("630", "Range", "1412", "RPM", "2350", "Altitude")),
    "beside its limit": (2350, TILES),
    "clock": (None, [("19:13", 60, 30, 12), ("Tachometer", 75, 60, 12)]),
    "fan": (None, [("Fan", 160, 70, 11), ("1250 RPM", 160, 100, 16)]),
    "gear by a scale's caption": (None, [("4", 160, 80, 30), ("x1000 rpm", 160, 120, 10)]),
}


@pytest.mark.parametrize(("rpm", "texts"), CASES.values(), ids=CASES)
def test_a_number_is_taken_by_its_own_caption(rpm, texts):
    look = Look(None, Viewpoint.of(screen(*texts)))
    look.search(look.viewpoint, patient=False, hasty=True)
    winner = winner_of(look.ranking)
    assert (winner and winner.rpm[0]) == rpm


@pytest.mark.parametrize(
    ("says", "captions"),
    [
        (1, ["rpm:", "x1000 r/min", "1/min", "u/min", "tr/min", "engine speed", "min-1", "转速"]),
        (-1, ["km/h", "speed", "dyno. speed", "min rpm", "shift rpm", "°c", "wh/mi", "l/min"]),
        (0, ["main", "reverse", "tacho"]),
    ],
)
def test_captions(says, captions):
    assert [says_revs(caption) for caption in captions] == [says] * len(captions)


def test_rivals_are_drawn_and_numbered_and_an_option_chooses(cli, tmp_path):
    cv2.imwrite(photo := tmp_path / "two.png", TWO)
    refused = cli("calibrate", photo)
    assert refused.code == 1 and "they disagree" in refused.err and "--gauge" in refused.err
    assert not (tmp_path / "two.labels.json").exists()
    assert (cv2.imread(tmp_path / "two.labels.check.png") == GREEN).all(axis=2).sum() > 1000

    number = 1 if "1: a number that reads 2,370" in refused.err else 2
    assert cli("calibrate", photo, "--gauge", number).code == 0
    assert read_dial(photo, Labels.load(tmp_path / "two.labels.json")).trace.rpm == [2370]
    assert "--replace" in cli("read", photo, "-o", tmp_path / "rpm.csv", "--gauge", 1).err
    other = found_dial(Take(recording=photo, gauge=3 - number))
    assert read_dial(photo, other).trace.rpm == [1545]
    with pytest.raises(Exception, match="has no candidate 3"):
        found_dial(Take(recording=photo, gauge=3))


def test_a_number_with_no_caption_must_move_as_an_engine_does(tmp_path):
    def film(values):
        frames = [(k / 2, screen((f"{value}", 160, 100, 24))) for k, value in enumerate(values)]
        write_video(tmp_path / "number.mp4", frames)
        return tmp_path / "number.mp4"

    assert calibrate(film([910, 930, 2840, 4310, 3120, 4650, 2210, 950, 905])).display == "digits"
    with pytest.raises(DialNotFound, match="no caption"):
        calibrate(film(range(1210, 4000, 310)))  # as the metres of a lap do


def test_a_display_that_shows_only_briefly_between_blank_frames_is_found(tmp_path):
    shown = screen(("1545 RPM", 160, 100, 20))
    frames = [(k / 5, shown if 31 <= k <= 35 else screen()) for k in range(50)]
    write_video(tmp_path / "glimpse.mp4", frames)
    assert 6.1 < calibrate(tmp_path / "glimpse.mp4").reference_time < 7.1
