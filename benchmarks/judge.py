"""A blind judge: can a classifier tell a real quarter of a second from the same moment as played?

A bank is built from one half of a real clip, and plays the other half's trace. Then the halves
change places. The judge is a logistic regression that has learnt on the other vehicles. It knows
only texture: how spiky, pulsed and tonal each band is, and how the bands move together. It is right
half of the time if it cannot tell them apart. `--clues` lists what gives the played sound away.
"""

import sys
import warnings
from functools import cache
from itertools import pairwise

import numpy as np
import soxr
from scipy import fft, ndimage
from sklearn.linear_model import LogisticRegression

from benchmarks.common import REAL, print_table
from benchmarks.game_loops import GameLoops
from rpmbank import RpmbankError, RpmbankWarning, Take, Trace, build
from rpmbank.building.rows import covered_rows
from rpmbank.labels import Labels, Span
from rpmbank.media.sound import read_sound
from rpmbank_player import open_engine, render

REVVED = {  # with their cylinders
    "revs/aventador.mp3": 12,
    "revs/camaro.mp3": 8,
    "revs/m4comp.mp3": 6,
    "revs/porsche911.flac": 6,
    "revs/porsche992.flac": 6,
    "revs/quattro.mp3": 5,
    "engines/911-limiter.mp3": 6,
    "engines/jaguar-f-type.mp3": 8,
    "engines/viper.mp3": 10,
}
RIDDEN = {
    "engines/aprilia-tuono-v4-factory.mp3": 4,
    "engines/bmw-m-1000-rr.mp3": 4,
    "engines/bmw-r-ninet.mp3": 2,
    "engines/husqvarna-svartpilen-701.mp3": 1,
    "engines/kawasaki-ninja-h2.mp3": 4,
    "engines/kawasaki-zx-10r.mp3": 4,
    "engines/mv-agusta-brutale-1000-rr.mp3": 4,
    "engines/triumph-street-triple-rs.mp3": 3,
}
RATE_HZ, PIECE = 16_000, 4000
EDGES_HZ = (100, 250, 500, 1000, 2000, 4000, 7000)
MODULATION_HZ = (8, 30, 100, 400)
LEAST_PAIRS = 10  # of a vehicle, whose halves may have few speeds in common
RANGE_SLACK = 1.05  # Moments further outside the bank's range of RPM are not judged.


def texture(samples):
    """Named measures of one piece. None depends on a band's level."""
    window, hz = np.hanning(PIECE), fft.rfftfreq(PIECE, 1 / RATE_HZ)
    spectrum, power = fft.rfft(samples), np.abs(fft.rfft(samples * window)) ** 2 + 1e-20
    over_floor = power / ndimage.uniform_filter1d(power, 51).clip(1e-20)
    measures, envelopes = {}, []
    for low, high in pairwise(EDGES_HZ):
        inside = (hz >= low) & (hz < high)
        envelope = np.abs(fft.ifft(spectrum * inside, PIECE))[100:-100] + 1e-20
        envelope /= ndimage.uniform_filter1d(envelope, PIECE // 2)  # A swell is not texture.
        measures[f"spiky at {low} Hz"] = np.log(np.mean(envelope**4) / np.mean(envelope**2) ** 2)
        measures[f"tonal at {low} Hz"] = -np.log(over_floor[inside]).mean()
        beats = np.abs(fft.rfft((envelope - 1) * np.hanning(len(envelope)), PIECE)) ** 2
        for slow, fast in pairwise(MODULATION_HZ):
            depth = np.log(beats[(hz >= slow) & (hz < fast)].sum())
            measures[f"pulsed by {slow} to {fast} Hz at {low} Hz"] = depth
        envelopes.append(envelope)
    together = np.corrcoef(envelopes)
    for index, low in enumerate(EDGES_HZ[:-2]):
        measures[f"moves with the next band at {low} Hz"] = together[index, index + 1]
    return measures


@cache
def halves(name, cylinders):
    """For each half of a clip: its bank, and the other half's trace, fit rows and real sound."""
    take = Take(recording=REAL / name, cylinders=cylinders)
    track, found = build(take).reports[0].track, []
    real = read_sound(REAL / name, rate_hz=RATE_HZ, mono=True).samples[:, 0]
    time_s, fit = track.trace.time_s, ~covered_rows(track, track.dropped)
    middle_s = float(np.median(time_s[fit]))
    for start_s, end_s in ((0, middle_s), (middle_s, time_s[-1])):
        labels = Labels(spans=[Span(start_s=start_s, end_s=end_s, exclude=True)])
        try:
            bank = build(take.model_copy(update={"labels": labels})).bank
        except RpmbankError:
            continue
        rpm = track.trace.rpm
        judged = (rpm * RANGE_SLACK > bank.rpm_min) & (rpm < bank.rpm_max * RANGE_SLACK)
        found.append(
            (bank, track.trace, judged & fit & (time_s >= start_s) & (time_s < end_s), real)
        )
    return found


def by_ramp(bank, trace):
    return render(open_engine(bank, rate_hz=bank.sound.rate_hz), trace)


def by_game_loops(bank, trace):
    known = np.isfinite(trace.rpm)
    rpm = np.interp(trace.time_s, trace.time_s[known], trace.rpm[known])
    return GameLoops(bank).play(Trace(trace.time_s, rpm, throttle=np.nan_to_num(trace.throttle)))


def differences(name, cylinders, play):
    """For each quarter of a second, every eighth of a second: the real texture less the played."""
    rows, per_row = [], RATE_HZ // 100
    for bank, trace, judged, real in halves(name, cylinders):
        played = soxr.resample(play(bank, trace).mean(axis=1), bank.sound.rate_hz, RATE_HZ)
        for start in range(0, min(len(real), len(played)) - PIECE, PIECE // 2):
            if judged[start // per_row : (start + PIECE) // per_row + 1].all():
                ours, theirs = (texture(one[start : start + PIECE]) for one in (played, real))
                rows.append({key: theirs[key] - ours[key] for key in theirs})
    return rows


def scores(vehicles):
    """For each vehicle, the share of its pairs that a judge of the other vehicles gets right."""
    tables = [np.array([list(row.values()) for row in rows]) for rows in vehicles]
    scale, right = np.concatenate(tables).std(axis=0), []
    for own in tables:
        others = [table / scale for table in tables if table is not own]
        pairs = np.concatenate(others)
        weights = np.concatenate([np.full(len(one), len(pairs) / len(one)) for one in others])
        judge = LogisticRegression(C=0.1, fit_intercept=False).fit(
            np.r_[pairs, -pairs], np.repeat([1, 0], len(pairs)), np.tile(weights / len(others), 2)
        )
        right.append(float(judge.predict(own / scale).mean()))
    return right


def print_clues(title, vehicles):
    means = {
        key: np.mean([np.mean([row[key] for row in rows]) for rows in vehicles])
        / np.std([row[key] for rows in vehicles for row in rows])
        for key in vehicles[0][0]
    }
    strongest = sorted(means, key=lambda key: -abs(means[key]))[:10]
    rows = [[key, f"{means[key]:+.2f}"] for key in strongest]
    print_table(title, ["measure", "real less played, in deviations"], rows)


def main():
    rows = []
    with warnings.catch_warnings(action="ignore", category=RpmbankWarning):
        for kind, files in (("revved cars", REVVED), ("motorbikes on the road", RIDDEN)):
            for player, play in (("ramp", by_ramp), ("a game's loops", by_game_loops)):
                vehicles = [differences(*file, play) for file in files.items()]
                vehicles = [one for one in vehicles if len(one) >= LEAST_PAIRS]
                right = scores(vehicles)
                spread = f"{min(right):.0%} to {max(right):.0%}"
                rows.append(
                    [kind, player, sum(map(len, vehicles)), f"{np.mean(right):.0%}", spread]
                )
                if "--clues" in sys.argv:
                    print_clues(f"{player}, {kind}", vehicles)
    print_table("The blind judge", ["clips", "player", "pairs", "right", "by vehicle"], rows)


if __name__ == "__main__":
    main()
