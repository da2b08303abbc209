"""Soma detection, from an image to labels."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage as ndi

from fijisoma._errors import FijisomaError
from fijisoma.somas._outlines import draw_bodies
from fijisoma.somas._search import Search
from fijisoma.somas._threshold import by_threshold, estimate_diameter
from fijisoma.somas._volume import search_volume


@dataclass(frozen=True, eq=False, kw_only=True)
class Detection:
    """`labels` runs from 1 to N, top to bottom, and `confidence[label - 1]` from 0 to 1.

    `diameter` is that of the typical soma in pixels, or None if there is none and none was given.
    """

    labels: np.ndarray = field(repr=False)
    confidence: np.ndarray
    diameter: float | None
    warnings: tuple[str, ...] = ()


def detect_somas(
    image: np.ndarray,
    *,
    diameter: float | None = None,
    method: str = "network",
    foreground: np.ndarray | None = None,
    nuclei: np.ndarray | None = None,
    ratio_filter: str = "gaussian",
    z_scale: float = 1.0,
) -> Detection:
    """Find the somas: cores by the Directional Ratio, then outlines by a level set.

    Args:
        image: Bright cells on a dark ground, of shape (z,) y, x.
        diameter: That of a typical soma in pixels. By default it is estimated.
        method: "network" lets a small network choose among the cores of all scales. "threshold" takes
            every core of the foreground at one scale, as the papers do.
        foreground: Mask of the neurons. "threshold" makes its own without one; "network" keeps only the
            somas that lie mostly on it.
        nuclei: An image of stained nuclei. Somas without one are dropped, and those with several are split.
        ratio_filter: The `kind` of `fijisoma.filters.directional_ratio`.
        z_scale: The z step in pixel widths.
    """
    image = _checked(image, method, diameter, foreground, nuclei)
    if method == "network":
        labels, confidence = _by_network(image, diameter, foreground, ratio_filter, z_scale)
    else:
        labels, confidence = _by_threshold(image, diameter, foreground, ratio_filter, z_scale)
    warnings: tuple[str, ...] = ()
    if nuclei is not None and labels.any():
        from fijisoma.somas._nuclei import apply_nuclei

        checked = apply_nuclei(labels, np.asarray(nuclei), diameter or typical_diameter(labels), z_scale)
        if checked is None:
            warnings = ("No soma shows a nucleus, so the nuclei were not used. Check --nuclei-channel.",)
        else:
            labels, confidence = checked[0], confidence[checked[1] - 1]
    labels, order = _in_reading_order(labels)
    diameter = diameter or (typical_diameter(labels) if len(order) else None)
    return Detection(labels=labels, confidence=confidence[order], diameter=diameter, warnings=warnings)


def typical_diameter(labels: np.ndarray) -> float:
    """The median diameter of the circles with the somas' areas, seen from above."""
    masks = (labels[box] == label for label, box in enumerate(ndi.find_objects(labels), 1) if box is not None)
    areas = [np.count_nonzero(mask.any(axis=0) if mask.ndim == 3 else mask) for mask in masks]
    return float(2 * np.sqrt(np.median(areas) / np.pi))


def _by_network(
    image: np.ndarray, diameter: float | None, foreground: np.ndarray | None, kind: str, z_scale: float
) -> tuple[np.ndarray, np.ndarray]:
    is_volume = image.ndim == 3
    bodies = (
        search_volume(image, diameter, kind, z_scale) if is_volume else Search(image, diameter, kind).somas()
    )
    labels = draw_bodies(bodies, image, z_scale)
    if foreground is not None:
        inside = labels > 0
        covered = np.bincount(labels[inside], np.asarray(foreground)[inside] > 0, len(bodies) + 1)
        labels[(covered < 0.5 * np.bincount(labels[inside], minlength=len(covered)))[labels]] = 0
    return labels, 1 / (1 + np.exp(-bodies.odds))


def _by_threshold(
    image: np.ndarray, diameter: float | None, foreground: np.ndarray | None, kind: str, z_scale: float
) -> tuple[np.ndarray, np.ndarray]:
    from fijisoma.segmentation import segment

    mask = segment(image, z_scale=z_scale) if foreground is None else np.asarray(foreground) > 0
    diameter = diameter or estimate_diameter(mask)
    if diameter is None:
        return np.zeros(image.shape, np.int32), np.empty(0)
    labels, ratio = by_threshold(mask, diameter, kind, z_scale)
    inside = labels > 0
    return labels, np.bincount(labels[inside], ratio[inside])[1:] / np.bincount(labels[inside])[1:].clip(1)


def _in_reading_order(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Relabel in place: 1..N from top to bottom, each in one piece. Also gives each former label less 1."""
    found = []
    for label, box in enumerate(ndi.find_objects(labels), 1):
        if box is not None:
            pieces = ndi.label(labels[box] == label)[0]
            mask = pieces == np.argmax(np.bincount(pieces.ravel())[1:]) + 1
            labels[box][pieces > 0] = 0
            centre = np.argwhere(mask).mean(axis=0) + [side.start for side in box]
            found.append((tuple(centre[-2:]), label - 1, box, mask))
    found.sort(key=lambda soma: soma[:2])
    for label, (_, _, box, mask) in enumerate(found, 1):
        labels[box][mask] = label
    return labels, np.array([former for _, former, _, _ in found], int)


def _checked(
    image: np.ndarray, method: str, diameter: float | None, *companions: np.ndarray | None
) -> np.ndarray:
    image = np.asarray(image, np.float32)
    if method not in ("network", "threshold"):
        raise FijisomaError(f"There is no soma method {method!r}. Choose network or threshold.")
    if image.ndim not in (2, 3) or not image.size or not np.isfinite(image).all():
        raise FijisomaError("Soma detection needs a plane or a volume of finite numbers.")
    if any(other is not None and np.shape(other) != image.shape for other in companions):
        raise FijisomaError(f"The foreground and the nuclei must have the image's shape, {image.shape}.")
    if diameter is not None and not 0 < diameter < np.inf:
        raise FijisomaError(f"A soma cannot be {diameter} pixels wide. Give a number above 0.")
    return image
