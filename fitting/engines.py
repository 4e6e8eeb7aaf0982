"""The sound of a random engine: pulses at its crank angles, heard through random pipes.

`rpmbank.synthetic.engine` is one plausible exhaust. This draws the firing pattern, the likeness of
the cylinders and every resonance by chance, so that the network can lean on none of them.
"""

import numpy as np
from scipy import fft

from fitting.chance import HZ, RATE_HZ, ROW_S, ROWS_PER_S, TIME_S, by_sample, filtered, gain, unit

# Crank degrees between firings, and how common they are. None is an even spacing.
UNEVEN = {
    2: {None: 3, (315, 405): 2, (270, 450): 4, (180, 540): 2, (300, 420): 1, (285, 435): 1},
    3: {None: 8, (180, 270, 270): 1},
    4: {
        None: 22,
        (90, 270): 1,
        (180, 270, 180, 90): 2,
        (90, 200, 90, 340): 1,
        (180, 115, 180, 245): 1,
    },
    6: {None: 20, (90, 150): 1},
    10: {None: 1, (54, 90): 1},
}
CROSS_PLANE = (0, 1, 1, 0, 1, 0, 0, 1)


def engine_sound(chance, drive):
    count, rpm = drive.cylinders, drive.rpm
    gaps = chance.pick(UNEVEN.get(count, {None: 1})) if drive.strokes == 4 else None
    if (count, drive.strokes) == (4, 4) and chance.maybe(0.2):  # a V4 of any angle
        vee = chance.uniform(50, 100)
        gaps = chance.pick({(180, 360 - vee, 180, vee): 2, (180, 180 - vee, 180, 180 + vee): 1})
    gaps = np.resize(gaps or (1,), count)
    angles = (np.cumsum(gaps) - gaps) / gaps.sum()
    cycles = np.cumsum(rpm + 1e-3) / (30 * drive.strokes * ROWS_PER_S)
    due = (np.arange(int(cycles[-1]) + 1)[:, None] + angles).ravel()
    due = due[(due > cycles[0]) & (due < cycles[-1])]
    cylinder = np.abs(due[:, None] % 1 + 1e-9 - angles).argmin(axis=1)
    firings = np.interp(due, cycles, ROW_S), cylinder, _banks(chance, count, drive.strokes)

    exhaust, flow = _source(chance, drive, *firings, corner_hz=chance.scale(50, 700))
    other, _ = _source(chance, drive, *firings, corner_hz=chance.scale(100, 2500))
    sound = exhaust + gain(chance.uniform(-35, 0)) * other
    if gaps.min() == gaps.max() and chance.maybe(0.35):  # A cabin or a turbo leaves only a boom.
        boom = chance.tone(count * rpm / (30 * drive.strokes), chance.integers(1, 5))
        boom = filtered(
            boom * by_sample(rpm / (rpm.max() + 1)), chance.colour(chance.scale(100, 600), 6, 7)
        )
        sound = unit(unit(boom) + gain(chance.uniform(-25, 0)) * sound)
    # Gas rushes with each pulse, and all that turns hisses and whines.
    rush = unit(flow * chance.noise(chance.colour(chance.scale(300, 3000), 6, 4)))
    swell = by_sample(rpm / (rpm.max() + 1) * (chance.uniform(0.2, 1) + drive.throttle))
    roar = unit(
        swell * chance.noise(chance.colour(chance.scale(80, 1500), chance.uniform(3, 10), 5))
    )
    sound += gain(chance.uniform(-35, -3)) * rush + gain(chance.uniform(-30, 3)) * roar
    orders = [1, 2, chance.uniform(0.6, 4), chance.uniform(4, 40), chance.integers(5, 40)]
    for order in (order for order in orders if chance.maybe(0.2)):
        whine = unit(swell * chance.tone(order * rpm / 60, chance.integers(1, 4)))
        sound += gain(chance.uniform(-35, -8)) * whine
    sound *= by_sample((rpm / (rpm.max() + 1)) ** chance.uniform(0.05, 1))
    if chance.maybe(0.5):
        overrun = by_sample((drive.throttle < 0.1) * (rpm > 2000) + 1.0 - drive.firing) * (
            swell > 0
        )
        bangs = chance.scale(1, 10) * chance.bursts(overrun * chance.scale(0.5, 8), 0.015)
        bangs += chance.scale(0.2, 4) * chance.bursts(overrun * chance.scale(5, 200), 0.004)
        if chance.maybe(0.35):  # An exhaust that is tuned to crackle hides the engine.
            sound *= 1 - chance.uniform(0.5, 0.95) * overrun.clip(0, 1)
            bangs += chance.scale(0.5, 3) * chance.bursts(overrun * chance.scale(30, 150), 0.006)
        bangs *= chance.noise(chance.colour(chance.scale(200, 2000), 6, 6))
        sound += sound.std() * filtered(bangs, chance.ringing(chance.scale(0.001, 0.03)))
    return unit(sound)


def _banks(chance, count, strokes):
    """Which pipe each cylinder blows into, in the order of firing."""
    alternate = np.arange(count) % 2
    if (count, strokes) == (8, 4):
        return np.array(CROSS_PLANE) if chance.maybe(0.65) else alternate
    if count == 12 and chance.maybe(0.4):
        return np.arange(count) % 4
    if count == 4 and chance.maybe(0.25):
        return np.arange(count) // 2  # a boxer, whose headers are of unequal length
    return alternate * (count % 2 == 0 and chance.maybe(0.85 if count > 4 else 0.45))


def _source(chance, drive, times_s, cylinder, banks, *, corner_hz):
    """The sound of one opening, such as a tailpipe, and the envelope of its pulses."""
    count = drive.cylinders
    rpm, throttle, firing = (np.interp(times_s, ROW_S, column) for column in drive[2:])
    shut = 1 - np.minimum(3 * throttle, 1)
    unlike, unlike_shut = (
        chance.scale(0.01, most) * chance.normal(size=count) for most in (0.4, 0.6)
    )
    luck = chance.scale(0.02, 0.2) * (1 + shut * chance.uniform(0, 3))
    strength = np.exp(unlike[cylinder] + shut * unlike_shut[cylinder])
    strength *= 1 + luck * chance.normal(size=len(times_s))
    coasting = shut * np.clip(rpm / drive.rpm.min().clip(900) - 1.2, 0, 1)
    strength *= gain(chance.uniform(2, 16) * (throttle - 1) - chance.uniform(0, 14) * coasting)
    strength *= np.where(firing > 0.5, 1, chance.uniform(0.1, 0.7))
    if drive.strokes == 2 and chance.maybe(0.5):  # With little air, it fires only now and then.
        strength *= np.where(chance.random(len(times_s)) < 0.5 * shut, 0.3, 1)
    late_s = chance.scale(1e-5, 6e-4) * chance.normal(size=count)[cylinder]
    late_s += chance.scale(0.0005, 0.012) * chance.normal(size=len(times_s)) * 60 / rpm.clip(300)
    place = ((times_s + late_s) * RATE_HZ).clip(0, len(TIME_S) - 2)
    whole, part = place.astype(int), place % 1

    def pulses(sizes):
        train = np.bincount(np.r_[whole, whole + 1], np.r_[sizes * (1 - part), sizes * part])
        return fft.rfft(np.float32(train), len(TIME_S))

    spectrum, apart = pulses(strength * (banks[cylinder] == 0)), chance.scale(0.02, 1.2)
    for bank in range(1, banks.max() + 1):
        delay = np.exp(np.complex64(-2j * np.pi * apart * chance.normal(0, 0.002)) * HZ)
        own = delay * gain(-10 * apart * chance.random()) + apart / 2 * chance.ringing(0.004)
        spectrum += pulses(strength * (banks[cylinder] == bank)) * own
    ringing = 1 + chance.uniform(0, 2) * chance.ringing(chance.scale(0.002, 0.02))
    pipe = chance.colour(corner_hz, chance.uniform(4, 16), chance.uniform(2, 8)) * ringing
    pipe *= HZ / (HZ + chance.scale(20, 150))
    sound = fft.irfft(spectrum * pipe)
    bright = filtered(sound, HZ / (HZ + chance.scale(200, 2000)))
    sound = unit(sound) + chance.uniform(0, 1.5) * unit(bright) * by_sample(drive.throttle)
    return unit(sound), fft.irfft(spectrum / (1 + 1j * HZ / chance.scale(40, 300)))
