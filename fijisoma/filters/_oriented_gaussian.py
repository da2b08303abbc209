"""Gaussian filters of any orientation, as a few one-dimensional passes.

A covariance matrix is a sum of weighted squares of integer vectors, three in 2D and six in 3D (Selling's
decomposition). Along an integer vector, neighbours lie a fixed stride apart in memory, so each term is a
product with a banded matrix: no interpolation and no Fourier transform.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import combinations

import numpy as np

_TRUNCATE = 3.0  # standard deviations kept on each side; fewer are faster and less exact
# Shapes that suit matrix products: outputs for each band across rows and along them, and a run's layout.
_ACROSS, _ALONG, _ROW, _ROWS = 4, 16, 128, 16
_BYTES = 4

Pass = tuple[tuple[int, ...], np.ndarray]


def gaussian_range(
    image: np.ndarray, directions: np.ndarray, along: float, across: float, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The smallest and the largest magnitude of the image when smoothed along each direction in turn.

    `along` and `across` are standard deviations, and `steps` is each axis's spacing in the same unit.
    """
    plans = [_plan(tuple(way), along, across, tuple(steps.tolist())) for way in directions.tolist()]
    margins = [int(_TRUNCATE * along / step) + 2 for step in steps]
    padded = np.pad(image.astype(np.float32, copy=False), [(m, m) for m in margins], mode="symmetric")
    strides = np.cumprod((1, *padded.shape[:0:-1]))[::-1]
    runs = [[(abs(int(strides @ vector)), band) for vector, band in plan] for plan in plans]
    slack = max(stride * band.shape[1] for run in runs for stride, band in run) + _ROW * _ROWS
    source, *buffers = np.zeros((3, padded.size + 2 * slack), np.float32)
    source[slack:-slack] = padded.ravel()
    # The margins before the first and after the last row or plane need no comparing.
    rows = slice(margins[0], -margins[0])
    weakest, strongest = np.full_like(padded[rows], np.inf), np.zeros_like(padded[rows])
    is_signed = image.min() < 0
    for run in runs:
        current = source
        for turn, (stride, band) in enumerate(run):
            _filter(current, buffers[turn % 2], slack, padded.size, stride, band)
            current = buffers[turn % 2]
        response = current[slack:-slack].reshape(padded.shape)[rows]
        response = np.abs(response) if is_signed else response
        np.minimum(weakest, response, out=weakest)
        np.maximum(strongest, response, out=strongest)
    inner = (slice(None), *(slice(m, -m) for m in margins[1:]))
    return weakest[inner], strongest[inner]


def _filter(
    source: np.ndarray, target: np.ndarray, start: int, size: int, stride: int, band: np.ndarray
) -> None:
    """Filter `size` values from `start` on, between elements that are `stride` apart."""
    outputs, inputs = band.shape
    first = start - (inputs - outputs) // 2 * stride
    if stride == 1:
        shape, strides = (
            (-(-size // (_ROW * _ROWS)), _ROW // outputs, _ROWS),
            (_ROW * _ROWS, outputs, _ROW, 1),
        )
        out = _view(target, start, (*shape, outputs), strides)
        np.matmul(_view(source, first, (*shape, inputs), strides), np.ascontiguousarray(band.T), out=out)
    else:
        count, steps = -(-size // (outputs * stride)), (outputs * stride, stride, 1)
        out = _view(target, start, (count, outputs, stride), steps)
        np.matmul(band, _view(source, first, (count, inputs, stride), steps), out=out)


def _view(flat: np.ndarray, start: int, shape: tuple[int, ...], strides: tuple[int, ...]) -> np.ndarray:
    """Unlike as_strided, this refuses to reach beyond the array."""
    return np.ndarray(shape, np.float32, flat, _BYTES * start, [_BYTES * stride for stride in strides])


@lru_cache(maxsize=1024)
def _plan(direction: tuple[float, ...], along: float, across: float, steps: tuple[float, ...]) -> list[Pass]:
    covariance = across**2 * np.eye(len(steps)) + (along**2 - across**2) * np.outer(direction, direction)
    terms = _selling(covariance / np.outer(steps, steps))
    return [
        (v, _band(variance, _ACROSS if any(v[:-1]) else _ALONG)) for v, variance in terms if variance > 1e-4
    ]


def _selling(matrix: np.ndarray) -> list[tuple[tuple[int, ...], float]]:
    """Integer vectors v and weights w >= 0 such that the sum of w v vᵀ is `matrix`."""
    size = len(matrix)
    base = np.vstack([np.eye(size, dtype=int), -np.ones(size, int)])
    pairs = [
        (i, j, [k for k in range(size + 1) if k not in (i, j)]) for i, j in combinations(range(size + 1), 2)
    ]
    while acute := [(i, rest) for i, j, rest in pairs if base[i] @ matrix @ base[j] > 1e-9]:
        i, rest = acute[0]
        base[rest] += base[i] * (2 if size == 2 else 1)
        base[i] = -base[i]
    normals = [np.cross(*base[rest]) if size == 3 else base[rest[0], ::-1] * [1, -1] for _, _, rest in pairs]
    return [
        (tuple(n), float(-base[i] @ matrix @ base[j])) for n, (i, j, _) in zip(normals, pairs, strict=True)
    ]


def _band(variance: float, outputs: int) -> np.ndarray:
    """A matrix with a Gaussian in each row, each one place further on."""
    if variance < 0.36:  # a sampled Gaussian this narrow has too little variance
        kernel = np.array([variance / 2, 1 - variance, variance / 2])
    else:
        reach = int(_TRUNCATE * variance**0.5 + 0.5)
        kernel = np.exp(-(np.arange(-reach, reach + 1) ** 2) / (2 * variance))
    band = np.zeros((outputs, outputs + len(kernel) - 1), np.float32)
    for row in range(outputs):
        band[row, row : row + len(kernel)] = kernel / kernel.sum()
    return band
