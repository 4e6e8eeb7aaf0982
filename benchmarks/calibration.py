"""How well the dial is read with no labels at all.

Photos: each is calibrated and read as `rpmbank read PHOTO` does, and compared with the reading
that its data set gives, to about 100 rpm. A few of those are wrong, and count as misses all the
same. The method was tuned on these photos, so others will do somewhat worse.

Golf: the clip is calibrated and read, and compared at its 12 model-labelled frames. The stretch in
which the camera looks at the heater should be refused. Time is the processor time of `calibrate`,
also as a ratio to that of decoding the whole clip.

`--long` adds the margins: every other photo turned, tilted, shrunk, dimmed and compressed at random
(seeded); the same photos with the rev counter painted out, where any dial that is found is wrong;
and a frame of each simulated case.
"""

import csv
import sys
import tempfile
import time
from itertools import takewhile
from pathlib import Path

import cv2
import numpy as np

from benchmarks.common import REAL, print_table, seconds
from rpmbank.errors import DialNotFound
from rpmbank.gauge.dial.scale import Scale
from rpmbank.gauge.finding.finder import calibrate
from rpmbank.gauge.reader import read_dial
from rpmbank.media.video import Video
from rpmbank.media.video_writer import write_video
from rpmbank.synthetic.cluster_cases import CASES

ABOVE_IDLE_RPM = 1200
HEATER_S = 27.2, 30.2


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def dial_of(path):
    try:
        return calibrate(path)
    except DialNotFound:
        return None


def read_photo(path, labels):
    return read_dial(path, labels).trace.rpm[0] if labels else np.nan


def spoiled(path, folder, rng):
    image = cv2.imread(str(path))
    height, width = image.shape[:2]
    turn = cv2.Rodrigues(np.radians(rng.uniform(-1, 1, 3) * (20, 35, 20)))[0]
    distance = 2 * max(width, height)
    focal = distance * rng.uniform(0.6, 0.9)
    lens = np.array([[focal, 0, width / 2], [0, focal, height / 2], [0, 0, 1]])
    plane = np.column_stack([turn[:, :2], turn @ (-width / 2, -height / 2, 0) + (0, 0, distance)])
    image = cv2.warpPerspective(image, lens @ plane, (width, height), flags=cv2.INTER_CUBIC)
    image = image * rng.uniform(0.6, 1.1) + rng.normal(0, 3, image.shape)
    copy = folder / path.name
    cv2.imwrite(str(copy), image.clip(0, 255).astype(np.uint8), [cv2.IMWRITE_JPEG_QUALITY, 70])
    return copy


def painted_out(path, labels, folder):
    image, radius = cv2.imread(str(path)), Scale.from_labels(labels).radius_px
    cv2.circle(image, np.rint(labels.pivot).astype(int), round(1.3 * radius), (20, 20, 20), -1)
    cv2.imwrite(str(folder / path.name), image)
    return folder / path.name


def scores(name, errors):
    shares = errors <= 200, (errors > 200) & (errors <= 500), errors > 500, np.isnan(errors)
    return name, len(errors), *(f"{share.mean():.0%}" for share in shares)


def photos(folder, long):
    rows = rows_of(REAL / "photos/readings.csv")
    paths = [REAL / "photos" / row["image"] for row in rows]
    truth = np.array([float(row["rpm"]) for row in rows])
    dials = {path: dial_of(path) for path in paths}
    errors = abs([read_photo(*dial) for dial in dials.items()] - truth)
    table = [
        scores("all", errors),
        scores(f"above {ABOVE_IDLE_RPM:,} rpm", errors[truth > ABOVE_IDLE_RPM]),
    ]
    if long:
        rng = np.random.default_rng(0)
        copies = [spoiled(path, folder, rng) for path in paths[::2]]
        harder = abs([read_photo(copy, dial_of(copy)) for copy in copies] - truth[::2])
        copies = [painted_out(path, dials[path], folder) for path in paths[::2] if dials[path]]
        false = np.array([np.inf if dial_of(copy) else np.nan for copy in copies])
        table += [scores("turned, shrunk and dimmed", harder), scores("painted out", false)]
    header = ["photos", "count", "within 200 rpm", "200 to 500 off", "over 500 off", "refused"]
    print_table("Photos with no labels", header, table)


def golf(folder):
    path, rows = REAL / "video/golf.mp4", rows_of(REAL / "video/golf-needle.csv")
    decoding_s = seconds(lambda: sum(1 for _ in Video(path).frames()), clock=time.process_time)

    def timed(clip):
        start = time.process_time()
        labels = dial_of(clip)
        spent_s = time.process_time() - start
        return labels, (f"{spent_s:.1f} s", f"{spent_s / decoding_s:.1f} x")

    labels, finding = timed(path)
    rpm = read_dial(path, labels).trace.rpm
    errors = np.array([abs(rpm[int(row["frame"])] - float(row["rpm"])) for row in rows])
    read = f"{np.sum(errors <= 100)} of {len(errors)} within 100 rpm, at worst {errors.max():.0f}"

    away = takewhile(lambda frame: frame.time_s < HEATER_S[1], Video(path).frames(HEATER_S[0]))
    write_video(folder / "heater.mp4", ((k / 30, frame.image()) for k, frame in enumerate(away)))
    false, refusing = timed(folder / "heater.mp4")
    print_table(
        "golf.mp4 with no labels",
        ["clip", "result", "calibrate", "against decoding golf.mp4"],
        [["whole", read, *finding], ["heater", "a false dial" if false else "refused", *refusing]],
    )


def simulated(folder):
    errors = []
    for case in CASES.values():
        film = case.film()
        cv2.imwrite(str(folder / "frame.png"), next(film.frames())[1])
        if labels := dial_of(folder / "frame.png"):
            ticks = film.labels_at(0).ticks
            shown = Scale.from_labels(labels).rpm_at([tick.xy for tick in ticks])
            errors.append(abs(shown - [tick.rpm for tick in ticks]).max())
    print_table(
        "Simulated dials with no labels",
        ["found", "worst tick, in the median case", "in the worst case"],
        [[f"{len(errors)} of {len(CASES)}", *(f"{f(errors):.0f} rpm" for f in (np.median, max))]],
    )


def main():
    long = "--long" in sys.argv
    with tempfile.TemporaryDirectory() as folder:
        golf(Path(folder))
        photos(Path(folder), long)
        if long:
            simulated(Path(folder))


if __name__ == "__main__":
    main()
