"""Isotropic low-pass and Laplacian filters from Hermite distributed approximating functionals."""

from __future__ import annotations

import numpy as np

from fijisoma._errors import FijisomaError
from fijisoma.filters._checks import checked_image
from fijisoma.filters._tiles import in_tiles

_HIGHEST_ORDER = 200  # the filter is long since an ideal low pass, and rings across the image
_TABLE = 4096  # samples of the radial profile


def isotropic_laplacian(
    image: np.ndarray, cutoff: float, *, order: int = 2, z_scale: float = 1.0
) -> np.ndarray:
    """Minus the Laplacian of the image below a frequency: positive in a bright tube, negative beside it.

    The filter is |ξ|² Pₙ(C|ξ|²) exp(−C|ξ|²), with Pₙ the Taylor polynomial of exp and C = (2n + 1) / (2k²).
    On a tube of any direction it acts as the Laplacian of the cross-section, so its sign changes at the wall.
    See Jiménez, Labate and Papadakis, "Directional analysis of 3D tubular structures via isotropic
    well-localized atoms". Borders are mirrored.

    Args:
        image: Array of shape (z,) y, x.
        cutoff: k, in radians per pixel width. About 2 / r suits a tube of radius r.
        order: n. 0 gives the Laplacian of a Gaussian of σ = 1 / k; higher ones cut more sharply, and ring.
        z_scale: The z step in pixel widths.
    """
    image = checked_image(image, cutoff=cutoff, z_scale=z_scale)
    if order not in range(_HIGHEST_ORDER + 1):
        raise FijisomaError(f"order cannot be {order}. Give a whole number from 0 to {_HIGHEST_ORDER}.")
    constant = (2 * order + 1) / (2 * cutoff**2)
    margin = int((6 * (2 * constant) ** 0.5) + 16)
    return in_tiles(lambda tile: _filtered(tile, constant, order, z_scale), image, margin=margin)


def _filtered(image: np.ndarray, constant: float, order: int, z_scale: float) -> np.ndarray:
    from scipy import fft, special

    # The cosine transform mirrors the borders without padding. Pₙ(x) exp(−x) is an incomplete gamma function.
    steps = (z_scale, 1.0, 1.0)[-image.ndim :]
    axes = [
        (np.pi * np.arange(side) / (side * step)) ** 2 for side, step in zip(image.shape, steps, strict=True)
    ]
    table = np.linspace(0, special.gammainccinv(order + 1, 1e-9) / constant, _TABLE)
    gains = table * special.gammaincc(order + 1, constant * table)
    in_plane = axes[-2][:, None] + axes[-1]
    spectrum = fft.dctn(image)
    planes = spectrum.reshape(-1, *in_plane.shape)
    for plane, along_z in zip(planes, axes[0] if image.ndim == 3 else [0.0], strict=True):
        plane *= np.interp(in_plane + along_z, table, gains, right=0.0)
    return fft.idctn(planes.reshape(image.shape), overwrite_x=True)
