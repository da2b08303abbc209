"""Filters that bring out somas and neurites. Arrays are (z,) y, x, and results are float32."""

from fijisoma.filters._directional_ratio import directional_ratio
from fijisoma.filters._laplacian import isotropic_laplacian
from fijisoma.filters._neuriteness import neuriteness
from fijisoma.filters._shearlets import inverse_shearlet_transform, shearlet_transform

__all__ = [
    "directional_ratio",
    "inverse_shearlet_transform",
    "isotropic_laplacian",
    "neuriteness",
    "shearlet_transform",
]
