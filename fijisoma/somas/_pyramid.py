"""One plane at ever coarser scales, so that somas of any size can be treated alike."""

from __future__ import annotations

import cv2
import numpy as np

LEVEL_RATIO = 2**0.5


class Pyramid:
    """A pixel of level k is about LEVEL_RATIO**k image pixels wide. A mirror image has mirrored levels."""

    def __init__(self, plane: np.ndarray) -> None:
        self.shape = np.array(plane.shape)
        self.levels = [np.ascontiguousarray(plane, dtype=np.float32)]
        while min(self.levels[-1].shape) > 4:
            size = np.maximum(np.rint(self.shape / LEVEL_RATIO ** len(self.levels)), 1).astype(int)
            source = self.levels[max(len(self.levels) - 2, 0)]
            self.levels.append(cv2.resize(source, size[::-1].tolist(), interpolation=cv2.INTER_AREA))

    def to_image(self, level: int, points: np.ndarray) -> np.ndarray:
        """Rows of y, x on a level, as image coordinates."""
        return (points + 0.5) * self.shape / self.levels[level].shape - 0.5

    def sample(self, centres: np.ndarray, steps: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Square patches whose pixels are `steps` image pixels wide, and which of these lie in the image."""
        grid = np.arange(size) - (size - 1) / 2
        places = centres[:, :, None] + steps[:, None, None] * grid
        within = (places > -0.5) & (places < self.shape[:, None] - 0.5)
        levels = (
            np.floor(np.log(steps) / np.log(LEVEL_RATIO) + 0.25).clip(0, len(self.levels) - 1).astype(int)
        )
        patches = np.empty((len(centres), size, size), np.float32)
        for patch, (y, x), step, level in zip(patches, places[:, :, 0], steps, levels, strict=True):
            plane = self.levels[level]
            zoom_y, zoom_x = plane.shape / self.shape
            top, left = (y + 0.5) * zoom_y - 0.5, (x + 0.5) * zoom_x - 0.5
            # OpenCV's warps take no side beyond 32767, so they get only the part around the patch.
            row, column = (
                min(max(int(v), 0), side - 1) for v, side in zip((top, left), plane.shape, strict=True)
            )
            span = int(size * step * max(zoom_y, zoom_x)) + 3
            matrix = np.array([[step * zoom_x, 0, left - column], [0, step * zoom_y, top - row]])
            part, flags = (
                plane[row : row + span, column : column + span],
                cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            )
            cv2.warpAffine(part, matrix, (size, size), patch, flags, cv2.BORDER_REPLICATE)
        return patches, within[:, 0, :, None] & within[:, 1, None, :]
