"""A small convolutional network that says whether a core is a soma, and where its outline lies.

training/train.py makes its weights from simulated images alone.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

WEIGHTS = Path(__file__).with_name("network.npz")
FORMAT = 1
RAYS = 32
ANGLES = np.arange(RAYS) * 2 * np.pi / RAYS  # from the x axis towards the y axis
# Each view's convolutions, as (kernel, stride, channels). Even kernels keep the centre in place.
LAYERS = {
    "near": ((4, 2, 16), (3, 1, 16), (4, 2, 32), (3, 1, 32), (4, 2, 48)),
    "far": ((4, 2, 16), (4, 2, 24), (3, 1, 24), (4, 2, 32)),
}
_BATCH = 32  # places at a time; their windows then stay in the processor's cache


@dataclass(frozen=True)
class Reading:
    """For each place: log odds of a soma, its y, x offset and log radii in view diameters, and features."""

    odds: np.ndarray
    offsets: np.ndarray
    log_radii: np.ndarray
    features: np.ndarray


def read_views(views: np.ndarray) -> Reading:
    features = np.concatenate([_features(views[i : i + _BATCH]) for i in range(0, len(views), _BATCH)])
    out = _linear(features, "out")
    return Reading(out[:, 0], out[:, 1:3], out[:, 3:], features)


def odds_in_context(features: np.ndarray, size_ratios: np.ndarray, contrast_ratios: np.ndarray) -> np.ndarray:
    """Log odds of a soma, given also how the view compares with the field's typical soma."""
    hidden = np.maximum(_linear(features, "summary"), 0)
    hidden = np.column_stack([hidden, context_of(size_ratios, contrast_ratios)])
    return _linear(np.maximum(_linear(hidden, "context"), 0), "verdict")[:, 0]


def context_of(size_ratios: np.ndarray, contrast_ratios: np.ndarray) -> np.ndarray:
    return np.log(np.column_stack([size_ratios**2, contrast_ratios]).clip(0.02, 20)).astype(np.float32)


def turned(views: np.ndarray, turn: int) -> np.ndarray:
    """One of a square's eight symmetries: bit 0 mirrors x, bit 1 mirrors y, then bit 2 swaps them."""
    views = views[..., :: -1 if turn & 2 else 1, :: -1 if turn & 1 else 1]
    return views.swapaxes(-1, -2) if turn & 4 else views


def turning_matrix(turn: int) -> np.ndarray:
    """What `turned` does to rows of y, x offsets, multiplied from the right."""
    mirror = np.diag([-1.0 if turn & 2 else 1.0, -1.0 if turn & 1 else 1.0])
    return mirror[:, ::-1] if turn & 4 else mirror


def turned_rays(turn: int) -> np.ndarray:
    """The index that each ray has in the turned view."""
    y, x = (np.column_stack([np.sin(ANGLES), np.cos(ANGLES)]) @ turning_matrix(turn)).T
    return np.rint(np.arctan2(y, x) * RAYS / (2 * np.pi)).astype(int) % RAYS


def _features(views: np.ndarray) -> np.ndarray:
    parts = []
    for view, (name, layers) in enumerate(LAYERS.items()):
        maps = views[:, view, :, :, None]
        for index, (kernel, stride, _) in enumerate(layers):
            maps = _convolve(maps, f"{name}{index}", kernel, stride)
        parts.append(maps.reshape(len(views), -1))
    hidden = np.maximum(_linear(np.concatenate(parts, axis=1), "join"), 0)
    return np.maximum(_linear(hidden, "mix"), 0)


def _convolve(maps: np.ndarray, name: str, kernel: int, stride: int) -> np.ndarray:
    """A rectified convolution of (place, y, x, channel) maps, as one matrix product."""
    count, side, _, channels = maps.shape
    padded = np.zeros((count, side + 2, side + 2, channels), np.float32)
    padded[:, 1:-1, 1:-1] = maps
    rows = padded.reshape(count, side + 2, -1)
    windows = sliding_window_view(rows, (kernel, kernel * channels), axis=(1, 2))
    windows = windows[:, ::stride, :: stride * channels]
    out = _linear(windows.reshape(-1, kernel * kernel * channels), name)
    return np.maximum(out, 0, out=out).reshape(*windows.shape[:3], -1)


def _linear(rows: np.ndarray, name: str) -> np.ndarray:
    weights = _weights()
    out = rows @ weights[f"{name}.weight"]
    out += weights[f"{name}.bias"]
    return out


@cache
def _weights() -> dict[str, np.ndarray]:
    with np.load(WEIGHTS, allow_pickle=False) as stored:
        assert stored["format"] == FORMAT
        return {name: stored[name].astype(np.float32) for name in stored}
