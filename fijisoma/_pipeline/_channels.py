"""Which channel is meant, and which shows the neurons."""

from __future__ import annotations

import cv2
import numpy as np

from fijisoma._errors import FijisomaError
from fijisoma._image import Image
from fijisoma._pipeline._grey_values import as_float, looks_inverted
from fijisoma.filters._gaussian import gaussian
from fijisoma.somas._search import Search

_SIDE = 768  # pixels; channels are compared at no more than about this size
_CLOSE = 0.8  # a channel that scores this share of the best is worth a warning


def channel_index(image: Image, channel: int | str | None) -> int | None:
    """The index, from 0, of a channel given by its number or name."""
    count, names = len(image.pixels), image.channel_names
    if channel is None:
        return None
    if isinstance(channel, int) and channel <= count:
        return channel - 1
    # A name may be a number too, such as a wavelength.
    matches = [i for i, name in enumerate(names) if name.strip().casefold() == str(channel).casefold()]
    if len(matches) == 1:
        return matches[0]
    listed = [f"{i + 1} ({names[i]})" if i < len(names) and names[i] else str(i + 1) for i in range(count)]
    cause = "several channels are named" if matches else "there is no channel"
    raise FijisomaError(f"{cause} {channel!r}. Choose from: {', '.join(listed)}.")


def choose_channel(channels: np.ndarray, taken: set[int | None], invert: bool) -> tuple[int, list[str]]:
    """The channel with the most neurites on somas, and a warning if another came close."""
    free = [index for index in range(len(channels)) if index not in taken] or list(range(len(channels)))
    if len(free) == 1:
        return free[0], []
    planes = {index: _small_plane(channels[index], invert) for index in free}
    scores = {index: _neuron_score(plane) for index, plane in planes.items()}
    best, second = sorted(free, key=lambda index: -scores[index])[:2]
    if scores[second] > _CLOSE * scores[best] and not _are_alike(planes[best], planes[second]):
        return best, [
            f"Channels {best + 1} and {second + 1} both seem to show neurons, and {best + 1} was used. "
            "Give --channel, so that all images are treated alike."
        ]
    return best, []


def _are_alike(first: np.ndarray, second: np.ndarray) -> bool:
    """As the colours of a tinted picture are."""
    return bool(np.corrcoef(first.ravel(), second.ravel())[0, 1] > 0.95)


def _small_plane(pixels: np.ndarray, invert: bool) -> np.ndarray:
    plane = as_float((np.fmin if invert else np.fmax).reduce(pixels) if pixels.ndim == 3 else pixels, invert)
    # A stitched image is halved at most: any smaller, and its neurites vanish.
    shrink = min(np.sqrt(plane.size) / _SIDE, 2)
    if shrink <= 1:
        return plane
    size = [max(round(side / shrink), 1) for side in plane.shape[::-1]]
    return cv2.resize(plane, size, interpolation=cv2.INTER_AREA)


def _neuron_score(plane: np.ndarray) -> float:
    """The area of thin bright lines, counted far more where they hang on a soma. Nuclei have none."""
    if not plane.any():
        return 0.0
    smooth = gaussian(plane, 1.2)
    lines = cv2.morphologyEx(smooth, cv2.MORPH_TOPHAT, np.ones((11, 11), np.uint8))
    noise = float(np.median(np.abs(smooth - gaussian(plane, 2.0))))
    mask = lines > max(12 * noise, 0.05 * float(np.quantile(smooth, 0.999) - np.median(smooth)))
    bodies = Search(plane).somas()
    somas = np.zeros(plane.shape, np.uint8)
    for (y, x), diameter in zip(bodies.centres, bodies.diameters, strict=True):
        cv2.circle(somas, (round(x), round(y)), round(0.7 * diameter), 1, -1)
    mask &= somas == 0
    count, parts, stats, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    spans = np.hypot(stats[:, cv2.CC_STAT_WIDTH], stats[:, cv2.CC_STAT_HEIGHT])
    is_line = (spans > 25) & (np.arange(count) > 0)
    on_soma = np.isin(np.arange(count), parts[cv2.dilate(somas, np.ones((3, 3), np.uint8)) > 0])
    length = float(np.sum(stats[:, cv2.CC_STAT_AREA] * is_line * np.where(on_soma, 1.0, 0.1)))
    # Markers of synapses line the neurites too, but leave the somas dim.
    top = float(np.quantile(smooth, 0.999) - np.median(smooth))
    filling = min(bodies.contrasts.max() / top, 1.0) if len(bodies) and top > 0 else 0.3
    return (length + 1) * filling**2 * (0.01 if looks_inverted(plane) else 1.0)
