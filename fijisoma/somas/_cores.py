"""Places that might be somas: peaks where the image is bright in every direction, at each scale."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from fijisoma.filters._directional_ratio import response_range
from fijisoma.filters._gaussian import gaussian
from fijisoma.filters._tiles import in_tiles
from fijisoma.somas._pyramid import LEVEL_RATIO, Pyramid

_WIDTH = 6  # pixels: each level is searched for somas this wide. More would cost time and find no more
_WIDEST = 300  # image pixels; beyond this lie only haze and whole clusters
_GROUND = np.ones((15, 15), np.uint8)  # whatever holds this square is background
_LEAST_RATIO = 0.4  # below the papers' 1/2, because a soma's own bright dendrites lower its ratio
_SURROUND = 0.6  # the share of the surround's brightness that is taken off, to part touching somas
_MARGIN = 40  # pixels that the filters of one level reach


@dataclass(frozen=True)
class Cores:
    """Rows of y, x `centres`, the `diameters` at which they were found, and `strengths` in grey values."""

    centres: np.ndarray
    diameters: np.ndarray
    strengths: np.ndarray

    def __getitem__(self, which: np.ndarray) -> Cores:
        return Cores(self.centres[which], self.diameters[which], self.strengths[which])

    def ranks(self) -> np.ndarray:
        """0 for the strongest core of each scale, 1 for the next, and so on."""
        return np.arange(len(self.diameters)) - np.searchsorted(self.diameters, self.diameters)


def find_cores(pyramid: Pyramid, kind: str = "gaussian") -> Cores:
    """All cores, from the finest scale up, and within a scale the strongest first."""
    found = [np.empty((0, 4))]
    faintest = 1e-4 * float(np.ptp(pyramid.levels[0]))
    for level, plane in enumerate(pyramid.levels):
        diameter = _WIDTH * LEVEL_RATIO**level
        if level and diameter <= min(_WIDEST, 1.2 * pyramid.shape.min()):
            strength = in_tiles(partial(_peak_strength, kind=kind), plane, margin=_MARGIN)
            rows, columns = np.nonzero(strength > faintest)
            strengths = strength[rows, columns]
            centres = pyramid.to_image(level, np.column_stack([rows, columns]))
            table = np.column_stack([centres, np.full(len(rows), diameter), strengths])
            found.append(table[np.argsort(-strengths, kind="stable")])
    table = np.concatenate(found)
    return Cores(table[:, :2], table[:, 2], table[:, 3])


def _peak_strength(plane: np.ndarray, kind: str) -> np.ndarray:
    """At each peak, how far the weakest directional response stands above the surround; 0 elsewhere."""
    ground = gaussian(cv2.morphologyEx(gaussian(plane, 0.7), cv2.MORPH_OPEN, _GROUND), _WIDTH / 3)
    contrast = np.maximum(plane - ground, 0)
    # A shearlet is a wave: it takes off the surround itself, and a soma fills half its length.
    length, surround = (2 * _WIDTH, 0.0) if kind == "shearlet" else (_WIDTH, _SURROUND)
    weakest, strongest = response_range(contrast, length, kind, orientations=6)
    strength = gaussian(weakest, 0.7) - surround * gaussian(contrast, 0.6 * _WIDTH)
    is_peak = (strength >= cv2.dilate(strength, np.ones((3, 3), np.uint8))) & (
        weakest > _LEAST_RATIO * strongest
    )
    return strength * is_peak * weakest / np.maximum(strongest, 1e-30)
