"""Measurements of single trees. `Result.tables` holds those of a whole image."""

from fijisoma.measure._morphometry import morphometry, sholl

__all__ = ["morphometry", "sholl"]
