"""Every way in which a segment could get its parent, each described by named terms.

The terms are features for the weights that `training.links` learns. The numbers in them only bring each to
about the range 0 to 1 and cap it, so that one bad measure decides nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.spatial import cKDTree

from fijisoma.tracing import _curves
from fijisoma.tracing._field import Field
from fijisoma.tracing._network import Network
from fijisoma.tracing._ports import Ports
from fijisoma.tracing._routes import Path, Routes, find_routes

Terms = dict[str, np.ndarray | float]
WayTerms = dict[str, np.ndarray]

_DIRECT = 20.0  # units of other segments that a branch may run along before it leaves them
_TOUCHING = 1.4  # summed radii between the centres of somas whose neurites may run over each other


class Kind(IntEnum):
    CONTINUE = 0
    BRANCH = 1
    SOMA = 2
    BORDER = 3
    ORPHAN = 4


@dataclass(frozen=True, eq=False)
class Offer:
    """Links of one kind, before they are priced."""

    kind: Kind
    source: np.ndarray
    target: np.ndarray
    paths: list[Path]
    terms: Terms

    def only(self, rows: np.ndarray) -> Offer:
        terms = {
            name: value if isinstance(value, float) else value[rows] for name, value in self.terms.items()
        }
        return Offer(
            self.kind, self.source[rows], self.target[rows], [self.paths[row] for row in rows.tolist()], terms
        )


def make_offers(field: Field, network: Network, ports: Ports) -> list[Offer]:
    between, outer = find_routes(field, network, ports)
    way_between, way_in = _way(ports, between), _way(ports, outer)
    offers = [
        _continuations(field, ports, between, way_between),
        _branches(ports, between, way_between),
        _soma_starts(field, network, ports, outer, way_in),
        _entries(ports, outer, way_in),
        _orphans(ports),
    ]
    for offer in offers:
        offer.terms.update(_taper(ports, offer.target))
    return offers


def _soft(value: np.ndarray) -> np.ndarray:
    """Square for small values and proportional for large ones."""
    return np.sqrt(1 + value**2) - 1


def _over(value: np.ndarray) -> np.ndarray:
    return np.maximum(value, 0)


def _taper(ports: Ports, target: np.ndarray) -> Terms:
    return {
        "brightening": np.clip(ports.light[target ^ 1] - ports.light[target], -1, 1),
        "widening": np.clip(ports.width[target ^ 1] - ports.width[target], -0.5, 0.5),
    }


def _way(ports: Ports, routes: Routes) -> WayTerms:
    """What a route runs over on its way to the target."""
    steps = routes.steps
    seen = (ports.length - ports.unseen - ports.hidden)[steps] / 10
    mass = ports.light + ports.width
    fainter = mass[routes.target[routes.owners]] - mass[steps]
    unseen, hidden = routes.total(ports.unseen[steps]) / 10, routes.total(ports.hidden[steps]) / 10
    return {
        "far": routes.total(seen),
        "apart": np.log1p(routes.total(seen)),
        "shared": routes.total(seen * ports.ownable[steps]),
        "squeezed": routes.total(seen * np.clip(fainter + 0.2, 0, 1)),
        "unseen": unseen,
        "gap": np.minimum(4 * unseen, 1),
        "unseen_bright": unseen * np.clip(ports.light[routes.target] + 1, 0, 2),
        "hidden": hidden,
        "under_soma": np.minimum(hidden, 1),
    }


def _continuations(field: Field, ports: Ports, routes: Routes, way: WayTerms) -> Offer:
    a, b = routes.source, routes.target
    before, after, chord = -ports.heading[a], ports.heading[b], ports.anchor[b] - ports.anchor[a]
    span = np.maximum(_curves.norm(chord) / field.unit, 2.0)
    vague = 1 / ports.stretch[a] ** 2 + 1 / ports.stretch[b] ** 2
    turn = _curves.angle(before, after)
    offset = _curves.angle(_curves.unit(before + after), _curves.unit(chord))
    brighter, wider = ports.light[b] - ports.light[a], ports.width[b] - ports.width[a]
    terms: Terms = {
        "base": 1.0,
        "turn": np.log1p(turn**2 / (0.006 * span + 6 * vague)),
        "offset": np.log1p(offset**2 / (0.001 * span + 1.5 * vague + (2.6 / span) ** 2)),
        "kink": _soft(_curves.angle(-ports.nose[a], ports.nose[b]) / 0.4),
        "reversal": _over(turn - 1.2),
        "detour": np.clip(routes.length - _curves.norm(ports.place[b] - ports.place[a]) / field.unit, 0, 10)
        / 5,
        "brighter": np.log1p(_over(brighter / 0.2) ** 2),
        "dimmer": np.log1p(_over(-brighter / 0.2) ** 2),
        "wider": np.log1p(_over(wider / 0.15) ** 2),
        "thinner": np.log1p(_over(-wider / 0.15) ** 2),
    }
    return Offer(Kind.CONTINUE, a, b, routes.paths, terms | way)


def _branches(ports: Ports, routes: Routes, way: WayTerms) -> Offer:
    a, b = routes.source, routes.target
    turn = _curves.angle(-ports.heading[a], ports.heading[b])
    brighter, wider = ports.light[b] - ports.light[a], ports.width[b] - ports.width[a]
    terms: Terms = {
        "base": 1.0,
        "parallel": _over(0.5 - turn),
        "sideways": np.clip(turn - 0.9, 0, 0.7),
        "backward": np.clip(turn - 1.6, 0, 0.7),
        "brighter": np.clip(brighter + 0.1, 0, 1.2),
        "dimmer": np.clip(-brighter - 0.6, 0, 1),
        "wider": np.clip(wider + 0.05, 0, 0.6),
    }
    direct = routes.total((ports.ownable * ports.length)[routes.steps]) <= _DIRECT
    return Offer(Kind.BRANCH, a, b, routes.paths, terms | way).only(np.flatnonzero(direct))


def _soma_starts(field: Field, network: Network, ports: Ports, routes: Routes, way: WayTerms) -> Offer:
    """Starts on the soma that a route touches, or on a neighbour whose neurite runs over that soma."""
    touched = np.array([network.contacts.get(network.node(port), 0) for port in routes.source.tolist()], int)
    labels = np.array(list(field.bodies), int)
    centres = np.array([body.centre for body in field.bodies.values()]).reshape(-1, 3)
    radii = np.array([body.radius for body in field.bodies.values()])
    route = np.flatnonzero(touched)
    body = np.searchsorted(labels, touched[route])
    if len(labels) > 1 and not field.rooted:
        apart, neighbours = cKDTree(centres).query(centres, [2, 3][: len(labels) - 1])
        again, which = np.nonzero((apart < _TOUCHING * (radii[:, None] + radii[neighbours]))[body])
        route, body = (
            np.concatenate([route, route[again]]),
            np.concatenate([body, neighbours[body[again], which]]),
        )
    b, own = routes.target[route], labels[body] == touched[route]
    door = ports.place[routes.source[route]]
    outward = _curves.unit(door - centres[body])
    chord = _curves.unit(ports.anchor[b] - door)
    terms: Terms = {
        "base": 1.0,
        "slant": _soft(_curves.angle(outward, chord) / 0.3),
        "turn": _soft(_curves.angle(chord, ports.heading[b]) / 0.3),
        "dim": np.clip(0.6 - ports.light[b], 0, 2),
        "thin": np.clip(0.4 - ports.width[b], 0, 1),
        "flare": np.clip(
            ports.width[routes.source[route]] + ports.flare[routes.source[route]] - ports.width[b], -0.2, 0.5
        ),
        "aslant": np.minimum(
            _curves.angle(_curves.unit(ports.anchor[b] - centres[body]), ports.heading[b]), 1.5
        ),
        "neighbour": ~own,
        "beyond": ~own * _over(_curves.norm(door - centres[body]) / radii[body] - 1),
    }
    terms |= {name: value[route] for name, value in way.items()}
    if field.rooted:
        terms = {"far": terms["far"]}
    return Offer(Kind.SOMA, labels[body], b, [routes.paths[index] for index in route], terms)


def _entries(ports: Ports, routes: Routes, way: WayTerms) -> Offer:
    route = np.flatnonzero(ports.at_border[routes.source])
    b = routes.target[route]
    terms: Terms = {
        "base": 1.0,
        "dim": np.clip(-ports.light[b], 0, 2),
        "thick": np.clip(ports.width[b], 0, 1),
    }
    terms |= {name: value[route] for name, value in way.items()}
    return Offer(Kind.BORDER, np.zeros_like(b), b, [routes.paths[index] for index in route], terms)


def _orphans(ports: Ports) -> Offer:
    b = np.flatnonzero(ports.ownable)
    terms: Terms = {"base": 1.0, "attached": ~ports.dead_end[b]}
    return Offer(Kind.ORPHAN, np.zeros_like(b), b, [()] * len(b), terms)


def ending_terms(ports: Ports) -> Terms:
    inside = ~ports.at_border
    return {
        "attached": inside & ~ports.dead_end & ~ports.on_soma,
        "on_soma": inside & ports.on_soma,
        "free": inside & ports.dead_end,
        "bright": inside * np.clip(ports.light + 0.5, 0, 1.5),
        "wide": inside * np.clip(ports.width + 0.1, 0, 0.7),
    }


def neglect_terms(ports: Ports) -> Terms:
    other = np.arange(len(ports.light)) ^ 1
    light = (ports.light + ports.light[other]) / 2
    terms = {
        "worth": ports.worth / 10,
        "faint": ports.faint / 10,
        "length": ports.length / 10,
        "lopsided": ports.lopsided / 10,
        "dim": ports.length / 10 * np.clip(-1.5 - light, 0, 1.5),
        "bright": ports.length / 10 * np.clip(light + 1.2, 0, 1.2),
        "twig": ports.dead_end | ports.dead_end[other],
    }
    return {name: value * ports.ownable for name, value in terms.items()}
