"""From an image to a result, one call for each stage."""

from fijisoma._pipeline._analyze import analyze

__all__ = ["analyze"]
