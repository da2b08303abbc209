"""Where each segment may have come from: the ways back to another segment, a soma or the border."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fijisoma.tracing._field import Field
from fijisoma.tracing._network import Network
from fijisoma.tracing._ports import Ports

_REACH = 80.0  # units that two neurites may run as one; longer finds more bundles, slowly
_FREE_REACH = 14.0  # units within which a way may lead in any direction
_FORWARD = 0.75  # beyond that, the share of its length that it must lead straight back
Path = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Routes:
    """Ways that leave by port `source`, enter each port of `path` in turn, and then enter port `target`.

    A way from a soma or the border has the port at that place as its source, and may have no path.
    `length` is the path's, in units. `steps` holds all paths end to end, and `owners` the way of each step.
    """

    source: np.ndarray
    target: np.ndarray
    length: np.ndarray
    paths: list[Path]
    steps: np.ndarray
    owners: np.ndarray

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum over each path of a value for each of `steps`."""
        return np.bincount(self.owners, values, len(self.paths))


def find_routes(field: Field, network: Network, ports: Ports) -> tuple[Routes, Routes]:
    """The routes from other segments, and those from nodes on a soma or the border."""
    search = _Search(field, network, ports)
    ownable, at_border = ports.ownable.tolist(), ports.at_border.tolist()
    between, outer = [], []
    for target in np.flatnonzero(ports.ownable).tolist():
        for length, path in search.back_from(target):
            first = path[0] if path else target
            node = search.node[first]
            if at_border[first] or node in network.contacts:
                outer.append((first, target, length, path))
            for source in search.at[node]:
                if ownable[source] and source != first and source // 2 != target // 2:
                    between.append((source, target, length, path))
    return _routes(between), _routes(outer)


def _routes(rows: list[tuple[int, int, float, Path]]) -> Routes:
    source, target, length = np.array([row[:3] for row in rows], float).reshape(-1, 3).T
    paths = [row[3] for row in rows]
    steps = np.array([port for path in paths for port in path], int)
    owners = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    return Routes(source.astype(int), target.astype(int), length, paths, steps, owners)


class _Search:
    def __init__(self, field: Field, network: Network, ports: Ports) -> None:
        self.at = network.ports_at()
        self.node = [node for segment in network.segments for node in segment.nodes]
        self.length = ports.length.tolist()
        self.place = (ports.place / field.unit).tolist()
        self.heading = ports.heading.tolist()
        self.unseen = ports.unseen.tolist()
        self.hidden = ports.hidden.tolist()

    def back_from(self, target: int) -> Iterator[tuple[float, Path]]:
        """The best way to each node that lies behind a port, by Dijkstra's method."""
        (z, y, x), (dz, dy, dx) = self.place[target], self.heading[target]
        queue: list[tuple[float, float, float, Path]] = [(0.0, 0.0, 0.0, ())]
        done = set()
        while queue:
            _, length, unseen, path = heapq.heappop(queue)
            node = self.node[path[0] if path else target]
            if node in done:
                continue
            done.add(node)
            yield length, path
            for port in self.at[node]:
                far, total = port ^ 1, length + self.length[port]
                if (
                    total > _REACH + self.hidden[port] + (self.hidden[path[0]] if path else 0)
                    or self.node[far] in done
                    or port // 2 == target // 2
                ):
                    continue
                w, v, u = self.place[far]
                if (z - w) * dz + (y - v) * dy + (x - u) * dx >= _FORWARD * total - _FREE_REACH * (
                    1 + _FORWARD if total < _FREE_REACH else 0.6
                ):
                    blind = unseen + self.unseen[port]
                    heapq.heappush(queue, (total + 2 * blind, total, blind, (far, *path)))
