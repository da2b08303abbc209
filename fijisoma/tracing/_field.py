"""The image as the tracer sees it. Arrays are z, y, x, and so are points, in pixel widths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage as ndi

_USUAL_SOMA = 50.0  # pixels across; the magnification at which one `Field.unit` is one pixel
_FINEST_UNIT = 0.8  # pixels; at low magnification the optics, not the cell, set a neurite's width
_GROWTH = 0.7  # the unit grows with the somas to this power, as their neurites do through the optics' blur


@dataclass(frozen=True)
class Body:
    """A soma, or a root point that stands for one."""

    centre: np.ndarray
    radius: float


@dataclass(frozen=True, eq=False)
class Field:
    """`unit` is the length, in pixels, in which the tracer's constants are given."""

    image: np.ndarray
    evidence: np.ndarray
    somas: np.ndarray
    bodies: dict[int, Body]
    z_scale: float
    unit: float
    rooted: bool

    @property
    def spacing(self) -> np.ndarray:
        return np.array([self.z_scale, 1.0, 1.0])

    @property
    def extent(self) -> np.ndarray:
        return (np.array(self.image.shape) - 1) * self.spacing

    def point(self, xyz: Sequence[float]) -> np.ndarray:
        """The point at x, y and perhaps z in pixel and plane indices."""
        return np.array([*xyz, 0.0][:3], float)[::-1] * self.spacing * [len(self.image) > 1, 1, 1]

    def nearest(self, array: np.ndarray, points: np.ndarray) -> np.ndarray:
        index = np.rint(np.clip(points, 0, self.extent) / self.spacing).astype(int)
        return array[index[..., 0], index[..., 1], index[..., 2]]

    def interpolate(self, array: np.ndarray, points: np.ndarray) -> np.ndarray:
        index = np.moveaxis(points / self.spacing, -1, 0)
        if len(array) == 1:
            array, index = array[0], index[1:]
        return ndi.map_coordinates(array, index, order=1, mode="nearest")

    def from_border(self, points: np.ndarray) -> np.ndarray:
        """The distance to the nearest side. Cultures are flat, so nothing enters by the top or bottom."""
        return np.minimum(points, self.extent - points)[..., 1:].min(axis=-1)


def measure_bodies(somas: np.ndarray, z_scale: float) -> dict[int, Body]:
    """Each label's centroid, and the radius of a disc as large as its shadow."""
    bodies = {}
    for label, box in enumerate(ndi.find_objects(somas), 1):
        if box is not None:
            inside = somas[box] == label
            centre = np.argwhere(inside).mean(axis=0) + [side.start for side in box]
            bodies[label] = Body(centre * [z_scale, 1, 1], float(np.sqrt(inside.any(axis=0).sum() / np.pi)))
    return bodies


def unit_for(bodies: dict[int, Body]) -> float:
    if not bodies:
        return 1.0
    radii = np.array([body.radius for body in bodies.values()])
    diameter = 2 * float(np.quantile(radii, 0.5, weights=radii**2, method="inverted_cdf"))
    return max((diameter / _USUAL_SOMA) ** _GROWTH, _FINEST_UNIT)
