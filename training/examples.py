"""Labelled views of simulated fields, taken where the detector would look."""

from __future__ import annotations

import numpy as np

from fijisoma.filters._gaussian import gaussian
from fijisoma.simulate._cells import ANGLES as OUTLINE_ANGLES
from fijisoma.simulate._cells import Soma
from fijisoma.somas._cores import find_cores
from fijisoma.somas._network import ANGLES, RAYS, context_of
from fijisoma.somas._pyramid import Pyramid
from fijisoma.somas._search import Search
from fijisoma.somas._views import AROUND, BODY, views_of
from training.fields import random_field

LEVELS = 60  # views are stored as bytes, with this many levels for each unit
_VISIBLE = 0.35  # in the units of a view, where a soma on a clean ground has 1.2
UNSURE = -1  # the label of a view that is neither clearly on a soma nor clearly off it


def examples_of(seed: int, *, mine: bool) -> dict[str, np.ndarray]:
    """With `mine`, the places include those where the present network sees somas, rightly or not."""
    image, somas, unstained = random_field(seed)
    rng, pyramid = np.random.default_rng([seed, 1]), Pyramid(image)
    shapes = [_centred(soma) for soma in somas + unstained]
    centres = np.array([centre for centre, _ in shapes]).reshape(-1, 2)
    radii = np.array([rays for _, rays in shapes]).reshape(-1, RAYS)
    widths = 2 * np.sqrt(np.mean(radii**2, axis=1))
    stained = slice(len(somas))
    places, diameters = _places(image, centres[stained], widths[stained], rng, mine)
    views, contrasts = views_of(pyramid, places, diameters)
    count = len(places)
    examples = {
        "views": np.rint((views + 1) * LEVELS).astype(np.uint8),
        "labels": np.zeros((count, 2), np.int8),  # for the verdict alone, and for that in context
        "has_shape": np.zeros(count, bool),
        "offsets": np.zeros((count, 2), np.float32),
        "log_radii": np.zeros((count, RAYS), np.float32),
        "context": np.zeros((count, 2), np.float32),
    }
    if not somas:
        examples["labels"][:, 1] = UNSURE
        return examples
    soma_views, soma_contrasts = views_of(pyramid, centres, widths)
    weights = (widths**2 * soma_contrasts)[stained]
    typical = [np.average(values[stained], weights=weights) for values in (widths, soma_contrasts)]
    examples["context"] = context_of(diameters / typical[0], contrasts / typical[1])
    nearest, targets = _targets(places, diameters, centres, radii, image.shape)
    labels = targets["labels"]
    # A network that must find somas which nobody could see learns to imagine them.
    labels[(labels == 1) & ~_stand_out(soma_views[:, 0])[nearest]] = UNSURE
    # Only the comparison with the others tells that a cell is unstained.
    is_unstained = (nearest >= len(somas)) & (labels != 0)
    targets["labels"] = np.column_stack([np.where(is_unstained, v, labels) for v in (UNSURE, 0)]).astype(
        np.int8
    )
    return examples | targets


def _stand_out(near_views: np.ndarray) -> np.ndarray:
    """Whether each soma is clearly brighter than most of its surround."""
    smooth = np.array([gaussian(view, 1.0) for view in near_views])
    around = np.where(near_views > -1, smooth, np.nan)[:, AROUND]
    around[:, 0] = np.nan_to_num(around[:, 0])  # so that none is all unknown
    inner = np.where(near_views > -1, smooth, np.inf)[:, BODY]
    return np.quantile(inner, 0.4, axis=1, method="lower") - np.nanmedian(around, axis=1) > _VISIBLE


def _centred(soma: Soma) -> tuple[np.ndarray, np.ndarray]:
    """A soma's centroid, and its radii from there."""
    points = soma.outline[:, None] * np.column_stack([np.sin(OUTLINE_ANGLES), np.cos(OUTLINE_ANGLES)])
    shift = 2 / 3 * np.average(points, weights=soma.outline**2, axis=0)
    y, x = (points - shift).T
    return soma.centre[1:] + shift, np.interp(ANGLES, np.arctan2(y, x), np.hypot(y, x), period=2 * np.pi)


def _places(
    image: np.ndarray, centres: np.ndarray, widths: np.ndarray, rng: np.random.Generator, mine: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The strongest cores, above all those of about a soma's size, and places on and beside the somas."""
    cores = find_cores(Pyramid(image))
    chances = 0.25 + (np.exp(-(np.log(cores.diameters / np.median(widths)) ** 2)) if len(widths) else 0)
    chances = chances / (1 + cores.ranks() / (len(widths) + 4)) ** 3
    cores = cores[
        np.argsort(rng.exponential(size=len(chances)) / chances)[: 30 if mine and len(widths) else 50]
    ]
    groups = [(cores.centres, cores.diameters, 0.06, 0.13)]
    if mine and len(widths):
        search = Search(image)
        search.somas()
        seen = search.seen()
        seen = seen[seen.odds > -4].distinct()[:40]
        groups.append((seen.centres, seen.diameters, 0.03, 0.06))
    if len(widths):
        for most, each, shift, zoom in ((10, 1, 0.05, 0.1), (6, 1, 0.2, 0.3), (10, 2, 0.7, 0.15)):
            picks = rng.permutation(np.repeat(np.arange(len(widths)), each))[:most]
            groups.append((centres[picks], widths[picks], shift, zoom))
    places = np.concatenate([c + rng.normal(0, shift, c.shape) * d[:, None] for c, d, shift, _ in groups])
    diameters = np.concatenate([d * rng.lognormal(0, zoom, len(d)) for _, d, _, zoom in groups])
    return places.clip(0, np.array(image.shape) - 1), diameters


def _targets(
    places: np.ndarray, diameters: np.ndarray, centres: np.ndarray, radii: np.ndarray, shape: tuple[int, ...]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    gaps = places[:, None] - centres
    rays = np.rint(np.arctan2(gaps[..., 0], gaps[..., 1]) * RAYS / (2 * np.pi)).astype(int) % RAYS
    depths = np.linalg.norm(gaps, axis=2) / radii[np.arange(len(centres)), rays]
    nearest, depth = depths.argmin(axis=1), depths.min(axis=1)
    radius = np.sqrt(np.mean(radii**2, axis=1))[nearest]
    misfit = np.abs(np.log(diameters / (2 * radius)))
    inset = np.minimum(centres, np.array(shape) - 1 - centres).min(axis=1)[nearest] / radius
    is_near = (depth < 0.95) & (misfit < 0.8)
    is_clear = (depth < 0.7) & (misfit < 0.55) & (inset > -0.1)
    return nearest, {
        "labels": np.where(is_clear, 1, np.where(is_near, UNSURE, 0)).astype(np.int8),
        "has_shape": (depth < 0.85) & (misfit < 0.7),
        "offsets": ((centres[nearest] - places) / diameters[:, None]).astype(np.float32),
        "log_radii": np.log(2 * radii[nearest] / diameters[:, None]).astype(np.float32),
    }
