"""What each column of a dataset means, as its card says it."""

COLUMNS = {
    "every": {
        "source": "the recording's name",
        "vehicle": "as the project names it; empty if it does not",
        "group": "as the project names it, such as a day or a track; empty if it does not",
        "cylinders": "given or counted; 0 if a video without sound has none given",
        "strokes": "2 or 4; 0 if a video without sound has none given",
        "cylinders_assumed": "whether the count is a guess, in which case the RPM may be too",
        "split": "`train`, `validation` or `test`",
        "reviewed": "whether a person accepted, included or typed all of it",
        "tags": 'the texts of the tags that touch it, parted by "; "',
    },
    "clips": {
        "rpm": "the engine's speed, 100 values a second from the start; 0 if it is off",
        "rpm_mean": "its mean",
        "state": "`constant`, `accelerate`, `decelerate` or `off`: whichever lasts longest",
        "load": "0 to 1, as labelled or logged; 0 where neither was done",
        "confidence": "the tracker's own, 0 to 1; under 0.5, the RPM is in doubt",
        "start_s": "where it starts in the recording",
        "duration_s": "its length",
        "spans": "a list of `kind`, `text`, `start_s` and `end_s`, timed from the clip's start. "
        "The kinds are `state`, `tag`, `cleaned` and `fault`",
        "cleaned": "whether a program took a chime, hum or click out of it",
        "throttle": "like `rpm`, 0 to 1; only if every take logged it",
        "logged_throttle": "in its place, if only some takes logged it",
    },
    "video": {
        "clip": "the same stretch as a sound file; empty if the video has no engine sound",
        "display": "`dial`, `bar` or `digits`",
        "frame_time_s": "when each frame comes on; the first is already showing at 0",
        "frame_rpm": "the engine's speed then",
        "frame_shown_rpm": "what the gauge shows; null if it was not read",
        "frame_confidence": "the reader's own, 0 to 1",
    },
    "dial": {
        "display": "`dial`, `bar` or `digits`",
        "rpm": "what the gauge shows, which trails the engine",
        "angle_deg": "a dial's needle, clockwise from straight up",
        "confidence": "the reader's own, 0 to 1",
        "time_s": "the frame's time in the recording",
        "engine_rpm": "the engine's speed then, if it is heard",
    },
    "frames": {
        "width": "of the frame, in pixels",
        "height": "of the frame, in pixels",
        "box": "the gauge's x, y, width and height",
        "pivot": "x and y of the point that a dial's needle turns about",
        "needle_tip": "x and y of the point where the needle, or the end of a bar, meets the scale",
        "tick_xy": "x and y of each labelled tick, from the lowest",
        "tick_rpm": "the ticks' values",
    },
}
