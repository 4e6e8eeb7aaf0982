"""Write loops as an SFZ instrument, with one controller for log RPM and another for load."""

import math
from pathlib import Path

from rpmbank.errors import RpmbankError
from rpmbank_player.export.layouts import neighbours, write_wavs
from rpmbank_player.export.loops import LOADS, Loop

RPM_CC, LOAD_CC = 1, 2
CC_MAX = 127


def tunable(roots: list[int]) -> dict[int, float]:
    """For each RPM the nearest that is whole cents above the lowest, at most 0.03 % away.

    SFZ tunes in whole cents, and a fraction left over would let two loops drift out of phase.
    """
    if len({_controller(rpm, roots[0], roots[-1]) for rpm in roots}) < len(roots):
        raise RpmbankError(
            f"The loops lie closer than a controller's {CC_MAX} steps.",
            remedy="Make {step} larger.",
        )
    return {rpm: roots[0] * 2 ** (_cents(rpm, roots[0]) / 1200) for rpm in roots}


def write_sfz(folder: Path, name: str, loops: list[Loop]) -> None:
    low, high = loops[0].rpm, loops[-1].rpm
    files = write_wavs(folder / "samples", name, loops)
    lines = [
        f"// Hold any key. CC{RPM_CC} is RPM: {low} * ({high} / {low}) ^ (value / {CC_MAX}). "
        f"CC{LOAD_CC} is load.",
        f"<control> default_path=samples/ label_cc{RPM_CC}=RPM label_cc{LOAD_CC}=Load",
        "<global> loop_mode=loop_continuous pitch_keytrack=0 amp_veltrack=0 xf_cccurve=gain",
        f"pitch_oncc{RPM_CC}={_cents(high, low)} ampeg_attack=0.01 ampeg_release=0.1",
    ]
    for load, amount in LOADS.items():
        lines += ["", f"<group> {_fade('xfin' if amount else 'xfout', LOAD_CC, 0, CC_MAX)}"]
        for file, loop in zip(files, loops, strict=True):
            if loop.load == load:
                lines.append(f"<region> {_region(loop, loops)} sample={file}")
    (folder / f"{name}.sfz").write_text("\n".join(lines) + "\n", "utf-8")


def _region(loop: Loop, loops: list[Loop]) -> str:
    low, high = loops[0].rpm, loops[-1].rpm
    semitones, cents = divmod(_cents(loop.rpm, low), 100)
    opcodes = f"transpose={-semitones} tune={-cents} loop_start=0 loop_end={len(loop.samples) - 1}"
    root, (below, above) = _controller(loop.rpm, low, high), neighbours(loop, loops)
    if below:
        opcodes += " " + _fade("xfin", RPM_CC, _controller(below, low, high), root)
    if above:
        opcodes += " " + _fade("xfout", RPM_CC, root, _controller(above, low, high))
    return opcodes


def _fade(kind: str, controller: int, start: int, end: int) -> str:
    return f"{kind}_locc{controller}={start} {kind}_hicc{controller}={end}"


def _cents(rpm: int, low: int) -> int:
    return round(1200 * math.log2(rpm / low))


def _controller(rpm: int, low: int, high: int) -> int:
    return round(CC_MAX * _cents(rpm, low) / max(_cents(high, low), 1))
