"""The chosen links laid out as strands: smooth curves that each run from a start or a fork to a tip."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from fijisoma.tracing import _curves
from fijisoma.tracing._field import Field
from fijisoma.tracing._links import Links
from fijisoma.tracing._network import LIGHT, RADIUS, Network
from fijisoma.tracing._offers import Kind

_TWIG = 9.0  # units that a last branch must stick out of its parent; spines and noise are shorter
_ROOTED_TWIG = 5.0  # the same when tracing from roots, mostly axons, whose boutons sit on short stalks
_STRAY = 30.0  # units; a shorter piece that belongs to no soma is debris
_OVERSHOOT = 10.0  # units by which a centreline may run past the end of its neurite
_ENDED = 0.5  # of the light before that, under which the neurite has ended
_SMOOTH = 2.5  # units over which a centreline is smoothed; less leaves pixel steps in the length
_JUNCTION = 2.0  # units, beyond the radius, in which a junction pulls the centreline aside
_UNSURE = 0.05  # the weight of such points


class Step(NamedTuple):
    """A strand enters a segment by `port`, as part of `link`."""

    port: int
    link: int


@dataclass(eq=False)
class Strand:
    """`owner` is a soma's label or 0. The strand leaves its `parent` after `fork` of the parent's steps.

    `table` has z, y, x and radius, and `rows` says where each step begins in it.
    """

    owner: int
    parent: Strand | None = None
    fork: int = 0
    steps: list[Step] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    table: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))


Place = tuple[Strand, int]


def lay_strands(view: Field, network: Network, links: Links, chosen: np.ndarray) -> list[Strand]:
    """The strands, parents first."""
    strands = _without_twigs(view, network, _follow(links, chosen))
    if strands:
        _draw(view, network, strands)
    return strands


def _follow(links: Links, chosen: np.ndarray) -> list[Strand]:
    """Walk outward from every start. Links that set out along the same segments share them."""
    kind, source, target = links.kind.tolist(), links.source.tolist(), links.target.tolist()
    leaving = defaultdict(list)
    queue: list[tuple[int, Place | int]] = []
    for link in chosen[np.lexsort((links.cost[chosen], links.kind[chosen]))].tolist():
        if kind[link] <= Kind.BRANCH:
            leaving[source[link]].append(link)
        else:
            queue.append((link, source[link]))
    strands: list[Strand] = []
    onward: dict[tuple[Place | int, int], Place] = {}
    for link, place in queue:
        for port in (*links.paths[link], target[link]):
            if (place, port) not in onward:
                strand = _strand_from(place, strands)
                strand.steps.append(Step(port, link))
                onward[place, port] = strand, len(strand.steps)
            place = onward[place, port]
        queue += [(child, place) for child in leaving[target[link] ^ 1]]
    return strands


def _strand_from(place: Place | int, strands: list[Strand]) -> Strand:
    if isinstance(place, int):
        strands.append(Strand(place))
    elif place[1] == len(place[0].steps):
        return place[0]
    else:
        strands.append(Strand(place[0].owner, *place))
    return strands[-1]


def _without_twigs(view: Field, network: Network, strands: list[Strand]) -> list[Strand]:
    """Drop short last branches. Where a strand itself ends in one, its last child takes over."""
    table, sizes = network.stacked()
    along, (first, last) = _curves.distances(table[:, :3]), _curves.ends(sizes)
    length, twig = (along[last] - along[first]).tolist(), _ROOTED_TWIG if view.rooted else _TWIG
    children: dict[Strand | None, list[Strand]] = defaultdict(list)

    def is_twig(steps: list[Step], shortest: float, before: Step | None) -> bool:
        hidden = 0 if before is None else np.median(network.inward(before.port)[-15:, RADIUS])
        spare = sum(length[step.port // 2] for step in steps) - shortest * view.unit - hidden
        if not 0 <= spare < _OVERSHOOT * view.unit:
            return bool(spare < 0)
        light = np.concatenate([network.inward(step.port)[:, LIGHT] for step in steps])
        return bool(spare < np.argmax(light[::-1] > _ENDED * np.median(light)))

    for strand in reversed(strands):
        if children[strand]:
            heir = max(children[strand], key=lambda child: child.fork)
            if is_twig(strand.steps[heir.fork :], twig, strand.steps[heir.fork - 1]):
                children[strand].remove(heir)
                strand.steps[heir.fork :] = heir.steps
                for child in children[heir]:
                    child.parent, child.fork = strand, child.fork + heir.fork
                    children[strand].append(child)
        elif is_twig(
            strand.steps,
            twig if strand.owner or strand.parent else _STRAY,
            strand.parent.steps[strand.fork - 1] if strand.parent else None,
        ):
            continue
        children[strand.parent].append(strand)
    kept = children[None][::-1]
    for strand in kept:
        kept += children[strand][::-1]
    return kept


def _draw(view: Field, network: Network, strands: list[Strand]) -> None:
    """Smooth each strand as a whole, so that it passes its junctions straight."""
    pieces = [[network.inward(step.port) for step in strand.steps] for strand in strands]
    tables = [piece[min(k, 1) :] for group in pieces for k, piece in enumerate(group)]
    table, lengths = np.concatenate(tables), np.array([len(rows) for rows in tables])
    sizes = np.array([sum(len(piece) - 1 for piece in group) + 1 for group in pieces])
    first, last = _curves.ends(sizes)
    joints = np.setdiff1d(np.cumsum(lengths) - 1, last)
    joints = np.concatenate(
        [[-np.inf], np.union1d(joints, first[[s.parent is not None for s in strands]]), [np.inf]]
    )
    index = np.arange(len(table))
    after = np.searchsorted(joints, index)
    clear = np.minimum(index - joints[after - 1], joints[after] - index)
    weights = np.where(clear < table[:, RADIUS] + _JUNCTION * view.unit, _UNSURE, 1.0)
    weights[first] = weights[last] = 1.0
    points = _curves.smooth(table[:, :3], sizes, span=_SMOOTH * view.unit, weights=weights)
    radius = _curves.smooth(table[:, RADIUS], sizes, span=2 * _SMOOTH * view.unit, weights=weights, order=1)
    table = np.column_stack([np.clip(points, 0, view.extent), radius, table[:, LIGHT]])
    for strand, group, rows in zip(strands, pieces, _curves.parted(table, sizes), strict=True):
        strand.table = rows[: len(rows) - _overshoot(rows[:, LIGHT], round(_OVERSHOOT * view.unit)), :LIGHT]
        strand.rows = list(accumulate((len(piece) - 1 for piece in group[:-1]), initial=0))


def _overshoot(light: np.ndarray, reach: int) -> int:
    """The rows by which the long filters have carried a bright neurite on past its end."""
    if len(light) <= 2 * reach:
        return 0
    return int(np.argmax(light[: -reach - 1 : -1] > _ENDED * light[-2 * reach : -reach].min()))
