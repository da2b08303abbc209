"""A cone-adapted shearlet transform: band-limited, undecimated, and a Parseval frame."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fijisoma._errors import FijisomaError
from fijisoma.filters._checks import checked_image

# Directions in each octave, from the finest. They double every second octave: parabolic scaling.
DIRECTIONS = (16, 16, 8, 8, 4, 4)


def shearlet_transform(image: np.ndarray, *, scales: int = 4) -> np.ndarray:
    """The coefficients of a y, x plane, of shape (band, y, x). Their squares sum to those of the image.

    The bands run from the finest of up to six octaves, with 16, 16, 8, 8, 4 and 4 directions, to the
    coarsest; the last band is the smooth rest. The image counts as periodic.
    """
    from scipy import fft

    image = checked_image(image)
    if image.ndim != 2 or scales not in range(1, len(DIRECTIONS) + 1):
        raise FijisomaError(f"The shearlet transform takes a plane and 1 to {len(DIRECTIONS)} scales.")
    spectrum = fft.rfft2(image)
    return np.array([fft.irfft2(spectrum * band, image.shape) for band in windows(image.shape, scales)])


def inverse_shearlet_transform(coefficients: np.ndarray) -> np.ndarray:
    """The plane that has these coefficients, or the nearest if they were changed."""
    from scipy import fft

    coefficients = checked_image(coefficients)
    counts = (np.cumsum(DIRECTIONS) + 1).tolist()
    if coefficients.ndim != 3 or len(coefficients) not in counts:
        raise FijisomaError(f"An array of shape {coefficients.shape} did not come from shearlet_transform.")
    shape = coefficients.shape[1:]
    bands = windows(shape, counts.index(len(coefficients)) + 1)
    return fft.irfft2(sum(fft.rfft2(c) * band for c, band in zip(coefficients, bands, strict=True)), shape)


def windows(shape: tuple[int, ...], scales: int) -> Iterator[np.ndarray]:
    """The spectrum of each band in the layout of rfft2, one at a time to spare memory."""
    for scale in range(scales):
        yield from octave_windows(shape, scale)
    yield np.sqrt(_low_pass_power(shape, scales))


def octave_windows(shape: tuple[int, ...], scale: int) -> Iterator[np.ndarray]:
    """The bands of one octave, 0 being the finest. Each is a shear of the others in its cone."""
    ring = np.maximum(_low_pass_power(shape, scale) - _low_pass_power(shape, scale + 1), 0)
    count = DIRECTIONS[scale]
    place = _slope(shape) * (count / 4)
    wedge = np.floor(place)
    upper = ring * _rise(place - wedge)
    lower, wedge = ring - upper, wedge.astype(np.int8) % count
    for direction in range(count):
        power = lower * (wedge == direction) + upper * (wedge == (direction - 1) % count)
        if shape[1] % 2 == 0:  # the last column is its own mirror image, and real bands need it even
            power[1:, -1] = (power[1:, -1] + power[:0:-1, -1]) / 2
        yield np.sqrt(power)


def _frequencies(shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    return np.fft.fftfreq(shape[0]).astype(np.float32)[:, None], np.fft.rfftfreq(shape[1]).astype(np.float32)


def _slope(shape: tuple[int, ...]) -> np.ndarray:
    """The slope of each frequency: from -1 to 1 in the horizontal cone, and on to 3 in the vertical one."""
    fy, fx = _frequencies(shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(np.where(np.abs(fy) <= fx, fy / fx, 2 - fx / fy))


def _low_pass_power(shape: tuple[int, ...], scale: int) -> np.ndarray:
    """What is left without the `scale` finest octaves; it is 1/2 at 0.5 / 2**scale cycles per pixel."""
    down, across = (1 - _rise(np.abs(f) * 3 * 2**scale - 1) * bool(scale) for f in _frequencies(shape))
    return down * across


def _rise(x: np.ndarray) -> np.ndarray:
    """From 0 at 0 to 1 at 1. A smoother start, as Meyer's, makes the filters ring further."""
    return np.sin(np.pi / 2 * np.clip(x, 0, 1)) ** 2
