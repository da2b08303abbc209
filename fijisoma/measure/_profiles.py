"""The brightness of each channel along the neurites, against the path distance from the soma."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import cv2
import numpy as np

from fijisoma._image import Spacing
from fijisoma.measure._arbor import Arbor

_SHORTEST_BIN = 3.0  # pixels; shorter bins give longer tables of noisier values
_SAMPLES = 6  # along each bin, which is under 7.5 pixels long
# Where the background is read, in pixels beyond twice the radius: nearer takes in the neurite's own blur,
# further is less local.
_BESIDE = np.array([3.0, 5.0, 7.0, 9.0])
_CLEARANCE = 2  # pixels around any traced neurite that are not background


class Profile(NamedTuple):
    """One entry for each bin of each branch. `signal` and `background` are (channel, bin), NaN if unknown."""

    branch: np.ndarray  # index into Arbor.branches
    distance: np.ndarray
    length: np.ndarray
    signal: np.ndarray  # above the background
    background: np.ndarray


def round_up_nicely(length: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least `length`."""
    power = 10.0 ** math.floor(math.log10(length))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= length * (1 - 1e-9))


def occupied_pixels(arbors: Iterable[Arbor], shape: tuple[int, ...], spacing: Spacing) -> np.ndarray:
    """A y, x mask of the neurites as seen from above."""
    mask = np.zeros(shape[-2:], np.uint8)
    for arbor in arbors:
        ends = np.rint(arbor.points[arbor.links, :2] / spacing[:2]).astype(np.int32)
        radii = np.rint(arbor.radii[arbor.links[:, 1]] / min(spacing.x, spacing.y)).astype(int) + _CLEARANCE
        for radius in np.unique(radii).tolist():
            cv2.polylines(mask, ends[radii == radius], False, 1, 2 * radius)
    return mask.view(bool)


def profile(arbor: Arbor, channels: np.ndarray, occupied: np.ndarray, spacing: Spacing) -> Profile:
    """`channels` has the axes C, (z,) y, x. No background is read where the y, x mask `occupied` is set."""
    pixel = max(spacing.x, spacing.y)
    width = round_up_nicely(_SHORTEST_BIN * pixel)
    branch, start, stop = _bins(arbor, width)
    if not len(branch):
        return Profile(branch, start, stop, *np.empty((2, len(channels), 0)))
    distances = start[:, None] + (stop - start)[:, None] * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    samples = _along(arbor, branch, distances)
    points, radii = samples[..., :3], samples[..., 3]

    heading = points[:, -1] - points[:, 0]
    angle = np.arctan2(heading[:, 1], heading[:, 0])
    normal = np.column_stack([-np.sin(angle), np.cos(angle), np.zeros_like(angle)])
    offsets = 2 * radii[:, ::2, None] + pixel * _BESIDE
    offsets = np.concatenate([offsets, -offsets], axis=2)
    beside = points[:, ::2, None] + offsets[..., None] * normal[:, None, None]

    background = _median(_read(channels, beside.reshape(len(branch), -1, 3), spacing, avoid=occupied))
    signal = _mean(_read(channels, points, spacing)) - background
    return Profile(
        branch, (np.floor((start + stop) / 2 / width) + 0.5) * width, stop - start, signal, background
    )


def _bins(arbor: Arbor, width: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The branches, cut wherever the path distance is a multiple of `width`: branch, start and stop."""
    first, last = np.array([(b.start, b.start + b.length) for b in arbor.branches]).reshape(-1, 2).T
    counts = (np.ceil(last / width) - np.floor(first / width)).astype(int)
    branch = np.repeat(np.arange(len(counts)), counts)
    number = np.floor(first / width)[branch] + np.arange(len(branch)) - (np.cumsum(counts) - counts)[branch]
    start, stop = np.maximum(number * width, first[branch]), np.minimum((number + 1) * width, last[branch])
    real = stop - start > 1e-6 * width
    return branch[real], start[real], stop[real]


def _along(arbor: Arbor, branch: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """x, y, z and radius at path distances (bin, sample), from all branches laid end to end."""
    nodes = np.concatenate([b.nodes for b in arbor.branches])
    firsts = np.cumsum([0] + [len(b.nodes) for b in arbor.branches[:-1]])
    steps = arbor.steps[nodes]
    steps[firsts] = 1.0  # any gap keeps the branches apart
    line = np.cumsum(steps)
    places = distances + (line[firsts] - [b.start for b in arbor.branches])[branch, None]
    values = (*arbor.points[nodes].T, arbor.radii[nodes])
    return np.stack([np.interp(places, line, column) for column in values], axis=-1)


def _read(
    channels: np.ndarray, points: np.ndarray, spacing: Spacing, avoid: np.ndarray | None = None
) -> np.ndarray:
    """The pixel of each channel under each point; NaN outside the image and on `avoid`."""
    shape = channels.shape[1:]
    wanted = np.rint(points / (spacing.x, spacing.y, spacing.z or 1.0)).astype(int)[..., len(shape) - 1 :: -1]
    inside = np.clip(wanted, 0, np.subtract(shape, 1))
    index = tuple(np.moveaxis(inside, -1, 0))
    values = channels[:, *index].astype(float)
    unusable = (inside != wanted).any(axis=-1)
    if avoid is not None:
        unusable |= avoid[index[-2:]]
    return np.where(unusable | np.isinf(values), np.nan, values)


def _mean(values: np.ndarray) -> np.ndarray:
    counts = np.isfinite(values).sum(axis=-1)
    return np.nansum(values, axis=-1) / np.where(counts, counts, np.nan)


def _median(values: np.ndarray) -> np.ndarray:
    """As np.nanmedian over the last axis, which is slow and warns of rows without a number."""
    last = np.isfinite(values).sum(axis=-1, keepdims=True) - 1
    middle = np.concatenate([last // 2, (last + 1) // 2], axis=-1)
    return np.take_along_axis(np.sort(values, axis=-1), middle, axis=-1).mean(axis=-1)
