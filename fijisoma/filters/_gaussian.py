"""Gaussian smoothing of planes and volumes, in float32."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

_TRUNCATE = 3.5  # standard deviations kept on each side: 0.05% of the weight is lost
_NEGLIGIBLE_SIGMA = 0.25  # pixels; below this the kernel is 1 to three decimals


def gaussian(image: np.ndarray, sigma: float | Sequence[float]) -> np.ndarray:
    """Smooth a (z,) y, x array by `sigma` pixels, one for all axes or one for each. Borders are mirrored."""
    out = np.ascontiguousarray(image, dtype=np.float32)
    kernels = [_kernel(s) for s in np.broadcast_to(sigma, out.ndim)]
    if out.ndim == 2:
        return _separable(out, *kernels)
    if len(kernels[0]) > 1:
        out = _separable(out.reshape(len(out), -1), kernels[0], _kernel(0)).reshape(out.shape)
    smooth = np.empty_like(out)
    for plane, target in zip(out, smooth, strict=True):
        target[:] = _separable(plane, *kernels[1:])
    return smooth


def _kernel(sigma: float) -> np.ndarray:
    if sigma < _NEGLIGIBLE_SIGMA:
        return np.ones(1, np.float32)
    return cv2.getGaussianKernel(2 * int(_TRUNCATE * sigma + 0.5) + 1, float(sigma), cv2.CV_32F)


def _separable(plane: np.ndarray, down: np.ndarray, across: np.ndarray) -> np.ndarray:
    return cv2.sepFilter2D(plane, -1, across, down, borderType=cv2.BORDER_REFLECT)
