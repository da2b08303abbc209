"""Warnings about a finished result: what a user should look at before trusting its numbers."""

from __future__ import annotations

import numpy as np

from fijisoma._pipeline._field import Field
from fijisoma._pipeline._neurons import Traced

_DOUBTFUL = 0.75  # a soma's confidence
_SATURATED = 0.1  # the share of the somas' pixels at the image's highest value
_MESH = 12  # crossings for each neuron, from which the cells are hard to tell apart
_LEAST_MESH = 100  # crossings; a lone large neuron has many with itself
_LISTED = 10


def doubts_about(field: Field, labels: np.ndarray, traced: Traced) -> list[str]:
    if not traced.neurons:
        return [
            "No soma was found. If there are some, check --channel, give --soma-diameter, "
            "or look at the images of --save-steps."
        ]
    doubts = []
    if unsure := [str(neuron.label) for neuron in traced.neurons if neuron.confidence < _DOUBTFUL]:
        listed = ", ".join(unsure[:_LISTED]) + (
            f" and {len(unsure) - _LISTED} more" * (len(unsure) > _LISTED)
        )
        doubts.append(f"Check the overlay for somas that may be something else: {listed}.")
    if len(traced.crossings) > max(_MESH * len(traced.neurons), _LEAST_MESH):
        doubts.append(
            "The neurites form a dense mesh, in which somas are missed and many neurites go to the wrong "
            "neuron. Check the overlay, and prefer the lengths of the whole field to those of single cells."
        )
    pixels = field.channels[field.channel]
    inside, highest = pixels[labels > 0], np.fmax.reduce(pixels, axis=None)
    if inside.size and np.mean(inside == highest) > _SATURATED and not _is_mask(field.original):
        doubts.append(
            "Some somas are saturated, so their intensities are too low. Their outlines still hold."
        )
    return doubts


def _is_mask(values: np.ndarray) -> bool:
    return not np.any((values > 0) & (values < values.max()))
