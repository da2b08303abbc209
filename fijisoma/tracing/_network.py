"""The neurites as an undirected network of measured segments, before anyone owns them."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import ndimage as ndi

from fijisoma.tracing import _curves
from fijisoma.tracing._field import Field
from fijisoma.tracing._profiles import measure_profiles
from fijisoma.tracing._skeleton import Skeleton

RADIUS, LIGHT, EVIDENCE, BALANCE = range(3, 7)  # the columns of `Segment.table` after z, y, x
_KINK = 0.7  # radians between two arms of a bend, from which it may be a junction
_KINK_ARM = 8.0  # units
_SNAP = 3  # points; a cut that is nearer to another one, or to an end, falls on it


@dataclass(frozen=True, eq=False)
class Segment:
    """A curve between two nodes, with a row of `table` for each point. A `gap` is a guess, not seen."""

    nodes: tuple[int, int]
    table: np.ndarray
    gap: bool = False

    @property
    def points(self) -> np.ndarray:
        return self.table[:, :3]


@dataclass(eq=False)
class Network:
    """Segment s has the ports 2s and 2s + 1, at its two nodes. `contacts` maps nodes to somas."""

    segments: list[Segment]
    contacts: dict[int, int]
    node_count: int

    def new_node(self) -> int:
        self.node_count += 1
        return self.node_count - 1

    def node(self, port: int) -> int:
        return self.segments[port // 2].nodes[port % 2]

    def inward(self, port: int) -> np.ndarray:
        """The table of a port's segment, from that port on."""
        return self.segments[port // 2].table[:: -1 if port % 2 else 1]

    def ports_at(self) -> dict[int, list[int]]:
        ports = defaultdict(list)
        for number, segment in enumerate(self.segments):
            ports[segment.nodes[0]].append(2 * number)
            ports[segment.nodes[1]].append(2 * number + 1)
        return ports

    def stacked(self) -> tuple[np.ndarray, np.ndarray]:
        """All tables end to end, and their sizes."""
        tables = [segment.table for segment in self.segments]
        return np.concatenate([np.empty((0, BALANCE + 1)), *tables]), np.array([len(t) for t in tables], int)

    def cut(self, rows: np.ndarray) -> list[int]:
        """Cut the segments at rows of the stacked table, and return the node at each."""
        first, _ = _curves.ends(np.array([len(segment.table) for segment in self.segments], int))
        numbers = np.searchsorted(first, rows, side="right") - 1
        cuts: dict[int, dict[int, int]] = {}
        nodes = []
        for number, index in zip(numbers.tolist(), (rows - first[numbers]).tolist(), strict=True):
            segment = self.segments[number]
            known = cuts.setdefault(number, {0: segment.nodes[0], len(segment.table) - 1: segment.nodes[1]})
            nearest = min((abs(place - index), place) for place in known)[1]
            if abs(nearest - index) > _SNAP:
                known[nearest := index] = self.new_node()
            nodes.append(known[nearest])
        for number, known in cuts.items():
            whole = self.segments[number]
            self.segments[number], *rest = (
                replace(whole, nodes=(known[a], known[b]), table=whole.table[a : b + 1])
                for a, b in pairwise(sorted(known))
            )
            self.segments += rest
        return nodes


def measure_network(field: Field, skeleton: Skeleton) -> Network:
    network = Network([], dict(skeleton.contacts), len(skeleton.points))
    if skeleton.chains:
        sizes = np.array([len(chain) for chain in skeleton.chains])
        index = np.concatenate(skeleton.chains)
        found = measure_profiles(field, skeleton.points[index], skeleton.depth[index], sizes)
        points = _curves.smooth(found.points, sizes, span=2.0 * field.unit)
        evidence = field.nearest(field.evidence, skeleton.points[index])
        table = np.column_stack([points, found.radius, found.light, evidence, found.balance])
        network.segments = [
            Segment((chain[0], chain[-1]), rows)
            for chain, rows in zip(skeleton.chains, _curves.parted(table, sizes), strict=True)
        ]
        network.cut(_kinks(points, sizes, round(_KINK_ARM * field.unit)))
    return network


def _kinks(points: np.ndarray, sizes: np.ndarray, arm: int) -> np.ndarray:
    """The rows of sharp bends, which may be two neurites that meet end to end."""
    first, last = (np.repeat(row, sizes) for row in _curves.ends(sizes))
    rows = np.arange(len(points))
    rows = rows[(rows - arm >= first) & (rows + arm <= last)]
    turn = np.zeros(len(points))
    before, after = points[rows] - points[rows - arm], points[rows + arm] - points[rows]
    turn[rows] = _curves.angle(_curves.unit(before), _curves.unit(after))
    return np.flatnonzero((turn > _KINK) & (turn == ndi.maximum_filter1d(turn, 2 * arm + 1)))
