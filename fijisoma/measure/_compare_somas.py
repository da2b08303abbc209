"""Somas against a reference. docs/evaluation.md defines each figure."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from fijisoma._result import Row

SOMA_COLUMNS = ("reference", "neuron", "status", "tpr", "fpr", "dice")
_SAME_SOMA = 0.5  # share of the smaller of two somas that the other must cover


def compare_somas(
    somas: np.ndarray, reference: np.ndarray, points: Sequence[Sequence[float]] = ()
) -> list[Row]:
    """One row for each soma of the reference, "found" or "missed", and one for each "false" soma.

    `somas` and `reference` are label images of one shape. `points` are the x, y(, z) pixels of further
    reference somas, which have no outline.
    """
    sizes, true_sizes = _counts(somas[somas > 0]), _counts(reference[reference > 0])
    both, base = (somas > 0) & (reference > 0), int(somas.max()) + 1
    overlaps = _counts(reference[both].astype(np.int64) * base + somas[both])
    pairs = []
    for code, common in overlaps.items():
        true, label = divmod(code, base)
        if common >= _SAME_SOMA * min(sizes[label], true_sizes[true]):
            pairs.append((2 * common / (sizes[label] + true_sizes[true]), true, label, common))

    free, found = set(sizes), {}
    for dice, true, label, common in sorted(pairs, reverse=True):
        if label in free and true not in found:
            free.remove(label)
            size = true_sizes[true]
            found[true] = _row(true, label, "found", common / size, (sizes[label] - common) / size, dice)
    rows = [found.get(true) or _row(true, None, "missed") for true in true_sizes]
    for number, point in enumerate(points, max(true_sizes, default=0) + 1):
        hits = sorted(free.intersection(_labels_at(somas, point)))[:1]
        free.difference_update(hits)
        rows.append(_row(number, hits[0], "found") if hits else _row(number, None, "missed"))
    return rows + [_row(None, label, "false") for label in sorted(free)]


def _row(true: int | None, label: int | None, status: str, *figures: float) -> Row:
    return dict.fromkeys(SOMA_COLUMNS) | dict(
        zip(SOMA_COLUMNS, (true, label, status, *figures), strict=False)
    )


def _counts(values: np.ndarray) -> dict[int, int]:
    names, counts = np.unique(values, return_counts=True)
    return dict(zip(names.tolist(), counts.tolist(), strict=True))


def _labels_at(somas: np.ndarray, point: Sequence[float]) -> list[int]:
    """A point without z meets every plane."""
    index = [min(round(at), side - 1) for at, side in zip(point, somas.shape[::-1], strict=False)]
    return np.ravel(somas[..., *index[::-1]]).tolist()
