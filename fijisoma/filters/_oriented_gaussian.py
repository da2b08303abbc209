"""Gaussian filters of any orientation, as a few one-dimensional passes.

A covariance matrix is a sum of weighted squares of integer vectors, three in 2D and six in 3D (Selling's
decomposition). Along an integer vector, neighbours lie a fixed stride apart in memory, so each term is one
column filter on a reshaped array: no interpolation and no Fourier transform.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

import cv2
import numpy as np

_TRUNCATE = 3.2  # standard deviations kept on each side; fewer are faster and less exact
_ONE = np.ones(1, np.float32)

Pass = tuple[tuple[int, ...], np.ndarray]


def oriented_gaussians(
    image: np.ndarray, directions: np.ndarray, along: float, across: float, steps: np.ndarray
) -> Iterator[np.ndarray]:
    """The image smoothed along each direction. Each array is valid only until the next is asked for.

    `along` and `across` are standard deviations, and `steps` is each axis's spacing in the same unit.
    """
    plans = [_plan(tuple(direction), along, across, tuple(steps)) for direction in directions]
    margins = np.max([sum(np.abs(vector) * (len(k) // 2) for vector, k in plan) for plan in plans], axis=0)
    margins = np.minimum(margins, np.ceil(_TRUNCATE * along / steps)).astype(int)
    padded = np.pad(image.astype(np.float32, copy=False), [(m, m) for m in margins], mode="symmetric")
    inner = tuple(slice(m, m + side) for m, side in zip(margins, image.shape, strict=True))
    strides = np.cumprod((1, *padded.shape[:0:-1]))[::-1]
    slack = max(abs(int(strides @ vector)) for plan in plans for vector, _ in plan)
    source, *buffers = np.zeros((3, padded.size + max(slack, padded.shape[-1])), np.float32)
    source[: padded.size] = padded.ravel()
    for plan in plans:
        current = source
        for turn, (vector, kernel) in enumerate(plan):
            _run(
                current, buffers[turn % 2], padded.size, abs(int(strides @ vector)), kernel, padded.shape[-1]
            )
            current = buffers[turn % 2]
        yield current[: padded.size].reshape(padded.shape)[inner]


def _run(
    source: np.ndarray, target: np.ndarray, size: int, stride: int, kernel: np.ndarray, row: int
) -> None:
    """Filter the first `size` values between elements that are `stride` apart."""
    width, kernels = (row, (kernel, _ONE)) if stride == 1 else (stride, (_ONE, kernel))
    if stride == 0:  # the vector is longer than a tiny image is wide
        target[:] = source
        return
    used = -(-size // width) * width
    rows, out = source[:used].reshape(-1, width), target[:used].reshape(-1, width)
    cv2.sepFilter2D(rows, -1, *kernels, dst=out, borderType=cv2.BORDER_REPLICATE)


@lru_cache(maxsize=1024)
def _plan(direction: tuple[float, ...], along: float, across: float, steps: tuple[float, ...]) -> list[Pass]:
    covariance = across**2 * np.eye(len(steps)) + (along**2 - across**2) * np.outer(direction, direction)
    terms = _selling(covariance / np.outer(steps, steps))
    return [(vector, _kernel(variance)) for vector, variance in terms if variance > 1e-4]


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


def _kernel(variance: float) -> np.ndarray:
    if variance < 0.36:  # a sampled Gaussian this narrow has too little variance
        return np.array([variance / 2, 1 - variance, variance / 2], np.float32)
    sigma = variance**0.5
    return cv2.getGaussianKernel(2 * int(_TRUNCATE * sigma + 0.5) + 1, sigma, cv2.CV_32F)
