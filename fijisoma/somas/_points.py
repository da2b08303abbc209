"""Somas where the user has clicked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fijisoma.segmentation import segment
from fijisoma.somas._bodies import Bodies
from fijisoma.somas._network import RAYS
from fijisoma.somas._outlines import draw_bodies
from fijisoma.somas._search import Search
from fijisoma.somas._threshold import estimate_diameter
from fijisoma.somas._volume import project, with_heights


def add_somas(
    labels: np.ndarray,
    image: np.ndarray,
    points: Sequence[Sequence[float]],
    diameter: float | None,
    z_scale: float,
) -> tuple[np.ndarray, list[int]]:
    """`labels` with one further soma on each x, y(, z) point, and the indices of points that were in one."""
    plane = project(image) if image.ndim == 3 else image
    if diameter is None:
        found = Search(plane).somas()
        diameter = float(np.median(found.diameters)) if len(found) else estimate_diameter(segment(plane))
    search, bodies, ignored = Search(plane), Bodies.none(), []
    for index, point in enumerate(points):
        pixel = tuple(round(value) for value in point[::-1])
        if labels[(slice(None),) * (labels.ndim - len(pixel)) + pixel].any():
            ignored.append(index)
            continue
        others = np.array([other[1::-1] for other in points if other is not point]).reshape(-1, 2)
        body = _body_at(search, np.array(point[1::-1]), others, diameter or min(plane.shape) / 10)
        if image.ndim == 3:
            planes = slice(pixel[0], pixel[0] + 1) if len(pixel) == 3 else slice(0, len(image))
            body = with_heights(body, image, planes, z_scale)
        bodies += body
    added = draw_bodies(bodies, image, z_scale)
    return np.where((labels == 0) & (added > 0), added + labels.max(), labels), ignored


def _body_at(search: Search, point: np.ndarray, others: np.ndarray, diameter: float) -> Bodies:
    body = search.around(point, diameter)
    if body.covers(point[None], 0.9)[0] and not body.covers(others, 0.85).any():
        return body
    # The user sees a soma where the network sees none, or two where it sees one.
    return replace(body, centres=point[None], radii=np.full((1, RAYS), diameter / 2))
