"""What the filters and the segmentation ask of their input."""

from __future__ import annotations

import numpy as np

from fijisoma._errors import FijisomaError


def checked_image(image: np.ndarray, **sizes: float) -> np.ndarray:
    """A plane or volume as float32. Each of the named `sizes` must be above 0."""
    image = np.asarray(image)
    if image.ndim not in (2, 3) or not image.size or image.dtype.kind not in "buif":
        raise FijisomaError(
            f"An array of shape {image.shape} and type {image.dtype} is no plane or volume. "
            "Give real numbers with the axes (z,) y, x."
        )
    for name, size in sizes.items():
        if not 0 < size < np.inf:
            raise FijisomaError(f"{name} cannot be {size}. Give a number above 0.")
    image = image.astype(np.float32, copy=False)
    if not (np.isfinite(image.min()) and np.isfinite(image.max())):
        raise FijisomaError("The image holds NaN or infinity. Replace them first, as by numpy.nan_to_num.")
    return image
