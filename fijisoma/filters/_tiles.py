"""Filtering of stitched images piece by piece, so that memory does not grow with the image."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np

TILE = 1536  # pixels; larger tiles waste less on margins and need more memory


def in_tiles(function: Callable[[np.ndarray], np.ndarray], image: np.ndarray, *, margin: int) -> np.ndarray:
    """Apply a filter that sees no further than `margin` pixels, in tiles of the last two axes.

    The filter keeps the size of those two axes, and may add or drop axes before them.
    """
    if max(image.shape[-2:]) <= TILE + 2 * margin:
        return function(image)
    out = None
    spans = [_spans(length, margin) for length in image.shape[-2:]]
    for (read_y, keep_y, put_y), (read_x, keep_x, put_x) in product(*spans):
        tile = function(image[..., read_y, read_x])
        if out is None:
            out = np.empty(tile.shape[:-2] + image.shape[-2:], tile.dtype)
        out[..., put_y, put_x] = tile[..., keep_y, keep_x]
    assert out is not None
    return out


def _spans(length: int, margin: int) -> list[tuple[slice, slice, slice]]:
    """For each tile along an axis: what to read, what to keep of that, and where it goes."""
    spans = []
    for start in range(0, length, TILE):
        stop, first = min(start + TILE, length), max(start - margin, 0)
        spans.append((slice(first, stop + margin), slice(start - first, stop - first), slice(start, stop)))
    return spans
