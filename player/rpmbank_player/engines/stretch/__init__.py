"""`stretch`: copies of a source at other pitches, layered by the driving state.

The method is that of US patent application 18/497,776. Each copy is stretched by a fixed delay per
frame (`frames`, `stretcher`), and resampled to its old length. All then turn with the crank.
"""

from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import resample

from rpmbank.bank.model import Bank
from rpmbank_player.engines.base import CoreEngine
from rpmbank_player.engines.parts import sample, sources
from rpmbank_player.engines.parts.excerpts import bank_material
from rpmbank_player.engines.parts.repeats import closed
from rpmbank_player.engines.parts.wheel import Loop, Material, wheel_program
from rpmbank_player.engines.stretch.stretcher import stretched

# For each pitch ratio, the gains (coasting, pulling) at low revs and at high revs. The source
# leads throughout, and the ratios are simple, so that an engine's orders land on other orders.
LAYERS = {
    1.0: ((1.0, 1.0), (1.0, 1.0)),
    0.5: ((0.1, 0.5), (0.15, 0.35)),  # rumble, under load
    1.5: ((0.0, 0.15), (0.05, 0.4)),  # snarl, under load at high revs
    2.0: ((0.05, 0.2), (0.25, 0.45)),  # brightness, with the revs
}
OVERRUN_S = 0.8  # more than the longest frames and seams take of a sound's end


def create(
    source: Bank | Path,
    *,
    rate_hz: int,
    seed: int,
    base_rpm: float | None = None,
    size_mb: float | None = None,
) -> CoreEngine:
    if isinstance(source, Bank):
        sources.refuse_for_bank(base_rpm=base_rpm)
        material_of = partial(bank_material, source)
    else:
        sources.check_base_rpm(base_rpm)
        sound = sources.read_source(source)
        material_of = partial(sample.sample_material, sound, sample.sample_rpm(base_rpm, source))
    program = wheel_program(lambda longest_s: _layered(material_of(longest_s)), size_mb)
    return CoreEngine(program, rate_hz=rate_hz, seed=seed)


def _layered(material: Material) -> Material:
    cycle_turns = material.facts.turns_per_cycle if material.facts.is_recorded else None
    zones = []
    for zone in material.zones:
        copies = (_shifted(zone.layers[0], r, material.rate_hz, cycle_turns) for r in LAYERS)
        zones.append(zone._replace(layers=tuple(copies)))
    return material._replace(zones=zones, gains=list(LAYERS.values()))


def _shifted(loop: Loop, ratio: float, rate_hz: int, cycle_turns: int | None) -> Loop:
    """The loop at `ratio` times its pitch and about its own length.

    A bank's loop is made of cycles of `cycle_turns`, so whole ones are fitted to each frame.
    """
    if ratio == 1:
        return loop
    frames = len(loop.wave)
    around = np.arange(frames + round(OVERRUN_S * rate_hz / min(ratio, 1))) % frames
    if cycle_turns:
        cycle = round(frames * cycle_turns / loop.turns)
        longer = stretched(
            loop.wave[around], factor=ratio, rate_hz=rate_hz, period_s=cycle / rate_hz
        )
        period = ratio * frames
        wave = closed(longer[: round(period) + cycle], round(period))
    else:
        longer = stretched(loop.wave[around], factor=ratio, rate_hz=rate_hz)
        wave, period = sample.looped(longer, rate_hz=rate_hz)
    return Loop(resample(wave, round(len(wave) / ratio)), loop.turns * period / (ratio * frames))
