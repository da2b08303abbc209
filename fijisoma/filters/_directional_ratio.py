"""The Directional Ratio: how much alike an image looks in all directions."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from fijisoma._errors import FijisomaError
from fijisoma.filters._oriented_gaussian import gaussian_range
from fijisoma.filters._tiles import in_tiles

_SIGMA = 0.3  # of the length: a Gaussian with the same spread as the rectangle
_GAUSSIAN_ASPECT = 1 / 9  # as in Kayasandik, Guo and Labate
_RECTANGLE_ASPECT = 0.1  # as in Ozcan's thesis
_NARROWEST = 0.5  # pixels; a narrower Gaussian favours the directions of the pixel grid


def directional_ratio(
    image: np.ndarray, length: float, *, kind: str = "gaussian", orientations: int = 10, z_scale: float = 1.0
) -> np.ndarray:
    """The weakest response of an elongated filter over the strongest, across orientations.

    It is near 1 inside a soma and under 1/2 in a neurite. It is also 1 on any flat ground above zero, so
    give it a mask, or an image whose background is zero. See Ozcan, Labate, Jiménez and Papadakis (2013).

    Args:
        image: Array of shape (z,) y, x.
        length: The filters' length in pixels, best between a soma's radius and its diameter.
        kind: "gaussian", "rectangle", or in 2D "shearlet", which is low in neurites but erratic in somas.
        orientations: How many directions in the image plane. A volume gets tilted ones besides.
        z_scale: The z step in pixel widths.

    Returns:
        float32 values from 0 to 1, in the image's shape; 0 where no filter responds.
    """
    image = np.asarray(image)
    if kind not in ("gaussian", "rectangle", "shearlet"):
        raise FijisomaError(f"There are no {kind!r} filters. Choose gaussian, rectangle or shearlet.")
    if image.ndim not in (2, 3) or not image.size or not (length > 0 and orientations > 1 and z_scale > 0):
        raise FijisomaError(
            "The Directional Ratio needs a plane or volume, sizes above 0 and two orientations."
        )
    if kind == "shearlet" and image.ndim == 3:
        raise FijisomaError("Shearlet filters are for planes. Choose gaussian or rectangle for a volume.")
    faintest = 1e-4 * max(float(image.max()), -float(image.min()))  # rounding errors lie below this

    def ratio(tile: np.ndarray) -> np.ndarray:
        weakest, strongest = response_range(tile, length, kind, orientations, z_scale)
        strongest[strongest <= faintest] = np.inf
        return weakest / strongest

    return in_tiles(ratio, image, margin=_reach(length, kind))


def response_range(
    image: np.ndarray, length: float, kind: str = "gaussian", orientations: int = 10, z_scale: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """The smallest and the largest magnitude of the response, across orientations."""
    steps = np.array([z_scale, 1.0, 1.0][-image.ndim :])
    directions = _directions(image.ndim, orientations)
    if kind == "gaussian":
        along = max(_SIGMA * length, _NARROWEST)
        return gaussian_range(image, directions, along, max(_GAUSSIAN_ASPECT * along, _NARROWEST), steps)
    responses = map(np.abs, _by_fourier(image, directions, length, kind, steps))
    weakest = next(responses).copy()
    strongest = weakest.copy()
    for response in responses:
        np.minimum(weakest, response, out=weakest)
        np.maximum(strongest, response, out=strongest)
    return weakest, strongest


def _reach(length: float, kind: str) -> int:
    return int((3 if kind == "shearlet" else 1.2) * length) + 2


def _directions(dimensions: int, orientations: int) -> np.ndarray:
    """Unit vectors over the half circle or, in rings of latitude, the half sphere."""
    rings = [(0.0, np.arange(orientations) * np.pi / orientations)]
    if dimensions == 3:
        rings += [(np.pi / 4, np.arange(orientations) * 2 * np.pi / orientations), (np.pi / 2, np.zeros(1))]
    vectors = [
        (np.sin(tilt), np.cos(tilt) * np.sin(turn), np.cos(tilt) * np.cos(turn))
        for tilt, turns in rings
        for turn in turns
    ]
    return np.array(vectors)[:, -dimensions:]


def _by_fourier(
    image: np.ndarray, directions: np.ndarray, length: float, kind: str, steps: np.ndarray
) -> Iterator[np.ndarray]:
    from scipy import fft

    margins = np.ceil(_reach(length, kind) / steps).astype(int)
    shape = [fft.next_fast_len(int(side), real=True) for side in image.shape + 2 * margins]
    padding = [(m, full - side - m) for m, full, side in zip(margins, shape, image.shape, strict=True)]
    spectrum = fft.rfftn(np.pad(image.astype(np.float32), padding, mode="symmetric"))
    inner = tuple(slice(m, m + side) for m, side in zip(margins, image.shape, strict=True))
    axes = [*map(fft.fftfreq, shape[:-1], steps), fft.rfftfreq(shape[-1])]
    frequencies = np.meshgrid(*(axis.astype(np.float32) for axis in axes), indexing="ij", sparse=True)
    transfer = partial(_rectangle if kind == "rectangle" else _shearlet, frequencies, length)
    for direction in directions.astype(np.float32):
        yield fft.irfftn(spectrum * transfer(direction), shape)[inner]


def _rectangle(frequencies: tuple[np.ndarray, ...], length: float, direction: np.ndarray) -> np.ndarray:
    """The spectrum of a box that is long in one direction, softened by half a pixel against ringing."""
    frame = np.linalg.svd(direction[None])[2]  # the direction, then its normals
    sides = [length] + [_RECTANGLE_ASPECT * length] * (len(direction) - 1)
    spectrum = np.exp(-2 * (np.pi * _NARROWEST) ** 2 * sum(f**2 for f in frequencies))
    for side, axis in zip(sides, frame, strict=True):
        spectrum = spectrum * np.sinc(side * sum(f * a for f, a in zip(frequencies, axis, strict=True)))
    return spectrum


def _shearlet(frequencies: tuple[np.ndarray, ...], length: float, direction: np.ndarray) -> np.ndarray:
    """The spectrum of a cone-adapted shearlet: a wavelet across the direction, times a bump in the slope."""
    (fy, fx), (dy, dx) = frequencies, direction
    across, along, shear = (fy, fx, -dy / dx) if abs(dx) >= abs(dy) else (fx, fy, -dx / dy)
    across = np.where(across == 0, np.float32(1e-9), across)
    wavelet = np.cos(np.pi / 2 * np.clip(np.log2(np.abs(across) * length) / 1.5, -1, 1))
    return wavelet * np.cos(np.pi / 2 * np.clip((along / across - shear) / 0.5, -1, 1))
