"""Guesses at where a neurite goes on unseen: across a faint stretch, onto another neurite, into a soma."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from fijisoma.tracing import _curves
from fijisoma.tracing._field import Field
from fijisoma.tracing._network import EVIDENCE, Network, Segment

_AIM = 12.0  # units of a dead end that give its direction
_TO_SIDE = 14.0  # units from a dead end to the neurite or soma that it may have left
_TO_TIP = 36.0  # units between two dead ends; longer follows fainter neurites and joins more strangers
_CONE = 0.6  # radians by which a gap may turn from a dead end's direction


def bridge_gaps(field: Field, network: Network) -> None:
    """Add a gap segment wherever a dead end points at something near."""
    at = network.ports_at()
    ports = [found[0] for node, found in at.items() if len(found) == 1 and node not in network.contacts]
    if not ports:
        return
    tables = [network.inward(port) for port in ports]
    rows = np.array([table[0] for table in tables])
    behind = np.array([table[min(int(_AIM * field.unit), len(table) - 1), :3] for table in tables])
    tips, aims = rows[:, :3], _curves.unit(rows[:, :3] - behind)
    nodes = [network.node(port) for port in ports]
    targets = [(a, nodes[b], tips[b]) for a, b in _facing(tips, aims, field.unit)]
    for tip, label, point in _somas_ahead(field, tips, aims):
        network.contacts[node := network.new_node()] = label
        targets.append((tip, node, point))
    points = network.stacked()[0][:, :3]
    sources, hits = _sides_ahead(points, tips, aims, field.unit)
    targets += zip(sources.tolist(), network.cut(hits), points[hits], strict=True)
    joined = set()
    for tip, node, point in targets:
        if node != nodes[tip] and (pair := frozenset((node, nodes[tip]))) not in joined:
            joined.add(pair)
            network.segments.append(gap_segment(field, (nodes[tip], node), rows[tip], point))


def gap_segment(field: Field, nodes: tuple[int, int], row: np.ndarray, target: np.ndarray) -> Segment:
    """A straight gap from a row of a segment's table to a point."""
    points = _curves.line(row[:3], target)
    table = np.tile(row, (len(points), 1))
    table[:, :3], table[:, EVIDENCE] = points, field.nearest(field.evidence, points)
    return Segment(nodes, table, gap=True)


def _facing(tips: np.ndarray, aims: np.ndarray, unit: float) -> list[list[int]]:
    pairs = cKDTree(tips).query_pairs(_TO_TIP * unit, output_type="ndarray")
    a, b = pairs.T
    chord = tips[b] - tips[a]
    cone = _CONE + 2 * unit / np.maximum(_curves.norm(chord), unit)
    chord = _curves.unit(chord)
    facing = (_curves.angle(aims[a], chord) < cone) & (_curves.angle(aims[b], -chord) < cone)
    return sorted(pairs[facing].tolist())


def _somas_ahead(field: Field, tips: np.ndarray, aims: np.ndarray) -> list[tuple[int, int, np.ndarray]]:
    rays = tips[:, None] + np.arange(1, _TO_SIDE * field.unit)[:, None] * aims[:, None]
    labels = field.nearest(field.somas, rays)
    first = (labels > 0).argmax(axis=1)
    return [(t, int(labels[t, first[t]]), rays[t, first[t]]) for t in np.flatnonzero(labels.any(axis=1))]


def _sides_ahead(
    points: np.ndarray, tips: np.ndarray, aims: np.ndarray, unit: float
) -> tuple[np.ndarray, np.ndarray]:
    """The tips that point at a neurite, and the point that each would meet."""
    near = cKDTree(tips).sparse_distance_matrix(
        cKDTree(points, balanced_tree=False), _TO_SIDE * unit, output_type="ndarray"
    )
    turn = _curves.angle(aims[near["i"]], _curves.unit(points[near["j"]] - tips[near["i"]]))
    near, turn = near[turn < 1.5 * _CONE], turn[turn < 1.5 * _CONE]
    near = near[np.lexsort((near["j"], near["v"] * (1 + (turn / _CONE) ** 2), near["i"]))]
    sources, first = np.unique(near["i"], return_index=True)
    return sources, near["j"][first]
