"""What each end of a segment looks like, judged over a stretch beyond the blur of its junction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fijisoma.tracing import _curves
from fijisoma.tracing._field import Field
from fijisoma.tracing._network import BALANCE, EVIDENCE, LIGHT, RADIUS, Network

_BLURRED = 3.0  # units, beyond the neurite's radius, that a junction bends the centreline
_STRETCH = 14.0  # units that give a direction; longer is steadier, but wrong on a winding neurite
_LIGHT_STRETCH = 24.0  # units that give brightness and width
_SHORTEST = 8.0  # units; a shorter segment between junctions has no direction of its own
_BORDER = 4.0  # units, beyond the neurite's radius, within which it reaches the side of the image
_NOISE = 1.0  # the evidence of a ridge that is as likely to be noise
_CLEAR = 1.0  # evidence above that, from which a ridge is certain
_HINT = 0.7  # how far a ridge that is just too faint to be foreground counts as seen


@dataclass(frozen=True, eq=False)
class Ports:
    """Arrays with a row for each port; those that describe a whole segment are the same for both its ports.

    Attributes:
        place: The end itself.
        anchor, heading: The middle of the stretch, and the direction there, into the segment.
        stretch: The stretch's length in units; a short one gives a poor heading.
        nose: The direction right at the end, which shows a kink that the heading smooths away.
        flare: The logarithm of how much wider the end is than the stretch.
        light, width: Logarithms of brightness and radius, 0 for the field's typical neurite.
        dead_end, at_border: No other neurite is seen to meet the port; it lies at the image's side.
        on_soma: The port touches a soma.
        length: Of the segment, in units.
        worth: Its length in units, weighted by how surely it is a neurite.
        faint, lopsided: Its length where there is a ridge at all, and where only one side falls away.
        unseen, hidden: A gap's length where the image shows nothing, and where a soma covers it.
        ownable: It is long enough to be judged. The others only lead from one such segment to the next.
    """

    place: np.ndarray
    anchor: np.ndarray
    heading: np.ndarray
    stretch: np.ndarray
    nose: np.ndarray
    flare: np.ndarray
    on_soma: np.ndarray
    unseen: np.ndarray
    hidden: np.ndarray
    faint: np.ndarray
    lopsided: np.ndarray
    light: np.ndarray
    width: np.ndarray
    dead_end: np.ndarray
    at_border: np.ndarray
    length: np.ndarray
    worth: np.ndarray
    ownable: np.ndarray


def describe_ports(field: Field, network: Network) -> Ports:
    table, sizes = network.stacked()
    points, along = table[:, :3], _curves.distances(table[:, :3]) / field.unit
    end = np.column_stack(_curves.ends(sizes)).ravel()
    other = np.arange(len(end)) ^ 1
    inward, length = np.where(other % 2, 1, -1), np.abs(along[end] - along[end[other]])
    seen = np.repeat([not segment.gap for segment in network.segments], 2)
    nodes = np.array([segment.nodes for segment in network.segments]).ravel()
    on_soma = np.isin(nodes, list(network.contacts))
    dead_end = (np.bincount(nodes, seen)[nodes] == 1) & ~on_soma

    def row(distance: np.ndarray) -> np.ndarray:
        rows = np.rint(np.interp(along[end] + inward * distance, along, np.arange(len(along)))).astype(int)
        return np.clip(rows, np.minimum(end, end[other]), np.maximum(end, end[other]))

    def mean(values: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        sums, low, high = np.concatenate([[0], np.cumsum(values)]), np.minimum(a, b), np.maximum(a, b) + 1
        return (sums[high] - sums[low]) / (high - low)

    def length_of(shares: np.ndarray) -> np.ndarray:
        return length * mean(shares, end, end[other])

    radius = mean(table[:, RADIUS], end, row(np.minimum(_STRETCH, length))) / field.unit
    skip = np.minimum(np.where(dead_end, 1.0, _BLURRED + radius), length / 4)
    stop = np.minimum(skip + _STRETCH, length - skip[other] / 2)
    near, far = row(skip), row(np.minimum(skip + _LIGHT_STRETCH, length - skip[other]))
    sure = np.clip((table[:, EVIDENCE] - _NOISE) / _CLEAR, 0, 1) * np.clip(4 * table[:, BALANCE] - 0.5, 0, 1)
    hidden = field.nearest(field.somas, points) > 0
    dark = ~hidden * (1 - _HINT * field.nearest(field.evidence, points).clip(0, 1))
    worth = seen * length_of(sure)
    light = np.log(np.maximum(mean(table[:, LIGHT], near, far), 1e-30))
    width = np.log(mean(table[:, RADIUS], near, far) + 0.5)
    return Ports(
        place=points[end],
        anchor=points[row((skip + stop) / 2)],
        heading=_curves.unit(points[row(stop)] - points[near]),
        stretch=np.maximum(stop - skip, 1.0),
        light=light - np.average(light, weights=worth + 1e-9),
        width=width - np.average(width, weights=worth + 1e-9),
        dead_end=dead_end,
        nose=_curves.unit(points[row(np.minimum(skip / 2 + _STRETCH / 2, length))] - points[row(skip / 2)]),
        flare=np.log(mean(table[:, RADIUS], end, row(np.minimum(6, length))) + 0.5) - width,
        on_soma=on_soma,
        unseen=~seen * length_of(dark),
        hidden=~seen * length_of(hidden),
        faint=seen * length_of(np.clip((table[:, EVIDENCE] - _NOISE) / 0.4, 0, 1)),
        lopsided=seen * length_of(np.clip(1 - 2 * table[:, BALANCE], 0, 1)),
        at_border=field.from_border(points[end]) / field.unit < _BORDER + radius,
        length=length,
        worth=worth,
        ownable=seen & ((length >= _SHORTEST) | dead_end | dead_end[other]),
    )
