"""Guesses at where a neurite goes on unseen: across a faint stretch, onto another neurite, into a soma."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from fijisoma.tracing import _curves
from fijisoma.tracing._field import Field
from fijisoma.tracing._network import Network, Segment

_AIM = 12.0  # units of a dead end that give its direction
_TO_SIDE = 14.0  # units from a dead end to the neurite that it may have left
_TO_SOMA = 24.0  # the same to a soma, whose glare hides faint neurites for some way
_TO_TIP = 36.0  # units between two dead ends; longer follows fainter neurites and joins more strangers
_OVER_SOMA = 110.0  # units for which a neurite may be hidden by somas, about two of them
_CONE = 0.6  # radians by which a gap may turn from a dead end's direction


def bridge_gaps(field: Field, network: Network) -> None:
    """Add a gap segment wherever a dead end points at something near, and across somas."""
    at = network.ports_at()
    ports = [port for node, here in at.items() if len(here) == 1 or node in network.contacts for port in here]
    if not ports:
        return
    tables = [network.inward(port) for port in ports]
    rows = np.array([table[0] for table in tables])
    behind = np.array([table[min(int(_AIM * field.unit), len(table) - 1), :3] for table in tables])
    tips, aims = rows[:, :3], _curves.unit(rows[:, :3] - behind)
    nodes = [network.node(port) for port in ports]
    touching = np.array([node in network.contacts for node in nodes])
    free = np.flatnonzero(~touching)
    targets = [
        (free[a], nodes[free[b]], tips[free[b]]) for a, b in _facing(tips[free], aims[free], field.unit)
    ]
    for tip, label, point in _somas_ahead(field, tips[free], aims[free]):
        network.contacts[node := network.new_node()] = label
        targets.append((free[tip], node, point))
        touching[free[tip]] = True
    doors = np.flatnonzero(touching)
    if len(doors) and not field.rooted:
        targets += [(a, nodes[b], tips[b]) for a, b in doors[_across_somas(field, tips[doors], aims[doors])]]
    points = network.stacked()[0][:, :3]
    sources, hits = _sides_ahead(points, tips[free], aims[free], field.unit)
    targets += zip(free[sources], network.cut(hits), points[hits], strict=True)
    gaps = {
        frozenset((nodes[tip], node)): (tip, node, point)
        for tip, node, point in targets
        if node != nodes[tip]
    }
    network.segments += [_gap((nodes[tip], node), rows[tip], point) for tip, node, point in gaps.values()]


def _gap(nodes: tuple[int, int], row: np.ndarray, target: np.ndarray) -> Segment:
    """A straight gap from a row of a segment's table to a point."""
    points = _curves.line(row[:3], target)
    table = np.empty((len(points), len(row)))
    table[:, :3], table[:, 3:] = points, row[3:]
    return Segment(nodes, table, gap=True)


def _facing(tips: np.ndarray, aims: np.ndarray, unit: float, reach: float = _TO_TIP) -> np.ndarray:
    """The pairs of tips that point at each other."""
    pairs = cKDTree(tips).query_pairs(reach * unit, output_type="ndarray")
    a, b = pairs.T
    chord = tips[b] - tips[a]
    cone = _CONE + 2 * unit / np.maximum(_curves.norm(chord), unit)
    chord = _curves.unit(chord)
    facing = (_curves.angle(aims[a], chord) < cone) & (_curves.angle(aims[b], -chord) < cone)
    return np.unique(pairs[facing], axis=0)


def _across_somas(field: Field, tips: np.ndarray, aims: np.ndarray) -> np.ndarray:
    """The pairs of facing tips with little but soma between them."""
    pairs = _facing(tips, aims, field.unit, _OVER_SOMA)
    start, chord = tips[pairs[:, 0]], tips[pairs[:, 1]] - tips[pairs[:, 0]]
    samples = start[:, None] + np.linspace(0, 1, 20)[:, None] * chord[:, None]
    bare = (field.nearest(field.somas, samples) == 0).mean(axis=1) * _curves.norm(chord)
    return pairs[bare < 1.5 * _TO_SIDE * field.unit]


def _somas_ahead(field: Field, tips: np.ndarray, aims: np.ndarray) -> list[tuple[int, int, np.ndarray]]:
    rays = tips[:, None] + np.arange(1, _TO_SOMA * field.unit)[:, None] * aims[:, None]
    labels = field.nearest(field.somas, rays)
    first = (labels > 0).argmax(axis=1)
    hits = np.flatnonzero(labels.any(axis=1)).tolist()
    return [(tip, int(labels[tip, first[tip]]), rays[tip, first[tip]]) for tip in hits]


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
