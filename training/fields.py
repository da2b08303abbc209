"""Simulated fields of every kind that the soma network should cope with."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from fijisoma.simulate._canvas import Canvas
from fijisoma.simulate._cells import Dish, Soma, log_uniform
from fijisoma.simulate._culture import populate
from fijisoma.simulate._microscope import photograph
from fijisoma.simulate._style import Style


class Dice:
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.even = rng.uniform

    def log(self, low: float, high: float) -> float:
        return log_uniform(self.rng, (low, high))

    def chance(self, share: float) -> bool:
        return bool(self.even() < share)

    def sometimes(self, share: float, low: float, high: float) -> float:
        return self.log(low, high) if self.chance(share) else 0.0

    def around(self, low: float, high: float, spread: float) -> tuple[float, float]:
        middle = self.log(low, high)
        return middle / spread, middle * spread


def stained(d: Dice) -> Style:
    """A dendritic marker: neurites about as bright as somas, among glia and other cells' neurites."""
    fewest, spread, nucleus = int(d.rng.integers(2, 6)), d.even(1.1, 1.4), d.even(0.3, 1.2)
    return Style(
        size=(1 / spread, spread) if d.chance(0.92) else (0.35, 1.6),
        elongation=(1, d.even(1.3, 2.3)),
        corners=(0, d.even(0.05, 0.5)),
        brightness=(d.even(0.5, 0.9), 1.3),
        dome=d.even(0, 0.6) * d.chance(0.6),
        nucleus=(nucleus - 0.25, nucleus + 0.2),
        nucleus_size=(0.4, 0.85),
        rim=(0, d.log(0.05, 1.8)),
        touching=d.even(0, 0.4),
        margin=-0.15 if d.chance(0.5) else 0.5,
        primaries=(fewest, fewest + int(d.rng.integers(1, 6))),
        reach=(2, 7),
        radius=d.around(0.03, 0.1, 1.9),
        flare=(0.01, d.even(0.06, 0.25)),
        tip_radius=d.even(0.008, 0.03),
        neurite_brightness=d.around(0.4, 1.5, 1.4),
        fading=d.even(0.2, 1),
        branching=d.even(0.05, 0.4),
        wander=d.even(0.15, 0.6),
        swellings=d.sometimes(0.3, 0.03, 0.3),
        webs=d.sometimes(0.7, 0.4, 1.6),
        passers=d.log(1, 10),
        fascicles=d.sometimes(0.65, 0.05, 0.5),
        grazers=d.sometimes(0.65, 0.2, 1.5),
        hubs=d.sometimes(0.5, 0.5, 2),
        mesh=d.sometimes(0.55, 5, 70),
        mesh_brightness=d.log(0.06, 0.4),
        mesh_spread=d.log(0.15, 3),
        glia=d.sometimes(0.85, 2, 8),
        glia_brightness=(0.1, d.even(0.2, 0.5)),
        debris=d.log(1, 30),
        clumps=d.sometimes(0.6, 1, 4),
        addition=d.even(0, 1) ** 2,
        texture=d.log(0.03, 0.3),
        grain=d.log(0.02, 0.12),
        background=d.log(0.01, 0.6),
        haze=d.log(0.01, 0.3),
        haze_size=d.log(0.35, 1.5),
        glow=d.log(0.01, 0.4),
        glow_size=d.log(0.15, 0.6),
        blur=d.even(0.4, 1.1),
        photons=d.log(5, 300),
    )


def filled(d: Dice) -> Style:
    """A marker that fills the cytosol of a few young cells: somas far brighter than their thin neurites."""
    return replace(
        stained(d),
        brightness=(d.even(0.35, 0.8), 1.5),
        dome=d.even(0, 1),
        peak=d.even(0.4, 0.8),
        nucleus=(0.6, d.even(1.2, 2.4)),
        nucleus_size=(0.25, 0.8),
        spikes=d.sometimes(0.5, 1, 8),
        texture=d.log(0.04, 0.35),
        grain=d.log(0.05, 0.25),
        webs=d.sometimes(0.4, 0.3, 1),
        hubs=d.sometimes(0.2, 0.5, 1),
        clumps=d.sometimes(0.5, 0.3, 1.5),
        rim=(0, d.log(0.05, 0.8)),
        corners=(0, d.even(0.05, 0.6)),
        primaries=(int(d.rng.integers(1, 4)), int(d.rng.integers(3, 10))),
        flare=(0.04, d.even(0.1, 0.3)),
        touching=d.even(0, 0.25),
        reach=(0.7, d.even(3, 9)),
        radius=d.around(0.03, 0.08, 1.5),
        neurite_brightness=d.around(0.1, 0.7, 1.6),
        wander=d.even(0.2, 0.9),
        swellings=d.sometimes(0.8, 0.1, 0.8),
        passers=d.log(0.5, 5),
        fascicles=d.sometimes(0.2, 0.05, 0.2),
        mesh=d.sometimes(0.2, 3, 20),
        mesh_brightness=0.05,
        unstained=d.sometimes(0.6, 1, 4),
        glia_brightness=(0.02, 0.12),
        haze=d.log(0.003, 0.1),
        glow=d.log(0.03, 1.2),
        glow_size=d.log(0.1, 0.8),
        photons=d.log(60, 3000),
    )


def phase(d: Dice) -> Style:
    """Quantitative phase at low magnification: crowds of smooth domes on a faint web."""
    return replace(
        stained(d),
        size=(0.55, 1.5),
        elongation=(1, 1.7),
        corners=(0, 0.15),
        brightness=(0.3, 1.4),
        dome=d.even(0.75, 1),
        peak=d.even(0.7, 1.2),
        nucleus=(0.85, 1.2),
        rim=(0, 0.05),
        touching=d.even(0.2, 0.55),
        primaries=(0, 3),
        reach=(1, 5),
        flare=(0, 0.12),
        neurite_brightness=d.around(0.07, 0.25, 1.8),
        passers=d.log(0.5, 4),
        hubs=d.log(0.1, 1),
        grazers=0,
        fascicles=d.log(0.1, 0.6),
        mesh=d.log(3, 25),
        mesh_brightness=d.log(0.02, 0.1),
        mesh_spread=3,
        glia=0,
        webs=0,
        debris=d.log(0.3, 3),
        clumps=0,
        addition=d.even(0.2, 1),
        texture=d.log(0.03, 0.1),
        grain=d.log(0.1, 0.25),
        haze=d.log(0.05, 0.2),
        haze_size=d.log(0.4, 1.5),
        glow=d.log(0.2, 1.2),
        glow_size=d.log(0.4, 1.2),
        photons=d.log(800, 10000),
    )


def cell_free(d: Dice) -> Style:
    """Axons, haze or noise alone."""
    style = replace(
        stained(d),
        mesh=d.sometimes(0.8, 30, 400),
        mesh_brightness=d.log(0.1, 0.5),
        mesh_spread=d.log(0.1, 1.5),
        varicosities=d.sometimes(0.8, 10, 50),
        addition=d.even(0.3, 1),
        clumps=0,
        blur=d.even(0.6, 1.6),
        photons=d.log(10, 3000),
    )
    return style if d.chance(0.5) else replace(style, passers=0, hubs=0, glia=0)


def noise(d: Dice) -> np.ndarray:
    """An empty channel, whose specks smoothing, enlarging or JPEG have turned into blobs."""
    image = d.rng.poisson(d.log(0.003, 3), (200, 200)).astype(np.float32)
    if d.chance(0.7):
        image = cv2.GaussianBlur(image, (0, 0), d.log(0.8, 5))
    if d.chance(0.5):
        grey = (image * d.log(5, 100) / max(image.max(), 1e-6)).astype(np.uint8)
        image = cv2.imdecode(
            cv2.imencode(".jpg", grey, [cv2.IMWRITE_JPEG_QUALITY, int(d.even(50, 95))])[1], 0
        )
    return image.astype(np.float32)


def random_field(seed: int) -> tuple[np.ndarray, list[Soma], list[Soma]]:
    """An image, the somas in it, and those of the cells that the marker has not stained."""
    d = Dice(np.random.default_rng(seed))
    if d.chance(0.035):
        return noise(d), [], []
    kind = [stained, filled, phase, cell_free][d.rng.choice(4, p=[0.61, 0.25, 0.07, 0.07])]
    diameter = d.log(11, 22) if kind is phase else d.log(12, 30) if d.chance(0.2) else d.log(26, 48)
    side = int(diameter * (d.even(13, 17) if kind is phase else d.even(7, 10)))
    count = {stained: d.log(1.5, 8), filled: d.log(1.5, 6), phase: d.log(12, 45), cell_free: 0}[kind]
    style = kind(d)
    if kind is filled or (kind is stained and d.chance(0.15)):  # a widefield microscope
        style = replace(style, blur=max(diameter * d.log(0.02, 0.07), 0.6))
    dish = Dish(np.array([0.0, side - 1, side - 1]), diameter, style, d.rng)
    canvas = Canvas(dish, (1, side, side), 1.0)
    somas, _ = populate(canvas, int(count))
    image = photograph(canvas.light, dish, 1.0)[0]
    if kind is not phase:
        image = canvas.foreground[0].astype(np.float32) if d.chance(0.03) else as_saved(image, d)
    return image, somas, canvas.unstained


def as_saved(image: np.ndarray, d: Dice) -> np.ndarray:
    """What detectors and people do to an image: smoothing, a black level, saturation, gamma and 8 bits."""
    if d.chance(0.25):
        image = cv2.GaussianBlur(image, (0, 0), d.even(0.5, 1.3))
    black = np.percentile(image, d.even(1, 60)) if d.chance(0.35) else image.min()
    white = np.median(image) + (d.log(0.4, 1.8) if d.chance(0.45) else 4)
    gamma = d.log(0.6, 1.5) if d.chance(0.3) else 1.0
    shares = np.clip((image - black) / max(white - black, 0.1), 0, 1) ** gamma
    return np.rint(shares * (255 if white < 3 else 2000)).astype(np.float32)
