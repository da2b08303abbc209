"""Meijering's measure of how much each pixel looks like a thin bright ridge."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from fijisoma._errors import FijisomaError
from fijisoma.filters._checks import checked_image
from fijisoma.filters._gaussian import gaussian
from fijisoma.filters._tiles import in_tiles

# By the number of dimensions. -1/3 makes the filter flat along a ridge in a plane. In a volume it would make
# the eigenvalue along a tube as large as those across it, and of the other sign.
BEST_ALPHA = {2: -1 / 3, 3: 1 / 3}


def neuriteness(
    image: np.ndarray,
    sigmas: float | Sequence[float] = (1.0, 2.0, 4.0),
    *,
    alpha: float | None = None,
    z_scale: float = 1.0,
) -> np.ndarray:
    """From 0 to 1, and highest on the centre lines of bright neurites (Meijering and others, 2004).

    Each eigenvalue of the Hessian gains `alpha` times the sum of the others. The one of largest magnitude
    is kept where it is negative, and divided by the image's most negative.

    Args:
        image: Array of shape (z,) y, x.
        sigmas: Scales in pixel widths, near the neurites' radii. Each pixel takes its strongest, times σ².
        alpha: Negative values damp round specks; positive ones favour them. The default is −1/3 for a
            plane and +1/3 for a volume, which measured best.
        z_scale: The z step in pixel widths.
    """
    scales = np.ravel(sigmas).tolist()
    image = checked_image(image, sigmas=min(scales, default=0), z_scale=z_scale)
    alpha = BEST_ALPHA[image.ndim] if alpha is None else alpha
    if not -1 < alpha < 1:
        raise FijisomaError(f"alpha cannot be {alpha}. Give a number between -1 and 1.")
    strength = np.zeros(image.shape, np.float32)
    for sigma in scales:
        np.maximum(strength, ridge_strength(image, sigma, alpha, z_scale), out=strength)
    strongest, rounding = strength.max(), 1e-6 * max(scales) ** 2 * np.abs(image).max()
    strength *= 1 / strongest if strongest > rounding else 0
    return np.minimum(strength, 1, out=strength)


def ridge_strength(image: np.ndarray, sigma: float, alpha: float, z_scale: float) -> np.ndarray:
    """Neuriteness at one scale in grey values, before it is divided by its maximum."""

    def strength(tile: np.ndarray) -> np.ndarray:
        smooth = np.pad(gaussian(tile, (sigma / z_scale, sigma, sigma)[-tile.ndim :]), 1, mode="edge")
        if tile.ndim == 2:
            return _strength(smooth, (1.0, 1.0), alpha) * sigma**2
        out = np.empty(tile.shape, np.float32)
        for z, plane in enumerate(out):  # a whole volume's Hessian would take too much memory
            plane[:] = _strength(smooth[z : z + 3], (z_scale, 1.0, 1.0), alpha)[0] * sigma**2
        return out

    return in_tiles(strength, image, margin=int(4 * sigma) + 2)


def _strength(padded: np.ndarray, steps: tuple[float, ...], alpha: float) -> np.ndarray:
    def at(offset: np.ndarray) -> np.ndarray:
        return padded[tuple(slice(1 + d, side - 1 + d) for d, side in zip(offset, padded.shape, strict=True))]

    axes = list(zip(np.eye(padded.ndim, dtype=int), map(float, steps), strict=True))
    diagonal = [(at(u) + at(-u) - 2 * at(0 * u)) / step**2 for u, step in axes]
    mixed = [
        (at(u + v) + at(-u - v) - at(u - v) - at(v - u)) / (4 * s * t)
        for (u, s), (v, t) in combinations(axes, 2)
    ]
    trace = np.sum(diagonal, axis=0)
    lowest, highest = ((1 - alpha) * value + alpha * trace for value in _extremes(diagonal, mixed, trace))
    return np.where(lowest + highest < 0, -lowest, 0)


def _extremes(
    diagonal: list[np.ndarray], mixed: list[np.ndarray], trace: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest eigenvalue of symmetric 2×2 or 3×3 matrices, in closed form."""
    mean = trace / len(diagonal)
    if len(diagonal) == 2:
        spread = np.hypot(diagonal[0] - mean, mixed[0])
        return mean - spread, mean + spread
    entries = np.array([*(entry - mean for entry in diagonal), *mixed])
    size = np.maximum(np.abs(entries).max(axis=0), 1e-30)  # keeps the cubes within float32
    a, b, c, ab, ac, bc = entries / size
    spread = np.sqrt((a * a + b * b + c * c + 2 * (ab * ab + ac * ac + bc * bc)) / 6)
    determinant = a * b * c + 2 * ab * ac * bc - a * bc * bc - b * ac * ac - c * ab * ab
    angle = np.arccos(np.clip(determinant / (2 * spread * spread * spread + 1e-30), -1, 1)) / 3
    spread *= 2 * size
    return mean + spread * np.cos(angle + 2 * np.pi / 3), mean + spread * np.cos(angle)
