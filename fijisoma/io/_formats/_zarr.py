"""OME-Zarr 0.1 to 0.5 in a local folder: one image, a series or a plate."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import zarr

from fijisoma._errors import FijisomaError
from fijisoma.io._formats._calibration import from_microns, microns
from fijisoma.io._formats._scene import Scene

_AXES_BY_TYPE = {"time": "T", "channel": "C"}
_MAX_DEPTH = 3  # a plate has rows, columns and fields


@contextmanager
def open_scenes(path: Path) -> Iterator[list[Scene]]:
    root = zarr.open(zarr.storage.LocalStore(path, read_only=True), mode="r")
    scenes = list(_scenes_in(root, 0)) if isinstance(root, zarr.Group) else []
    if not scenes:
        raise FijisomaError(
            f"{path}: this Zarr folder has no OME image metadata. Export it as OME-Zarr or TIFF."
        )
    yield scenes


def _scenes_in(group: zarr.Group, depth: int) -> Iterator[Scene]:
    attributes = group.attrs.get("ome", group.attrs)  # 0.5 moved them under "ome"
    if "multiscales" in attributes:
        channels = attributes.get("omero", {}).get("channels", [])
        yield _scene(group, attributes["multiscales"][0], tuple(str(c.get("label", "")) for c in channels))
    elif depth < _MAX_DEPTH:
        for _, inner in sorted(group.groups(), key=lambda item: (len(item[0]), item[0])):  # 2 before 10
            yield from _scenes_in(inner, depth + 1)


def _scene(group: zarr.Group, image: dict[str, Any], channel_names: tuple[str, ...]) -> Scene:
    finest = image["datasets"][0]
    array = group[finest["path"]]
    # Before 0.4 the axes were bare names, and before 0.3 always these five.
    axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in image.get("axes", "tczyx")]
    letters = "".join(map(_letter, axes))
    scales = [
        step["scale"]
        for level in (finest, image)
        for step in level.get("coordinateTransformations", [])
        if "scale" in step
    ]
    sizes = {
        letter: microns(math.prod(factors), axis.get("unit"))
        for letter, axis, *factors in zip(letters, axes, *scales, strict=True)
        if factors
    }
    return Scene(
        axes=letters,
        shape=array.shape,
        itemsize=array.dtype.itemsize,
        read=array.__getitem__,
        name=group.path,
        calibration=from_microns(sizes.get("X"), sizes.get("Y"), sizes.get("Z")),
        channel_names=channel_names,
    )


def _letter(axis: dict[str, Any]) -> str:
    name = axis["name"].upper()
    return name if name in tuple("TCZYX") else _AXES_BY_TYPE.get(axis.get("type", ""), "Q")
