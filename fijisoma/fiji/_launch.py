"""Starts Fiji through pyimagej, to show one result."""

from __future__ import annotations

import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

from fijisoma._errors import FijisomaError
from fijisoma._image import Image
from fijisoma._result import Result
from fijisoma.fiji._display import show
from fijisoma.fiji._images import to_imageplus
from fijisoma.fiji._java import INSTALL_EXTRA

_OTHER_WAY = "The menu needs no pyimagej: see fijisoma install-fiji --help."


def check_ready() -> None:
    """Fail before the analysis for what would fail after it."""
    if importlib.util.find_spec("imagej") is None:
        raise FijisomaError(f"This command needs pyimagej. {INSTALL_EXTRA}\n{_OTHER_WAY}")
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise FijisomaError("There is no display on which Fiji could open. Use fijisoma run instead.")


def show_in_fiji(image: Image, result: Result, folder: Path) -> None:
    """Open the Fiji in `folder` on the result, and return when the user closes it."""
    import imagej  # only here: importing it makes scyjava ask a Maven server for jars when Java starts

    def display(gateway: Any) -> None:
        imageplus = to_imageplus(image)
        imageplus.show()
        imageplus.setC(int(result.estimates["channel"] or 1))
        show(result, imageplus)

    # The mode "gui" blocks, and is the only one with windows that plain Python on macOS allows.
    imagej.when_imagej_starts(display)
    try:
        imagej.init(str(folder), mode="gui")
    except Exception as error:  # Java's, Maven's and the network's have no common kind
        raise FijisomaError(
            f"{folder}: pyimagej could not start this Fiji ({error}). The first start needs the internet. "
            f"{_OTHER_WAY}"
        ) from error
