"""The places where strands pass each other, and how sure the way through each was."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from fijisoma._neuron import Crossing
from fijisoma.tracing import _curves
from fijisoma.tracing._field import Field
from fijisoma.tracing._links import Links
from fijisoma.tracing._offers import Kind
from fijisoma.tracing._strands import Strand

_TOUCH = 2.0  # units between centrelines that meet
_SAME_PLACE = 6.0  # units; meetings that are closer are one crossing
_LOOP = 20.0  # units along a strand before it can meet itself
_DECISIVE = 3.0  # the margin of cost that gives a confidence of 0.76


def find_crossings(field: Field, strands: list[Strand], links: Links, chosen: np.ndarray) -> list[Crossing]:
    if not strands:
        return []
    sizes = np.array([len(strand.table) for strand in strands])
    points = np.concatenate([strand.table[:, :3] for strand in strands])
    strand_of = np.repeat(np.arange(len(strands)), sizes)
    meetings = _meetings(points, sizes, strand_of, field.unit)
    margin = _margins_along(strands, sizes, _margins(links, chosen), round(_SAME_PLACE * field.unit))
    crossings = []
    for group in _groups(points[meetings[:, 0]], _SAME_PLACE * field.unit):
        rows = np.unique(meetings[group])
        z, y, x = (points[rows].mean(axis=0) / field.spacing).tolist()
        distinct = np.append(True, (np.diff(rows) > _LOOP * field.unit) | (np.diff(strand_of[rows]) > 0))
        owners = sorted(strands[number].owner for number in strand_of[rows[distinct]])
        confidence = float(np.tanh(max(margin[rows].min(), 0) / _DECISIVE))
        crossings.append(Crossing(x=x, y=y, z=z, neurons=tuple(owners), confidence=confidence))
    return sorted(crossings, key=lambda crossing: (crossing.y, crossing.x))


def _meetings(points: np.ndarray, sizes: np.ndarray, strand_of: np.ndarray, unit: float) -> np.ndarray:
    """A pair of rows for each stretch on which two strands touch, if both come from afar and go on."""
    pairs = cKDTree(points, balanced_tree=False).query_pairs(_TOUCH * unit, output_type="ndarray")
    apart = (np.diff(strand_of[pairs])[:, 0] != 0) | (np.diff(pairs)[:, 0] > _LOOP * unit)
    pairs = np.unique(pairs[apart], axis=0)
    is_end = np.zeros(len(points), bool)
    for end, inward in zip(_curves.ends(sizes), (1, -1), strict=True):
        is_end[(end[:, None] + inward * np.arange(round(_TOUCH * unit))).clip(0, len(points) - 1)] = True
    stretches = _groups(pairs, _SAME_PLACE * unit)
    middles = [group[len(group) // 2] for group in stretches if not is_end[pairs[group]].any()]
    return pairs[np.array(middles, int)]


def _groups(places: np.ndarray, reach: float) -> list[np.ndarray]:
    """The indices of places, grouped by chains of steps no longer than `reach`."""
    if not len(places):
        return []
    near = cKDTree(places).query_pairs(reach, output_type="ndarray")
    graph = sparse.coo_array((np.ones(len(near)), tuple(near.T)), (len(places),) * 2)
    group = connected_components(graph, directed=False)[1]
    return _curves.parted(np.argsort(group, kind="stable"), np.bincount(group))


def _margins_along(
    strands: list[Strand], sizes: np.ndarray, margins: dict[int, float], reach: int
) -> np.ndarray:
    """For each row, the smallest margin of the links that pass within `reach` rows of it."""
    least = np.full(sizes.sum(), np.inf)
    for strand, rows in zip(strands, _curves.parted(least, sizes), strict=True):
        for step, row in zip(strand.steps, strand.rows, strict=True):
            near = rows[max(row - reach, 0) : row + reach + 1]
            np.minimum(near, margins[step.link], out=near)
    return least


def _margins(links: Links, chosen: np.ndarray) -> dict[int, float]:
    """What it would cost to give each chosen link's target another parent, and mend the parent it takes."""
    kind, source, target = links.kind.tolist(), links.source.tolist(), links.target.tolist()
    cost, ending = links.cost.tolist(), links.ending.tolist()
    onward = {source[link]: link for link in chosen.tolist() if kind[link] == Kind.CONTINUE}
    rivals = defaultdict(list)
    is_possible = (links.kind > Kind.BRANCH) | np.isin(links.source, links.target[chosen] ^ 1)
    for link in np.flatnonzero(is_possible & np.isin(links.target, links.target[chosen])).tolist():
        rivals[target[link]].append(link)

    def reattached(link: int, freed: int | None) -> float:
        """The cheapest way to do without a link that takes nothing from others; `freed` needs a child."""
        stop = 0.0 if freed is None else ending[freed]
        options = [cost[r] + stop for r in rivals[target[link]] if kind[r] != Kind.CONTINUE]
        options += [cost[r] for r in rivals[target[link]] if kind[r] == Kind.CONTINUE and source[r] == freed]
        return min(options) - cost[link]

    def change(link: int, rival: int) -> float:
        freed = source[link] if kind[link] == Kind.CONTINUE else None
        extra = cost[rival] - cost[link]
        if kind[rival] == Kind.CONTINUE and source[rival] in onward:
            return extra + reattached(onward[source[rival]], freed)
        extra -= ending[source[rival]] if kind[rival] == Kind.CONTINUE else 0.0
        return extra + (0.0 if freed is None else ending[freed])

    def differs(link: int, rival: int) -> bool:
        """Starting one segment earlier or later on the same way is no other reading."""
        return source[rival] != source[link] and not (
            (kind[rival] <= Kind.BRANCH and source[rival] ^ 1 in links.paths[link])
            or (kind[link] <= Kind.BRANCH and source[link] ^ 1 in links.paths[rival])
        )

    return {
        link: min((change(link, r) for r in rivals[target[link]] if differs(link, r)), default=np.inf)
        for link in chosen.tolist()
    }
