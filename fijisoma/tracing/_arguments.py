"""What the tracer refuses, and why."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fijisoma._errors import FijisomaError


def check_arguments(
    image: np.ndarray,
    somas: np.ndarray,
    foreground: np.ndarray | None,
    z_scale: float,
    roots: Sequence[Sequence[float]],
    points: Sequence[Sequence[float]],
) -> None:
    _check_arrays(image, somas, foreground)
    if not 0 < z_scale < np.inf:
        raise FijisomaError(f"The z step must be a number above 0, not {z_scale}.")
    if len(roots) and somas.any():
        raise FijisomaError("Roots stand in for somas. Give either roots or somas.")
    for point in (*roots, *points):
        if len(point) not in (2, 3) or not np.isfinite(point).all():
            raise FijisomaError(f"A point must be x, y or x, y, z in pixels, not {tuple(point)}.")
    for root in roots:
        if not all(-0.5 < value < side - 0.5 for value, side in zip(root, image.shape[::-1], strict=False)):
            size = " × ".join(map(str, image.shape[::-1]))
            raise FijisomaError(
                f"The root {tuple(root)} is outside the image of {size} pixels. Count from 0."
            )


def _check_arrays(image: np.ndarray, somas: np.ndarray, foreground: np.ndarray | None) -> None:
    if image.ndim not in (2, 3) or not image.size:
        raise FijisomaError(f"Tracing needs an image of shape (z,) y, x, not {image.shape}.")
    if not np.isfinite(image).all():
        raise FijisomaError("The image holds NaN or infinite values. Replace them by the background's value.")
    for name, array in (("somas", somas), ("foreground", foreground)):
        if array is not None and array.shape != image.shape:
            raise FijisomaError(f"The {name} must have the image's shape {image.shape}, not {array.shape}.")
    if somas.dtype.kind not in "biu" or somas.min() < 0:
        raise FijisomaError("The somas must be a label image: whole numbers, with 0 as the background.")
