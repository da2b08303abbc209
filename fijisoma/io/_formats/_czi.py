"""Zeiss CZI. libCZI joins the tiles of a mosaic."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from pylibCZIrw import czi

from fijisoma.io._formats._calibration import from_microns, microns
from fijisoma.io._formats._scene import Scene, gather

_TYPES = {
    "Gray8": "u1",
    "Gray16": "u2",
    "Gray32Float": "f4",
    "Bgr24": "u1",
    "Bgr48": "u2",
    "Bgr96Float": "f4",
}


@contextmanager
def open_scenes(path: Path) -> Iterator[list[Scene]]:
    with czi.open_czi(str(path)) as file:
        xml = ElementTree.fromstring(file.raw_metadata)
        # With its coarse levels, a scene's rectangle is a few pixels too large.
        areas = file.scenes_bounding_rectangle_no_pyramid or {None: file.total_bounding_rectangle_no_pyramid}
        ranges = _ranges(file)
        yield [
            _scene(file, xml, ranges, number, areas[number]) for number in sorted(areas, key=lambda n: n or 0)
        ]


def _ranges(file: czi.CziReader) -> dict[str, range]:
    """The indices along each axis. pylibCZIrw says that they start at 0, but a split file's do not."""
    sizes = {
        axis: stop - start for axis, (start, stop) in file.total_bounding_box.items() if axis not in "XY"
    }
    starts: dict[str, int] = {}

    def lower(_: int, block: Any) -> bool:
        place = block.coordinate.to_dict()
        starts.update({axis: min(place.get(axis, 0), starts.get(axis, sys.maxsize)) for axis in sizes})
        return any(starts.values())

    file.enumerate_subblocks(lower)
    return {axis: range(starts[axis], starts[axis] + size) for axis, size in sizes.items()}


def _scene(
    file: czi.CziReader,
    xml: ElementTree.Element,
    ranges: dict[str, range],
    number: int | None,
    area: czi.Rectangle,
) -> Scene:
    types = file.pixel_types.values()
    samples = 3 if any(name.startswith("Bgr") for name in types) else 1

    def frame(position: tuple[int, ...]) -> np.ndarray:
        plane = {axis: ranges[axis][i] for axis, i in zip(ranges, position, strict=True)}
        pixels = file.read(roi=area, plane=plane, scene=number)[..., ::-1]  # stored as blue, green, red
        return np.broadcast_to(pixels, (area.h, area.w, samples))

    outer = tuple(map(len, ranges.values()))
    dimensions = "Metadata/Information/Image/Dimensions"
    named = xml.find(f"{dimensions}/S/Scenes/Scene[@Index='{number}']")
    x, y, z = (microns(xml.findtext(f"Metadata/Scaling/Items/Distance[@Id='{a}']/Value"), "m") for a in "XYZ")
    return Scene(
        axes="".join(axis if axis in "TCZ" else "P" for axis in ranges) + "YXS",
        shape=(*outer, area.h, area.w, samples),
        itemsize=max(np.dtype(_TYPES[name]).itemsize for name in types),
        read=partial(gather, frame, outer),
        name="" if named is None else named.get("Name", ""),
        calibration=from_microns(x, y, z),
        channel_names=tuple(c.get("Name", "") for c in xml.findall(f"{dimensions}/Channels/Channel")),
    )
