"""Where each segment may have come from: the ways back to another segment, a soma or the border."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from fijisoma.tracing import _curves
from fijisoma.tracing._field import Field
from fijisoma.tracing._network import Network
from fijisoma.tracing._ports import Ports

_REACH = 90.0  # units that two neurites may run as one; longer finds more bundles, slowly
_FREE_REACH = 14.0  # units within which a way may lead in any direction
_FORWARD = 0.75  # beyond that, the share of its length that it must lead straight back
_ASIDE = 0.6  # the share of the free reach by which a longer way may still fall short of that
_BLIND = 2.0  # how much more an unseen stretch counts in choosing between two ways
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


class _Ways(NamedTuple):
    """Ways back from port `target` to `node`, where they enter port `first`. `path` indexes a list."""

    target: np.ndarray
    first: np.ndarray
    node: np.ndarray
    length: np.ndarray
    effort: np.ndarray
    path: np.ndarray

    def only(self, rows: np.ndarray) -> _Ways:
        return _Ways(*(column[rows] for column in self))


def find_routes(field: Field, network: Network, ports: Ports) -> tuple[Routes, Routes]:
    """The routes from other segments, and those from nodes on a soma or the border."""
    search = _Search(field, network, ports)
    ways = search.best_ways()
    outer = ways.only(ports.at_border[ways.first] | ports.on_soma[ways.first])
    rows, source = search.ports_at(ways.node)
    fits = ports.ownable[source] & (source != ways.first[rows]) & (source // 2 != ways.target[rows] // 2)
    between = _routes(source[fits], ways.only(rows[fits]), search.paths)
    return between, _routes(outer.first, outer, search.paths)


def _routes(source: np.ndarray, ways: _Ways, all_paths: list[Path]) -> Routes:
    paths = [all_paths[index] for index in ways.path.tolist()]
    return Routes(source, ways.target, ways.length, paths, *flattened(paths))


def flattened(paths: list[Path]) -> tuple[np.ndarray, np.ndarray]:
    """The ports of all paths end to end, and the index of the path of each."""
    sizes = np.fromiter(map(len, paths), int)
    return np.fromiter(chain.from_iterable(paths), int), np.repeat(np.arange(len(paths)), sizes)


class _Search:
    def __init__(self, field: Field, network: Network, ports: Ports) -> None:
        self.ports, self.place = ports, ports.place / field.unit
        self.node = np.array([segment.nodes for segment in network.segments]).ravel()
        self.by_node = np.argsort(self.node, kind="stable")
        self.starts = np.searchsorted(self.node[self.by_node], np.arange(network.node_count + 1))
        self.paths: list[Path] = [()]

    def ports_at(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For every port at each of the nodes: the index into `nodes`, and the port."""
        counts = self.starts[nodes + 1] - self.starts[nodes]
        rows = np.repeat(np.arange(len(nodes)), counts)
        return rows, self.by_node[np.arange(len(rows)) + (self.starts[nodes + 1] - np.cumsum(counts))[rows]]

    def best_ways(self) -> _Ways:
        """The best way from each ownable port to each node behind it. All grow by a segment at a time."""
        target = np.flatnonzero(self.ports.ownable)
        best = newest = _Ways(target, target, self.node[target], 0.0 * target, 0.0 * target, 0 * target)
        while len(newest.target):
            known = len(best.target)
            ways = _Ways(*map(np.concatenate, zip(best, self._longer(newest), strict=True)))
            key = ways.target * len(self.starts) + ways.node
            order = np.argsort(key, kind="stable")
            starts = np.diff(key[order], prepend=-1) > 0
            group, effort = np.cumsum(starts) - 1, ways.effort[order]
            winners = np.flatnonzero(effort == np.minimum.reduceat(effort, np.flatnonzero(starts))[group])
            kept = order[winners[np.diff(group[winners], prepend=-1) > 0]]
            new = kept[kept >= known]
            steps = zip(ways.first[new].tolist(), ways.path[new].tolist(), strict=True)
            ways.path[new] = len(self.paths) + np.arange(len(new))
            self.paths += [(port, *self.paths[before]) for port, before in steps]
            best, newest = ways.only(kept), ways.only(new)
        return best

    def _longer(self, ways: _Ways) -> _Ways:
        """The ways with one more segment, if they stay within reach and lead back. `path` is the old one."""
        rows, port = self.ports_at(ways.node)
        ways, ports, first = ways.only(rows), self.ports, port ^ 1
        length = ways.length + ports.length[port]
        back = _curves.dot(self.place[ways.target] - self.place[first], ports.heading[ways.target])
        slack = _FREE_REACH * np.where(length < _FREE_REACH, 1 + _FORWARD, _ASIDE)
        fits = (length <= _REACH + ports.hidden[port] + ports.hidden[ways.first]) & (
            port // 2 != ways.target // 2
        )
        effort = ways.effort + ports.length[port] + _BLIND * ports.unseen[port]
        longer = _Ways(ways.target, first, self.node[first], length, effort, ways.path)
        return longer.only(np.flatnonzero(fits & (back >= _FORWARD * length - slack)))
