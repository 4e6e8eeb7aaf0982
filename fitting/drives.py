"""Random engines' speeds over ten seconds: idles, blips, pulls, shifts, starts and stops."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fitting.chance import ROW_S, ROWS_PER_S

# How common each kind is: cylinders, strokes, the range of idles, and the range of red lines.
KINDS = {
    (1, 4, (1100, 2000), (6500, 13_000)): 7,
    (1, 4, (600, 1800), (2200, 4200)): 2,
    (2, 4, (750, 1500), (5000, 11_500)): 17,
    (3, 4, (700, 1100), (2400, 7000)): 4,
    (3, 4, (1000, 1400), (9000, 13_500)): 4,
    (4, 4, (620, 1100), (4500, 8500)): 15,
    (4, 4, (600, 1000), (2200, 4500)): 3,
    (4, 4, (1000, 1600), (9500, 15_500)): 9,
    (5, 4, (650, 1100), (4500, 8500)): 4,
    (6, 4, (600, 1100), (5500, 9200)): 10,
    (6, 4, (500, 750), (1800, 4500)): 2,
    (8, 4, (520, 1100), (5000, 9200)): 11,
    (10, 4, (600, 1100), (5500, 8800)): 5,
    (12, 4, (600, 1100), (6000, 9200)): 4,
    **{(count, 4, (1500, 4000), (10_000, 18_000)): 0.08 for count in (6, 8, 10, 12)},
    **{(count, 4, (450, 900), (2000, 7000)): 0.2 for count in (7, 9, 16)},
    (1, 2, (1300, 3000), (7500, 17_500)): 7,
    (2, 2, (700, 1500), (7000, 12_000)): 5,
    **{(count, 2, (600, 1500), (3000, 11_000)): 0.6 for count in (3, 4, 6)},
}


class Drive(NamedTuple):
    """By row. `firing` is 0 while a limiter, a shift or the key cuts the combustion."""

    cylinders: int
    strokes: int
    rpm: np.ndarray
    throttle: np.ndarray
    firing: np.ndarray


class _Driver:
    def __init__(self, chance, idle, top):
        self.chance, self.idle, self.top = chance, idle, top
        self.rows = [(idle, 0.0, 1.0)]
        self.boldness = 1.0 if chance.maybe(0.7) else 0.35
        self.rise, self.fall = chance.scale(0.5, 3.0) * top, chance.scale(0.22, 0.9) * top

    @property
    def rpm(self):
        return self.rows[-1][0]

    def go(self, rpm, seconds, throttle, firing=1.0, bend=1.0):
        way = np.linspace(0, 1, max(round(seconds * ROWS_PER_S), 1) + 1)[1:] ** bend
        self.rows += [(speed, throttle, firing) for speed in self.rpm + (rpm - self.rpm) * way]

    def coast(self, seconds):
        for _ in range(round(seconds * ROWS_PER_S)):
            drag = min(self.fall * (0.4 + 0.6 * self.rpm / self.top), (self.rpm - self.idle) * 4)
            self.rows.append((self.rpm - drag / ROWS_PER_S, 0.0, 1.0))

    def blip(self):
        chance = self.chance
        goal = min(
            self.rpm + chance.uniform(0.08, 1.2) * self.boldness * (self.top - self.rpm), self.top
        )
        throttle = chance.uniform(0.4, 1)
        seconds = 0.08 + (goal - self.rpm) / (self.rise * throttle)
        self.go(goal, seconds, throttle, bend=chance.uniform(1, 1.7))
        if goal == self.top:
            self.limiter()
        elif chance.maybe(0.15):
            self.go(goal * chance.uniform(0.9, 1.1), chance.uniform(0.3, 2), 0.25)
        self.coast(chance.scale(0.15, 3 * self.boldness))

    def limiter(self):
        period_s, depth = self.chance.scale(0.06, 0.2), self.chance.uniform(0.01, 0.05)
        for _ in range(self.chance.integers(14)):
            self.go(self.top * (1 - depth), period_s / 2, 1, 0)
            self.go(self.top, period_s / 2, 1)

    def ride(self):
        chance, least = self.chance, 1.3 * self.idle
        seconds, act = chance.scale(0.6, 4), chance.pick({"pull": 5, "lift": 3, "cruise": 2})
        if act == "pull":
            goal = min(self.rpm * np.exp(chance.scale(0.03, 0.6) * seconds), self.top)
            self.go(goal, seconds, chance.uniform(0.4, 1), bend=chance.uniform(0.8, 1.2))
            if goal > 0.9 * self.top or chance.maybe(0.6):
                lower = max(goal * chance.uniform(0.62, 0.92), least)
                self.go(lower, chance.scale(0.04, 0.6), 0, chance.pick({0: 1, 1: 1}))
        elif act == "lift":
            self.go(max(self.rpm * np.exp(-chance.scale(0.03, 0.4) * seconds), least), seconds, 0)
            if chance.maybe(0.4):
                higher = min(self.rpm * chance.uniform(1.1, 1.45), self.top)
                self.go(higher, chance.scale(0.07, 0.3), chance.uniform(0, 0.8))
        else:
            self.go(self.rpm * np.exp(chance.normal(0, 0.04)), seconds, chance.uniform(0.1, 0.5))

    def start(self):
        chance = self.chance
        self.rows = [(0.0, 0.0, 0.0)] * chance.integers(1, 500)
        self.go(chance.uniform(150, 300), 0.1, 0, 0)
        self.go(self.rpm, chance.uniform(0.3, 1.5), 0, 0)
        self.go(self.idle * chance.uniform(1.1, 2.4), chance.uniform(0.25, 0.9), 0.4)
        self.go(self.idle * chance.uniform(1, 1.4), chance.uniform(0.6, 4), 0.05, bend=0.6)


def random_drive(chance):
    cylinders, strokes, idles, tops = chance.pick(KINDS)
    driver = _Driver(chance, chance.scale(*idles), chance.scale(*tops))
    idle, top = driver.idle, driver.top
    way = chance.pick({"blips": 36, "ride": 36, "idle": 8, "hold": 8, "start": 7, "stop": 5})
    if way in ("ride", "hold"):
        low = chance.uniform(1.2 * idle, top) if chance.maybe(0.6) else chance.scale(idle, top)
        driver.rows = [(min(low, top), chance.random(), 1.0)]
    if way == "idle" and chance.maybe(0.3):  # A cold engine idles fast.
        driver.rows = [(idle * chance.uniform(1, 1.9), 0.05, 1.0)]
    if way == "start":
        driver.start()
    if way in ("blips", "stop"):
        driver.coast(chance.scale(0.1, 5))
    if way == "stop":
        driver.coast(2)
        driver.go(0, chance.uniform(0.4, 1.5), 0, 0)
    while len(driver.rows) < len(ROW_S):
        if way == "ride":
            driver.ride()
        elif way == "blips" or (way == "start" and chance.maybe(0.5)):
            driver.blip()
        else:
            driver.go(driver.rpm, 2, *driver.rows[-1][1:])
    rpm, throttle, firing = np.transpose(driver.rows[: len(ROW_S)])
    rpm = ndimage.gaussian_filter1d(rpm, chance.uniform(1, 4))
    unsteady = chance.scale(0.001, 0.02) * chance.wander(chance.scale(0.08, 0.6))
    unsteady += chance.scale(0.0005, 0.008) * chance.wander(0.03)
    rpm *= 1 + unsteady * (0.4 + 0.6 * idle / np.maximum(rpm, idle)) * chance.maybe(0.9)
    throttle = ndimage.gaussian_filter1d(throttle, chance.uniform(1, 4))
    return Drive(cylinders, strokes, rpm, throttle, firing)
