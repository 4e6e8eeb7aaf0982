"""How often the product is right, unsure, or sure and wrong, on each folder of labelled files.

Develop on the `tune` part, and run `check` only to report. To compare two commits, write one's
results with `--json`, and give that file to the other's run as `--against`.

`displays` are found and read with no labels. `displays+labels` reads those that have labels.
"""

import argparse
import json
import warnings
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

import rpmbank
from benchmarks.common import REAL, print_table
from rpmbank.errors import collected_warnings
from rpmbank.files import atomic_file
from rpmbank.media.video import Video

SURE = 0.5  # the least confidence of a reading that is called sure
NEAR, FAR = 0.06, 0.15  # a speed from sound is right within the first, and far off past the second
RIGHT_SHARE = 0.8  # of a recording's points
DISPLAY_RPM, EXACT_RPM = 200, 0.99  # A number's decimals are not labelled.


def point(label, truth, value, confidence, *, tolerance):
    """One labelled value beside the product's. `value` is NaN where the product gave none."""
    given, off = bool(np.isfinite(value)), abs(value - truth)
    return {
        "at": label,
        "truth": truth,
        "value": round(float(value), 1) if given else None,
        "right": bool(off <= tolerance),
        "sure": bool(given and confidence >= SURE),
        "far": bool(off > FAR * truth),
    }


def engine_points(path, facts):
    if not (labels := facts.get("rpm") or facts.get("rpm_at_s")):
        return []
    take = rpmbank.Take(recording=path, cylinders=facts["cylinders"], strokes=facts.get("strokes"))
    trace = _unless_refused(lambda: rpmbank.track(take).trace)
    rows = {label: round(100 * float(label)) for label in labels}
    return [
        point(label, rpm, *_row(trace, rows[label]), tolerance=NEAR * rpm)
        for label, rpm in labels.items()
    ]


def display_points(path, facts):
    trace = _unless_refused(lambda: rpmbank.read_dial(path, rpmbank.calibrate(path)).trace)
    if not facts["rpm"]:  # It shows no RPM, so a refusal is right.
        read = trace is not None and bool(np.isfinite(trace.rpm).any())
        sure = read and bool((trace.confidence >= SURE).any())
        value = float(np.nanmax(trace.rpm)) if read else None
        return [{"at": "all", "value": value, "right": not read, "sure": sure, "far": read}]
    tolerance = max(facts["tolerance"], DISPLAY_RPM)
    return [
        point(frame, rpm, *_row(trace, int(frame)), tolerance=tolerance)
        for frame, rpm in facts["rpm"].items()
    ]


def labelled_points(path, facts):
    """The display is read once with each of its labels. A number must be exact."""
    points = []
    for labels in labels_of(path, facts):
        trace = _unless_refused(lambda given=labels: rpmbank.read_dial(path, given).trace)
        tolerance = EXACT_RPM if labels.box else max(facts["tolerance"], DISPLAY_RPM)
        points += [
            point(f"{labels.display} {frame}", rpm, *_row(trace, int(frame)), tolerance=tolerance)
            for frame, rpm in facts["rpm"].items()
        ]
    return points


def labels_of(path, facts):
    """A bare box is drawn on the first frame that has a value."""
    given = facts.get("labels", [])
    if "box" in facts:
        time_s = Video(path).frame_times()[min(map(int, facts["rpm"]))]
        given = [*given, {"display": "digits", "box": facts["box"], "reference_time": time_s}]
    return [rpmbank.Labels(**one) for one in given]


def log_points(path, facts):
    """A log is read surely if it is read with no warning."""
    with collected_warnings() as said:
        trace, read = _unless_refused(lambda: rpmbank.read_trace(path)), [np.nan] * 3
    if trace:
        known = np.isfinite(trace.rpm)
        read = np.ptp(trace.time_s[known]), trace.rpm[known].min(), trace.rpm[known].max()
    return [
        point(key, facts[key], value, not said, tolerance=1 + 0.001 * facts[key])
        for key, value in zip(("duration_s", "rpm_min", "rpm_max"), read, strict=True)
    ]


FOLDERS = {
    "engines": engine_points,
    "revs": engine_points,
    "displays": display_points,
    "displays+labels": labelled_points,
    "logs": log_points,
    "logs/clocks": log_points,
}


def verdict(points, *, strict=False):
    """A display is held to more than a sound: one wrong value is too many, however unsure."""
    if strict and any(one["value"] is not None and not one["right"] for one in points):
        return "wrong"
    if np.mean([one["right"] for one in points]) >= RIGHT_SHARE:
        return "right"
    return "wrong" if any(one["sure"] and not one["right"] for one in points) else "unsure"


def kind_of(display):
    """Files that show no RPM, and thumbnails, which may be refused, are counted apart."""
    if not display["rpm"]:
        return "no RPM"
    return "thumbnails" if "thumbnail" in display.get("note", "") else ""


def score(folders, parts):
    """For each file, by its path among the real ones: its folder, part, verdict and points."""
    results = {}
    for folder in folders:
        files = REAL / folder.removesuffix("+labels")
        for name, facts in json.loads((files / "expected.json").read_text("utf-8")).items():
            part = facts.get("part", "tune")
            if part in parts and (points := FOLDERS[folder](files / name, facts)):
                judged = verdict(points, strict=files.name == "displays")
                result = {"folder": folder, "part": part, "verdict": judged}
                result["kind"] = kind_of(facts) if folder == "displays" else ""
                results[f"{folder}/{name}"] = result | {"points": points}
    return results


def print_totals(results):
    groups, rows = defaultdict(list), []
    for result in results.values():
        title = ", ".join(filter(None, (result["folder"], result["kind"])))
        groups[title, result["part"]].append(result)
    for key, members in sorted(groups.items()):
        verdicts = Counter(one["verdict"] for one in members)
        points = [point for one in members for point in one["points"]]
        sure = [one for one in points if one["sure"]]
        files = f"{verdicts['right']} of {len(members)}", verdicts["unsure"], verdicts["wrong"]
        shares = f"{len(sure)} of {len(points)}", sum(one["right"] for one in sure)
        rows.append([*key, *files, *shares, sum(one["far"] and not one["right"] for one in sure)])
    header = ["folder", "part", "right", "unsure or refused", "**sure and wrong**"]
    header += ["points called sure", "of those, right", "of those, over 15 % off"]
    print_table("Scoreboard", header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", action="append", choices=FOLDERS, help="all, unless given")
    parser.add_argument("--part", action="append", choices=["tune", "check"], help="likewise")
    parser.add_argument("--json", type=Path, help="write each file's points here")
    parser.add_argument("--against", type=Path, help="list the files whose verdict differs")
    options, _ = parser.parse_known_args()
    with warnings.catch_warnings(action="ignore", category=rpmbank.RpmbankWarning):
        results = score(options.folder or FOLDERS, options.part or ["tune", "check"])
    print_totals(results)
    if options.against:
        before = json.loads(options.against.read_text("utf-8"))
        pairs = ((n, before[n]["verdict"], r["verdict"]) for n, r in results.items() if n in before)
        print_table("Changes", ["file", "before", "now"], [p for p in pairs if p[1] != p[2]])
    if options.json:
        with atomic_file(options.json) as draft:
            draft.write_text(json.dumps(results, indent=1), "utf-8")


def _unless_refused(work):
    try:
        return work()
    except rpmbank.RpmbankError:
        return None


def _row(trace, row):
    if trace is None or row >= len(trace.rpm):
        return np.nan, 0
    return trace.rpm[row], trace.confidence[row]


if __name__ == "__main__":
    main()
