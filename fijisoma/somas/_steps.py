"""Images of what soma detection saw."""

from __future__ import annotations

import cv2
import numpy as np

from fijisoma.somas._search import Search
from fijisoma.somas._threshold import cores_of, estimate_diameter, ratio_of
from fijisoma.somas._volume import project


def soma_steps(
    image: np.ndarray,
    foreground: np.ndarray,
    *,
    given_diameter: float | None,
    found_diameter: float | None,
    method: str,
    kind: str,
    z_scale: float,
) -> dict[str, np.ndarray]:
    plane = project(image) if image.ndim == 3 else image
    diameter = given_diameter or (found_diameter if method == "network" else None)
    diameter = diameter or estimate_diameter(foreground) or min(plane.shape) / 10
    foreground, ratio = ratio_of(foreground, diameter, kind, z_scale)
    if method == "threshold":
        return {"directional_ratio": ratio, "cores": cores_of(foreground, ratio, diameter, z_scale) > 0}
    search = Search(plane, given_diameter, kind)
    search.somas()
    seen = search.seen()
    cores, likelihood = np.zeros(plane.shape, np.uint8), np.zeros(plane.shape, np.float32)
    for index in np.argsort(seen.odds):
        centre, width = np.rint(seen.centres[index, ::-1]).astype(int).tolist(), seen.diameters[index]
        cv2.circle(cores, centre, round(0.1 * width), 1, -1)
        cv2.circle(likelihood, centre, round(0.4 * width), float(1 / (1 + np.exp(-seen.odds[index]))), -1)
    return {"directional_ratio": ratio, "cores": cores > 0, "soma_likelihood": likelihood}
