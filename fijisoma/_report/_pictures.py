"""The picture files of one image's results."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cv2

from fijisoma._report._overlay import draw_overlay
from fijisoma._report._sholl_plot import sholl_plot

if TYPE_CHECKING:
    from fijisoma._result import Result

OVERLAY = "overlay.png"
SHOLL_PLOT = "sholl.svg"


def write_pictures(result: Result, folder: Path) -> list[Path]:
    """Write the overlay and, if there are neurites, the Sholl plot. Returns the files."""
    # Encoded in memory: cv2.imwrite fails silently on a full disk, and on non-ASCII paths on Windows.
    png = cv2.imencode(".png", cv2.cvtColor(draw_overlay(result), cv2.COLOR_RGB2BGR))[1]
    files = {Path(folder, OVERLAY): png.tobytes()}
    if has_sholl_plot(result.tables.get("neurons", [])):
        files[Path(folder, SHOLL_PLOT)] = sholl_plot(result.tables["sholl"], result.unit).encode()
    for path, content in files.items():
        path.write_bytes(content)
    return list(files)


def has_sholl_plot(neurons: Iterable[Mapping[str, Any]]) -> bool:
    """From the rows of neurons.csv, since the report is written away from the pictures."""
    return any(float(row.get("total_length") or 0) > 0 for row in neurons)
