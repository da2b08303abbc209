"""Strands as networkx trees, in pixel and plane indices."""

from __future__ import annotations

from itertools import pairwise

import networkx as nx
import numpy as np

from fijisoma._neuron import ROOT
from fijisoma.tracing import _curves
from fijisoma.tracing._field import Field
from fijisoma.tracing._strands import Strand

_NODE_SPACING = 3.0  # units; closer nodes make larger files and no better lengths
_APART = 0.25  # pixels; SWC readers refuse nodes that all but coincide


def build_trees(field: Field, strands: list[Strand]) -> tuple[dict[int, nx.DiGraph], list[nx.DiGraph]]:
    """A tree for each soma, and the trees that belong to none."""
    trees = {label: nx.DiGraph() for label in field.bodies}
    for label, body in field.bodies.items():
        _add(field, trees[label], np.array([[*body.centre, body.radius]]), None, "soma")
    unassigned: list[nx.DiGraph] = []
    placed: dict[Strand, tuple[nx.DiGraph, int, np.ndarray]] = {}
    for strand in strands:
        rows, parent = _resampled(strand.table, _NODE_SPACING * field.unit), None
        if strand.parent is not None:
            tree, first, points = placed[strand.parent]
            parent = _fork(tree, first, points, rows[0, :3])
            rows = _beyond(rows, points[parent - first])
        elif strand.owner:
            tree, parent = trees[strand.owner], ROOT
        else:
            unassigned.append(tree := nx.DiGraph())
        placed[strand] = tree, len(tree), rows[:, :3]
        _add(field, tree, rows, parent, "dendrite")
    return trees, unassigned


def _resampled(table: np.ndarray, spacing: float) -> np.ndarray:
    along = _curves.distances(table[:, :3])
    places = np.linspace(0, along[-1], max(round(along[-1] / spacing), 2) + 1)
    return np.column_stack([np.interp(places, along, column) for column in table.T])


def _fork(tree: nx.DiGraph, first: int, points: np.ndarray, start: np.ndarray) -> int:
    """The parent strand's nearest node that has room for another child."""
    nearest = first + np.argsort(_curves.norm(points - start), kind="stable")
    return next(node for node in nearest.tolist() if len(tree[node]) < 2)


def _beyond(rows: np.ndarray, fork: np.ndarray) -> np.ndarray:
    """A branch's rows without the first, whose place the fork takes."""
    return rows[1:] if np.linalg.norm(rows[1, :3] - fork) > _APART else rows[2:]


def _add(field: Field, tree: nx.DiGraph, rows: np.ndarray, parent: int | None, kind: str) -> None:
    nodes = range(len(tree), len(tree) + len(rows))
    tree.add_nodes_from(
        (node, {"x": x, "y": y, "z": z / field.z_scale, "radius": radius, "kind": kind})
        for node, (z, y, x, radius) in zip(nodes, rows.tolist(), strict=True)
    )
    if parent is not None:
        tree.add_edge(parent, nodes[0])
    tree.add_edges_from(pairwise(nodes))
