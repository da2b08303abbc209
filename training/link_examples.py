"""Simulated fields as the tracer sees them, with the harm that each possible link would do."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from fijisoma.simulate._canvas import Canvas
from fijisoma.simulate._cells import STEP, Branch, Dish, Soma
from fijisoma.simulate._culture import populate
from fijisoma.simulate._microscope import photograph
from fijisoma.simulate._style import Style
from fijisoma.tracing import _curves
from fijisoma.tracing._field import Field
from fijisoma.tracing._gaps import bridge_gaps
from fijisoma.tracing._network import Network, measure_network
from fijisoma.tracing._offers import Kind, Offer, make_offers
from fijisoma.tracing._ports import Ports, describe_ports
from fijisoma.tracing._skeleton import find_skeleton
from fijisoma.tracing._trace import survey
from training.fields import Dice, as_saved, filled, stained

_NEAR = 2.0  # units, beyond its radius, within which a segment lies on a true neurite
_ALIGNED = 0.75  # the cosine between a segment and the true neurite that it follows
_LEEWAY = 45.0  # units by which the true way between two anchors may be longer than a link's path
_LENGTH_PER_ERROR = 35.0  # units of missed or invented neurite that do the harm of one wrong link
_TWIG = 12.0  # units; it matters little whose so short a dead end is
_STRANGER = 0.3  # the worth of a neurite that belongs to no soma


class Example(NamedTuple):
    """`harm` is that of each offered link, and `gain` that of explaining each port's segment."""

    offers: list[Offer]
    ports: Ports
    harm: np.ndarray
    gain: np.ndarray


class Spot(NamedTuple):
    """A point of a true branch, `along` pixels from where its tree starts."""

    owner: int
    branch: Branch
    along: float


@dataclass
class RecordingCanvas(Canvas):
    """Keeps every branch that it draws, with its soma's label or 0."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.branches: list[tuple[int, Branch]] = []

    def add_neuron(self, soma: Soma, label: int) -> None:
        super().add_neuron(soma, label)
        self.branches += [(label, branch) for branch in soma.branches]

    def add_neurites(self, branches: list[Branch], *, is_foreground: bool = True) -> None:
        super().add_neurites(branches, is_foreground=is_foreground)
        self.branches += [(0, branch) for branch in branches if is_foreground]


def example_of(seed: int) -> Example | None:
    canvas, image = _culture(Dice(np.random.default_rng(seed)))
    field = survey(image, canvas.somas[0], 1.0, ())
    network = measure_network(field, find_skeleton(field, field.evidence > 1))
    bridge_gaps(field, network)
    if not network.segments:
        return None
    ports = describe_ports(field, network)
    offers, truth = make_offers(field, network, ports), Truth(canvas.branches, field, ports)
    harm = np.concatenate([truth.harm_of(offer) for offer in offers])
    return Example(offers, ports, harm, truth.gain_of(network))


def _culture(d: Dice) -> tuple[RecordingCanvas, np.ndarray]:
    """Hubs, grazers and fascicles are left out: they start from nowhere, so they have no true parent."""
    style = filled(d) if d.chance(0.12) else stained(d)
    style = replace(style, hubs=0, grazers=0, fascicles=0, unstained=0, mesh=d.sometimes(0.3, 3, 20))
    if d.chance(0.35):
        style = Style(
            photons=d.log(10, 200), branching=d.even(0.15, 0.5), wander=d.even(0.15, 0.5),
            fading=d.even(0.2, 1), addition=d.even(0, 1), passers=d.log(1, 6),
        )  # fmt: skip
    if d.chance(0.7):  # real dendrites are less orderly
        style = replace(
            style, fork_angle=(0.25, d.even(1.2, 1.9)), thinning=(0.3, 1.0), flicker=d.even(0.1, 0.35),
            branching=d.even(0.3, 0.8), wander=d.even(0.3, 0.8), reach=(1.5, 7), primaries=(4, 10),
            slant=d.even(0.2, 0.55), first_fork=0.01, radius=(0.015, d.even(0.07, 0.14)),
            flare=(0, d.log(0.02, 0.2)), neurite_brightness=(0.25, 1.3),
        )  # fmt: skip
    diameter = d.log(22, 70)
    side = int(diameter * d.even(8, 11))
    dish = Dish(np.array([0.0, side - 1, side - 1]), diameter, style, d.rng)
    canvas = RecordingCanvas(dish, (1, side, side), 1.0)
    populate(canvas, int(d.log(1.5, 8)))
    image = photograph(canvas.light, dish, 1.0)[0]
    return canvas, as_saved(image, d) if d.chance(0.4) else image


class Truth:
    def __init__(self, branches: list[tuple[int, Branch]], field: Field, ports: Ports) -> None:
        self.branches, self.field, self.ports = branches, field, ports
        sizes = np.array([len(branch.points) for _, branch in branches])
        points = np.concatenate([branch.points for _, branch in branches]) * [0, 1, 1]
        self.search, self.tangents = cKDTree(points), _curves.tangents(points, sizes)
        self.number = np.repeat(np.arange(len(sizes)), sizes)
        self.along = np.concatenate([_start(b) + STEP * np.arange(len(b.points)) for _, b in branches])
        self.reach = np.concatenate([branch.radii for _, branch in branches]) + _NEAR * field.unit
        self.outward, self.inward = (
            [self._spots(p, way) for p in range(len(ports.length))] for way in (1, -1)
        )

    def harm_of(self, offer: Offer) -> np.ndarray:
        rows = zip(offer.source.tolist(), offer.target.tolist(), offer.paths, strict=True)
        is_twig = self.ports.dead_end[offer.target ^ 1] & (self.ports.length[offer.target] < _TWIG)
        return np.array([self._harm(offer.kind, *row) for row in rows], float) * ~is_twig

    def gain_of(self, network: Network) -> np.ndarray:
        table, sizes = network.stacked()
        distance, row = self.search.query(table[:, :3])
        is_owned = np.array([owner > 0 for owner, _ in self.branches])[self.number[row]]
        worth = np.where(distance < self.reach[row], np.where(is_owned, 1, _STRANGER), -1)
        mean = np.add.reduceat(worth, _curves.ends(sizes)[0]) / sizes
        return np.repeat(mean, 2) * self.ports.length * self.ports.ownable / _LENGTH_PER_ERROR

    def _spots(self, port: int, way: int) -> list[Spot]:
        """The true branches that run through a port's anchor, into its segment (1) or out of it (-1)."""
        if not self.ports.ownable[port]:
            return []
        anchor = self.ports.anchor[port]
        rows = np.array(self.search.query_ball_point(anchor, self.reach.max()), int)
        distance = _curves.norm(self.search.data[rows] - anchor)
        fits = (distance < self.reach[rows]) & (
            way * self.tangents[rows] @ self.ports.heading[port] > _ALIGNED
        )
        rows = rows[fits][np.argsort(distance[fits])]
        rows = rows[np.unique(self.number[rows], return_index=True)[1]]
        return [Spot(*self.branches[self.number[row]], self.along[row]) for row in rows]

    def _harm(self, kind: Kind, source: int, target: int, path: tuple[int, ...]) -> float:
        """0 for a true link, and 1 for one that gives a neurite to the wrong soma."""
        spots = self.outward[target]
        owners = {spot.owner for spot in spots or self.inward[target]}
        if not owners:
            return 0.0  # the gain of the segment says it all
        limit = (sum(self.ports.length[port] for port in path) + _LEEWAY) * self.field.unit
        if kind == Kind.SOMA:
            is_true = any(spot.owner == source and spot.along < limit for spot in spots)
            return 0.0 if is_true else 0.5 if source in owners else 1.5
        if kind >= Kind.BORDER:
            is_true = any(not spot.owner and spot.along < limit for spot in spots)
            return 0.0 if is_true else 0.2 if 0 in owners else 1.0
        if any(_leads(first, second, limit) for first in self.inward[source] for second in spots):
            return 0.0
        before = {spot.owner for spot in self.inward[source] or self.outward[source]}
        return 0.4 if owners & before or not before else 1.0


def _start(branch: Branch) -> float:
    return 0.0 if branch.parent is None else _start(branch.parent) + STEP * branch.fork


def _leads(first: Spot, second: Spot, limit: float) -> bool:
    """Whether the second spot lies a short way beyond the first."""
    branch, leaves = second.branch, second.along
    while branch is not first.branch and branch.parent is not None:
        branch, leaves = branch.parent, _start(branch)
    return branch is first.branch and first.along < leaves + 5 and second.along - first.along < limit
