"""A tree as arrays, cut into branches. Every measurement of neurites starts from this."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import networkx as nx


class Branch(NamedTuple):
    """The stretch from a neurite's start or a branch point to the next branch point or tip.

    Branches and neurites are numbered from 1. `nodes` includes both ends. `start` is the path distance of
    the first node from the neurite's start.
    """

    number: int
    parent: int | None
    neurite: int
    order: int
    nodes: list[int]
    start: float
    length: float


@dataclass(frozen=True, eq=False)
class Arbor:
    """Node i of the arrays is `names[i]` of the tree. `parents` is -1 where no neurite leads to a node.

    The links from a soma to the starts of its neurites are no part of any neurite, as in NeuroM.
    """

    names: list[int]
    points: np.ndarray  # x, y, z
    radii: np.ndarray
    kinds: list[str]
    parents: np.ndarray

    @classmethod
    def of(cls, tree: nx.DiGraph) -> Arbor:
        names = list(tree)
        nodes = [node for _, node in tree.nodes(data=True)]
        index = {name: i for i, name in enumerate(names)}
        values = np.array([(n["x"], n["y"], n["z"], n["radius"]) for n in nodes], float).reshape(-1, 4)
        kinds = [node.get("kind", "dendrite") for node in nodes]
        parents = [-1] * len(names)
        for parent, child in tree.edges:
            if "soma" not in (kinds[index[parent]], kinds[index[child]]):
                parents[index[child]] = index[parent]
        return cls(names, values[:, :3], values[:, 3], kinds, np.array(parents, int))

    @cached_property
    def links(self) -> np.ndarray:
        """The parent and child node of each straight piece of neurite, shape (n, 2)."""
        children = np.flatnonzero(self.parents >= 0)
        return np.column_stack([self.parents[children], children])

    @cached_property
    def steps(self) -> np.ndarray:
        """For each node, the length of the piece that leads to it."""
        lengths = np.linalg.norm(self.points - self.points[self.parents], axis=1)
        return np.where(self.parents >= 0, lengths, 0.0)

    @property
    def length(self) -> float:
        return float(self.steps.sum())

    @cached_property
    def children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in self.names]
        for parent, child in self.links.tolist():
            children[parent].append(child)
        return children

    @cached_property
    def branches(self) -> list[Branch]:
        """All branches, depth first."""
        starts = [i for i in np.flatnonzero(self.parents < 0).tolist() if self.kinds[i] != "soma"]
        branches: list[Branch] = []
        for neurite, start in enumerate(starts, 1):
            waiting: list[tuple[list[int], int | None, int, float]] = [([start], None, 1, 0.0)]
            while waiting:
                nodes, parent, order, distance = waiting.pop()
                while len(after := self.children[nodes[-1]]) == 1:
                    nodes.append(after[0])
                number, length = len(branches) + 1, float(self.steps[nodes[1:]].sum())
                branches.append(Branch(number, parent, neurite, order, nodes, distance, length))
                waiting += [([nodes[-1], c], number, order + 1, distance + length) for c in reversed(after)]
        return branches

    def is_terminal(self, branch: Branch) -> bool:
        return not self.children[branch.nodes[-1]]

    def kind_of(self, branch: Branch) -> str:
        return self.kinds[branch.nodes[-1]]

    def mean_diameter(self, nodes: list[int] | np.ndarray) -> float | None:
        """Over the pieces that lead to these nodes, weighted by length."""
        lengths = self.steps[nodes]
        diameters = self.radii[nodes] + self.radii[self.parents[nodes]]
        return float(diameters @ lengths / lengths.sum()) if lengths.any() else None
