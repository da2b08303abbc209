"""Nikon ND2."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import nd2
import numpy as np

from fijisoma.io._formats._calibration import from_microns
from fijisoma.io._formats._scene import Scene, gather


@contextmanager
def open_scenes(path: Path) -> Iterator[list[Scene]]:
    with nd2.ND2File(path) as file:
        outer = tuple(size for axis, size in file.sizes.items() if axis not in "CYXS")

        def frame(position: tuple[int, ...]) -> np.ndarray:
            number = int(np.ravel_multi_index(position, outer)) if outer else 0
            if number >= file.attributes.sequenceCount:  # nd2 would give zeros
                raise ValueError("the acquisition was stopped before this plane")
            return np.array(file.read_frame(number)).reshape(
                file.shape[len(outer) :]
            )  # a copy outlives the file

        channels = file.metadata.channels or []
        known = channels[0].volume.axesCalibrated if channels else (False, False, False)
        # voxel_size() says 1 for an axis that is not calibrated.
        x, y, z = (
            size if is_known else None for size, is_known in zip(file.voxel_size(), known, strict=True)
        )
        yield [
            Scene(
                axes="".join(file.sizes).replace("U", "Q"),
                shape=file.shape,
                itemsize=file.dtype.itemsize,
                read=partial(gather, frame, outer),
                calibration=from_microns(x, y, z if "Z" in file.sizes else None),
                channel_names=tuple(channel.channel.name for channel in channels),
            )
        ]
