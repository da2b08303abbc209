"""The position, size, shape and brightness of one soma. docs/measurements.md defines each name."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from fijisoma._result import Row

_REACH = 2  # pixels; the longest component of a test line's step. With 1, a square is up to 5% short.


def soma_columns(mask: np.ndarray, box: tuple[slice, ...], steps: tuple[float, ...]) -> Row:
    """`mask` is the part `box` of the image, and `steps` the spacing along its axes, (z,) y, x."""
    centre = (np.argwhere(mask).mean(axis=0) + [side.start for side in box]) * steps
    outline = mask if mask.ndim == 2 else mask.max(axis=0)
    area, perimeter = int(outline.sum()) * math.prod(steps[-2:]), boundary_size(outline, steps[-2:])
    minor, major = _ellipse_axes(outline, steps[-2:])
    row: Row = {
        **dict(zip("xyz", centre[::-1].tolist(), strict=False)),
        "soma_area": area,
        "soma_perimeter": perimeter,
        "soma_circularity": min(4 * math.pi * area / perimeter**2, 1.0),
        "soma_major_axis": major,
        "soma_minor_axis": minor,
        "soma_aspect_ratio": major / minor,
    }
    if mask.ndim == 3:
        row |= {"soma_volume": int(mask.sum()) * math.prod(steps), "soma_surface": boundary_size(mask, steps)}
    return row


def mean_intensities(mask: np.ndarray, box: tuple[slice, ...], channels: np.ndarray) -> list[float | None]:
    finite = [values[np.isfinite(values)] for values in (channel[box][mask] for channel in channels)]
    return [float(values.mean(dtype=np.float64)) if len(values) else None for values in finite]


def boundary_size(mask: np.ndarray, steps: tuple[float, ...]) -> float:
    """The perimeter or surface by Crofton's formula, from how often lines of many directions cross it.

    Counting pixel edges would be 27% too high on a disk, and scikit-image's version needs square pixels.
    """
    padded = np.pad(mask, _REACH)
    flat, strides = padded.ravel(), np.cumprod((1, *padded.shape[:0:-1]))[::-1]
    vectors, weights = _test_lines(steps)
    crossings = [np.count_nonzero(flat[shift:] != flat[:-shift]) for shift in vectors @ strides]
    return float(weights @ crossings)


@lru_cache(maxsize=8)
def _test_lines(steps: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Steps between pixels, and the length or area of boundary that one crossing along each stands for."""
    zero = (0,) * len(steps)
    span = range(-_REACH, _REACH + 1)
    vectors = np.array([v for v in product(span, repeat=len(steps)) if v > zero and math.gcd(*v) == 1])
    lengths = np.linalg.norm(vectors * steps, axis=1)
    cosines = np.abs(_even_directions(len(steps)) @ (vectors * steps / lengths[:, None]).T)
    if len(steps) == 2:  # so that a straight edge has the same length in every direction
        weights = np.linalg.lstsq(cosines, np.ones(len(cosines)))[0]
    else:  # that fit leans on steep steps, which miss the rim of a flat soma; each gets its solid angle
        weights = 2 * np.bincount(cosines.argmax(axis=1), minlength=len(vectors)) / len(cosines)
    return vectors, weights * math.prod(steps) / lengths


def _even_directions(dimensions: int, count: int = 4000) -> np.ndarray:
    places = (np.arange(count) + 0.5) / count
    if dimensions == 2:
        return np.column_stack([np.sin(np.pi * places), np.cos(np.pi * places)])
    turns, widths = np.arange(count) * np.pi * (3 - math.sqrt(5)), np.sqrt(1 - places**2)
    return np.column_stack([places, widths * np.sin(turns), widths * np.cos(turns)])


def _ellipse_axes(mask: np.ndarray, steps: tuple[float, ...]) -> list[float]:
    """The minor and major axis of the ellipse with the same second moments, each pixel being a rectangle."""
    points = np.argwhere(mask) * np.array(steps, float)
    points -= points.mean(axis=0)
    moments = points.T @ points / len(points) + np.diag(np.square(steps)) / 12
    return (4 * np.sqrt(np.linalg.eigvalsh(moments))).tolist()
