"""From the light of simulated cells to the photons that a camera counts."""

from __future__ import annotations

import cv2
import numpy as np
from scipy import ndimage as ndi

from fijisoma.simulate._cells import Dish

_AXIAL_BLUR = 2.5  # times the blur within a plane, as in a confocal microscope
_READ_NOISE = 0.5  # photons


def photograph(light: np.ndarray, dish: Dish, z_scale: float) -> np.ndarray:
    style, rng, plane = dish.style, dish.rng, light.shape[1:]
    light = light * np.exp(style.texture * clouds(rng, plane, style.grain * dish.diameter))
    glow = _wide_blur(light.mean(axis=0), style.glow_size * dish.diameter)
    haze = np.exp(0.6 * clouds(rng, plane, 2 * style.haze_size * dish.diameter))
    haze *= np.exp(0.15 * clouds(rng, plane, 0.5 * style.haze_size * dish.diameter))
    # Scattered light falls off towards the top of a stack.
    depth = np.linspace(1, 0.6, len(light), dtype=np.float32)[:, None, None]
    sigmas = (_AXIAL_BLUR * style.blur / z_scale * (len(light) > 1), style.blur, style.blur)
    light = (
        ndi.gaussian_filter(light, sigmas)
        + style.glow * glow
        + depth * (style.background + style.haze * haze)
    )
    counts = rng.poisson(light * style.photons) + _READ_NOISE * rng.standard_normal(light.shape, np.float32)
    return (counts / style.photons).astype(np.float32)


def clouds(rng: np.random.Generator, shape: tuple[int, ...], size: float) -> np.ndarray:
    """Noise of about unit variance whose features are `size` pixels wide."""
    size = max(size, 1.0)
    coarse = rng.standard_normal([int(side / size) + 3 for side in shape], np.float32)
    return cv2.resize(coarse, None, fx=size, fy=size, interpolation=cv2.INTER_CUBIC)[: shape[0], : shape[1]]


def _wide_blur(plane: np.ndarray, sigma: float) -> np.ndarray:
    shrink = max(sigma / 3, 1.0)
    small = cv2.resize(
        plane, [max(int(side / shrink), 1) for side in plane.shape[::-1]], interpolation=cv2.INTER_AREA
    )
    return cv2.resize(cv2.GaussianBlur(small, (0, 0), sigma / shrink), plane.shape[::-1])
