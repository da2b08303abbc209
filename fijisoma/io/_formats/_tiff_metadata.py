"""Calibration and names, as the dialects of TIFF keep them."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field
from xml.etree import ElementTree

import numpy as np
from tifffile import TiffFile, TiffPage, TiffPageSeries

from fijisoma.io._formats._calibration import Calibration, from_microns, from_resolution, microns
from fijisoma.io._limits import MAX_PLANES

_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}


@dataclass(frozen=True)
class Metadata:
    calibration: Calibration = field(default_factory=Calibration)
    channel_names: tuple[str, ...] = ()
    name: str = ""
    tile_positions: np.ndarray | None = None  # y and x in µm


def describe(tiff: TiffFile) -> list[Metadata]:
    """The metadata of each series."""
    images = ElementTree.fromstring(tiff.ome_metadata or "").findall("{*}Image") if tiff.is_ome else []
    _check_plane_count(images)
    if tiff.series and tiff.series[0].kind == "ome":
        # tifffile leaves out the images whose planes are not in TIFF pages.
        if len(images) != len(tiff.series):
            images = [image for image in images if image.find("{*}Pixels/{*}TiffData") is not None]
        return [_ome(image, series) for image, series in zip(images, tiff.series, strict=True)]
    return [_other(tiff, series) for series in tiff.series]


def _check_plane_count(images: list[ElementTree.Element]) -> None:
    """tifffile makes a list with a place for each plane that is claimed."""
    sizes = [element for image in images for element in image.findall("{*}Pixels")]
    planes = sum(math.prod(int(pixels.get(f"Size{axis}", 1)) for axis in "CZT") for pixels in sizes)
    runs = [int(run.get("PlaneCount", 1)) for pixels in sizes for run in pixels.findall("{*}TiffData")]
    if (claimed := max(planes, sum(runs))) > MAX_PLANES:
        raise ValueError(f"its header claims {claimed:,} planes, and the limit is {MAX_PLANES:,}")


def _ome(image: ElementTree.Element, series: TiffPageSeries) -> Metadata:
    pixels = image.findall("{*}Pixels")[0]
    x, y, z = (
        microns(pixels.get(f"PhysicalSize{a}"), pixels.get(f"PhysicalSize{a}Unit", "µm")) for a in "XYZ"
    )
    return Metadata(
        from_microns(x, y, z) if x else _from_tags(series.keyframe),
        tuple(channel.get("Name") or channel.get("Fluor", "") for channel in pixels.findall("{*}Channel")),
        image.get("Name", ""),
    )


def _other(tiff: TiffFile, series: TiffPageSeries) -> Metadata:
    if tiff.is_lsm:
        return _lsm(tiff.lsm_metadata or {})
    if tiff.is_imagej:
        return _imagej(tiff.imagej_metadata or {}, series)
    if tiff.is_stk and (stk := tiff.stk_metadata or {}).get("SpatialCalibration"):
        unit = stk.get("CalibrationUnits")
        z = abs(np.ravel(stk.get("ZDistance", 0))[0])
        sizes = (microns(stk.get(f"{axis}Calibration"), unit) for axis in "XY")
        return Metadata(from_microns(next(sizes), next(sizes), microns(z, "um")))
    if tiff.is_metaseries:
        plane = (tiff.metaseries_metadata or {}).get("PlaneInfo", {})
        if plane.get("spatial-calibration-state"):
            unit = plane.get("spatial-calibration-units")
            x, y = (microns(plane.get(f"spatial-calibration-{axis}"), unit) for axis in "xy")
            return Metadata(from_microns(x, y))
    return Metadata(_from_tags(series.keyframe))


def _lsm(info: dict) -> Metadata:
    x, y, z = (microns(info.get(f"VoxelSize{axis}"), "m") for axis in "XYZ")
    names = (info.get("ChannelColors") or {}).get("ColorNames", ())
    tiles = np.asarray(info["TilePositions"])[:, 1::-1] * 1e6 if "TilePositions" in info else None
    return Metadata(from_microns(x, y, z), tuple(names), tile_positions=tiles)


def _imagej(info: dict, series: TiffPageSeries) -> Metadata:
    calibration = _from_tags(series.keyframe)
    if "unit" in info:
        unit = str(info["unit"])
        z = info.get("spacing")
        z = microns(abs(z), info.get("zunit", unit)) if isinstance(z, int | float) else None
        calibration = from_resolution(*_resolution(series.keyframe), unit, y_unit=info.get("yunit"), z=z)
    # Slice labels name the channels if they repeat in every plane and time point.
    labels, channels = info.get("Labels"), info.get("channels", 1)
    names: tuple[str, ...] = ()
    if isinstance(labels, list) and labels == labels[:channels] * (len(labels) // channels):
        names = tuple(label.partition("\n")[0] for label in labels[:channels])
    return Metadata(calibration, names)


def _from_tags(page: TiffPage) -> Calibration:
    unit = _RESOLUTION_UNITS.get(page.resolutionunit, "")
    return from_resolution(*_resolution(page), unit)


def _resolution(page: TiffPage) -> tuple[float, float]:
    """Pixels per unit in x and y; 0 where the tag is missing or void."""
    values = [0.0, 0.0]
    for axis, tag in enumerate(("XResolution", "YResolution")):
        with suppress(TypeError, ValueError, ZeroDivisionError):
            count, length = page.tags.valueof(tag)
            values[axis] = count / length
    return values[0], values[1] or values[0]
