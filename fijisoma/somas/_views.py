"""What the network sees of a place: a near and a far view, free of the image's scale and brightness."""

from __future__ import annotations

import numpy as np

from fijisoma.somas._pyramid import Pyramid

SIZE = 32  # pixels on a side
_NEAR, _FAR = 2.3, 6.5  # each view's width in soma diameters: the outline, and the neurites around it
_HOLLOW = 0.6  # the share of its brightest part that counts as the contrast of a soma with a dark middle
_OUTSIDE = -1.0  # marks what lies beyond the image's border
_FROM_CENTRE = np.hypot(*np.meshgrid(*2 * [np.arange(SIZE) - (SIZE - 1) / 2])) * _NEAR / SIZE
BODY, AROUND = _FROM_CENTRE < 0.45, _FROM_CENTRE > 0.6


def views_of(pyramid: Pyramid, centres: np.ndarray, diameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Views of shape (places, 2, SIZE, SIZE), and each place's contrast to its surround in grey values."""
    near, near_within = pyramid.sample(centres, diameters * _NEAR / SIZE, SIZE)
    far, far_within = pyramid.sample(centres, diameters * _FAR / SIZE, SIZE)
    ground = _quantile(near[:, AROUND], 0.15)
    contrast = np.maximum(_quantile(near[:, BODY], 0.7) - ground, 0.1 * (near.max(axis=(1, 2)) - ground))
    contrast = np.maximum(contrast, 1e-20)
    rim = _quantile(near[:, BODY], 0.92) - ground
    # The far view is compressed harder, to show faint neurites beside a bright soma.
    near = np.arcsinh((near - ground[:, None, None]) * (1.5 / contrast[:, None, None]))
    far = np.arcsinh((far - ground[:, None, None]) * (6 / contrast[:, None, None])) / 2
    views = [
        np.where(near_within, near.clip(-0.6, 3), _OUTSIDE),
        np.where(far_within, far.clip(-0.6, 3), _OUTSIDE),
    ]
    return np.stack(views, axis=1), np.maximum(contrast, _HOLLOW * rim)


def _quantile(rows: np.ndarray, share: float) -> np.ndarray:
    rank = int(share * rows.shape[1])
    return np.partition(rows, rank, axis=1)[:, rank]
