"""The plain version of the Directional Ratio: the check of the tuned one, and the benchmark's other side."""

from functools import cache

import numpy as np
from scipy import fft


def plain_ratio(image, length, orientations=10):
    margin = int(length) + 1
    shape = tuple(fft.next_fast_len(side + 2 * margin, real=True) for side in image.shape)
    padding = [(margin, full - side - margin) for full, side in zip(shape, image.shape, strict=True)]
    spectrum = fft.rfft2(np.pad(image.astype(np.float32), padding, mode="symmetric"))
    weakest, strongest = np.full(image.shape, np.inf, np.float32), np.full(image.shape, 1e-20, np.float32)
    for transfer in transfers(shape, length, orientations):
        response = fft.irfft2(spectrum * transfer, shape)[margin:, margin:]
        response = np.abs(response[: image.shape[0], : image.shape[1]])
        np.minimum(weakest, response, out=weakest)
        np.maximum(strongest, response, out=strongest)
    return weakest / strongest


@cache
def transfers(shape, length, orientations):
    """Kept between calls, and cut off above float32's slow subnormal numbers, to be a fair opponent."""
    along = 0.3 * length
    fy, fx = fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])
    exponents = [
        (along * (fx * np.cos(a) + fy * np.sin(a))) ** 2
        + (along / 9 * (fy * np.cos(a) - fx * np.sin(a))) ** 2
        for a in np.arange(orientations) * np.pi / orientations
    ]
    return [np.exp(-2 * np.pi**2 * np.minimum(exponent, 1.5)).astype(np.float32) for exponent in exponents]
