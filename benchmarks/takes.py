"""The real recordings that banks are built from."""

from functools import cache

from benchmarks.common import REAL
from rpmbank import Take, build

TAKES = {
    "golf": Take(recording=REAL / "video/golf.mp4", labels=REAL / "video/golf-labels.json"),
    **{
        name: Take(recording=REAL / f"audio/{name}.wav", cylinders=4)
        for name in ("slow-revup", "cabin-runup", "mg3-other-take", "mg3-reference")
    },
    "rotary-exhaust": Take(recording=REAL / "audio/rotary-exhaust.ogg", cylinders=2, strokes=2),
    "camaro": Take(recording=REAL / "revs/camaro.mp3", cylinders=8),
    "porsche992": Take(recording=REAL / "revs/porsche992.flac", cylinders=6),
    "m4comp": Take(recording=REAL / "revs/m4comp.mp3", cylinders=6),
}


@cache
def bank_of(name, *, lock=True):
    return build(TAKES[name].model_copy(update={"lock": lock})).bank
