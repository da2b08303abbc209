"""The filter responses that --save-steps shows."""

from __future__ import annotations

import numpy as np

from fijisoma.filters import isotropic_laplacian, neuriteness
from fijisoma.segmentation._features import CUTOFFS


def filter_steps(image: np.ndarray, *, z_scale: float = 1.0) -> dict[str, np.ndarray]:
    return {
        "laplacian": isotropic_laplacian(image, CUTOFFS[1], z_scale=z_scale),
        "neuriteness": neuriteness(image, z_scale=z_scale),
    }
