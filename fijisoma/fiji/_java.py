"""Classes of the Java that the caller has started."""

from __future__ import annotations

import sys
from typing import Any

from fijisoma._errors import FijisomaError

INSTALL_EXTRA = 'Install it with: python -m pip install "fijisoma[fiji]"'


def java(name: str) -> Any:
    """The class with this full name."""
    # scyjava.jimport would start a Java of its own, by downloading one, and without ImageJ.
    if not _is_running():
        raise FijisomaError(f"ImageJ is not running. Call imagej.init() of pyimagej first. {INSTALL_EXTRA}")
    import scyjava

    try:
        return scyjava.jimport(name)
    except TypeError as error:
        raise FijisomaError(
            f"This Java has no class {name}. Start it with imagej.init(), and leave add_legacy on."
        ) from error


def is_imageplus(image: Any) -> bool:
    return _is_running() and hasattr(image, "getStackIndex") and isinstance(image, java("ij.ImagePlus"))


def is_headless() -> bool:
    return bool(java("java.awt.GraphicsEnvironment").isHeadless())


def _is_running() -> bool:
    return "jpype" in sys.modules and sys.modules["jpype"].isJVMStarted()
