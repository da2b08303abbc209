"""Labelled views of simulated fields, taken where the detector would look."""

from __future__ import annotations

import numpy as np

from fijisoma.simulate._cells import ANGLES as OUTLINE_ANGLES
from fijisoma.simulate._cells import Soma
from fijisoma.somas._cores import find_cores
from fijisoma.somas._network import ANGLES, RAYS, context_of
from fijisoma.somas._pyramid import Pyramid
from fijisoma.somas._views import views_of
from training.fields import random_field

LEVELS = 60  # views are stored as bytes, with this many levels for each unit
UNSURE = -1  # the label of a view that is neither clearly on a soma nor clearly off it


def examples_of(seed: int) -> dict[str, np.ndarray]:
    image, somas = random_field(seed)
    rng, pyramid = np.random.default_rng([seed, 1]), Pyramid(image)
    shapes = [_centred(soma) for soma in somas]
    centres = np.array([centre for centre, _ in shapes]).reshape(-1, 2)
    radii = np.array([rays for _, rays in shapes]).reshape(-1, RAYS)
    widths = 2 * np.sqrt(np.mean(radii**2, axis=1))
    places, diameters = _places(pyramid, centres, widths, rng)
    views, contrasts = views_of(pyramid, places, diameters)
    count = len(places)
    examples = {
        "views": np.rint((views + 1) * LEVELS).astype(np.uint8),
        "labels": np.zeros(count, np.int8),
        "has_shape": np.zeros(count, bool),
        "offsets": np.zeros((count, 2), np.float32),
        "log_radii": np.zeros((count, RAYS), np.float32),
        "context": np.full((count, 2), np.nan, np.float32),
    }
    if somas:
        typical = [np.average(v, weights=widths**2) for v in (widths, views_of(pyramid, centres, widths)[1])]
        examples["context"] = context_of(diameters / typical[0], contrasts / typical[1])
        examples |= _targets(places, diameters, centres, radii, image.shape)
    return examples


def _centred(soma: Soma) -> tuple[np.ndarray, np.ndarray]:
    """A soma's centroid, and its radii from there."""
    points = soma.outline[:, None] * np.column_stack([np.sin(OUTLINE_ANGLES), np.cos(OUTLINE_ANGLES)])
    shift = 2 / 3 * np.average(points, weights=soma.outline**2, axis=0)
    y, x = (points - shift).T
    return soma.centre[1:] + shift, np.interp(ANGLES, np.arctan2(y, x), np.hypot(y, x), period=2 * np.pi)


def _places(
    pyramid: Pyramid, centres: np.ndarray, widths: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The strongest cores, above all those of about a soma's size, and places on and beside the somas."""
    cores = find_cores(pyramid)
    typical = np.median(widths) if len(widths) else 30
    chances = np.exp(-(np.log(cores.diameters / typical) ** 2)) + 0.1
    chances /= (1 + cores.ranks() / (len(widths) + 5)) ** 3
    cores = cores[np.argsort(rng.exponential(size=len(chances)) / chances)[:45]]
    groups = [(cores.centres, cores.diameters, 0.06, 0.13)]
    if len(widths):
        for most, each, shift, zoom in ((14, 2, 0.05, 0.1), (6, 1, 0.2, 0.3), (10, 2, 0.7, 0.15)):
            picks = rng.permutation(np.repeat(np.arange(len(widths)), each))[:most]
            groups.append((centres[picks], widths[picks], shift, zoom))
    places = np.concatenate([c + rng.normal(0, shift, c.shape) * d[:, None] for c, d, shift, _ in groups])
    diameters = np.concatenate([d * rng.lognormal(0, zoom, len(d)) for _, d, _, zoom in groups])
    return places.clip(0, pyramid.shape - 1), diameters


def _targets(
    places: np.ndarray, diameters: np.ndarray, centres: np.ndarray, radii: np.ndarray, shape: tuple[int, ...]
) -> dict[str, np.ndarray]:
    gaps = places[:, None] - centres
    rays = np.rint(np.arctan2(gaps[..., 0], gaps[..., 1]) * RAYS / (2 * np.pi)).astype(int) % RAYS
    depths = np.linalg.norm(gaps, axis=2) / radii[np.arange(len(centres)), rays]
    nearest, depth = depths.argmin(axis=1), depths.min(axis=1)
    radius = np.sqrt(np.mean(radii**2, axis=1))[nearest]
    misfit = np.abs(np.log(diameters / (2 * radius)))
    inset = np.minimum(centres, np.array(shape) - 1 - centres).min(axis=1)[nearest] / radius
    is_near = (depth < 1.05) & (misfit < 0.85)
    is_clear = (depth < 0.7) & (misfit < 0.55) & (inset > -0.1)
    return {
        "labels": np.where(is_clear, 1, np.where(is_near, UNSURE, 0)).astype(np.int8),
        "has_shape": (depth < 0.85) & (misfit < 0.7),
        "offsets": ((centres[nearest] - places) / diameters[:, None]).astype(np.float32),
        "log_radii": np.log(2 * radii[nearest] / diameters[:, None]).astype(np.float32),
    }
