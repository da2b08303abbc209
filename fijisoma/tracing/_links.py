"""Every way in which a segment could get its parent, with what it costs.

A cost is roughly minus the logarithm of how often neurites do such a thing. It is a weighted sum of
named terms; the weights are in `_weights`.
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
from fijisoma.tracing._weights import WEIGHTS

Terms = dict[str, np.ndarray | float]


class Kind(IntEnum):
    CONTINUE = 0
    BRANCH = 1
    SOMA = 2
    BORDER = 3
    ORPHAN = 4


@dataclass(frozen=True, eq=False)
class Links:
    """Each link leads into port `target`: from port `source`, from the soma of that label, or from nowhere.

    `ending` is the cost, for each port, of a neurite that stops there. `neglect` is that of leaving the
    port's segment out of every neurite.
    """

    kind: np.ndarray
    source: np.ndarray
    target: np.ndarray
    cost: np.ndarray
    paths: list[Path]
    ending: np.ndarray
    neglect: np.ndarray


@dataclass(frozen=True, eq=False)
class Offer:
    """Links of one kind, before they are priced."""

    kind: Kind
    source: np.ndarray
    target: np.ndarray
    paths: list[Path]
    terms: Terms


def propose_links(field: Field, network: Network, ports: Ports) -> Links:
    offers = make_offers(field, network, ports)
    cost = np.concatenate([price(o.kind.name, o.terms | _taper(ports, o.target)) for o in offers])
    kind = np.concatenate([np.full(len(o.target), o.kind) for o in offers])
    source, target = np.concatenate([[o.source, o.target] for o in offers], axis=1)
    paths = [path for offer in offers for path in offer.paths]
    keep = _promising(kind, target, cost)
    return Links(
        kind[keep],
        source[keep],
        target[keep],
        cost[keep],
        [paths[index] for index in keep],
        price("END", ending_terms(ports)),
        price("NEGLECT", neglect_terms(ports)),
    )


def make_offers(field: Field, network: Network, ports: Ports) -> list[Offer]:
    between, outer = find_routes(field, network, ports)
    return [
        _continuations(field, ports, between),
        _branches(field, ports, between),
        _soma_starts(field, network, ports, outer),
        _entries(ports, outer),
        _orphans(ports),
    ]


def price(group: str, terms: Terms) -> np.ndarray:
    weights = WEIGHTS["ANY"] | WEIGHTS[group]
    return np.asarray(sum(weights[name] * value for name, value in terms.items()))


def _promising(kind: np.ndarray, target: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """The few cheapest links of each kind into each port, unless having no parent is cheaper by far."""
    order = np.lexsort((cost, kind, target))
    group = (target * len(Kind) + kind)[order]
    rank = np.arange(len(order)) - np.searchsorted(group, group)
    orphan = np.zeros(target.max(initial=0) + 1)
    orphan[target[kind == Kind.ORPHAN]] = cost[kind == Kind.ORPHAN]
    room = np.where(kind == Kind.CONTINUE, 3.0, 0.0)
    return order[(rank < np.array([6, 4, 3, 1, 1])[kind[order]]) & (cost <= orphan[target] + room)[order]]


def _soft(value: np.ndarray) -> np.ndarray:
    """Square for small values and proportional for large ones, so that one bad measure decides nothing."""
    return np.sqrt(1 + value**2) - 1


def _over(value: np.ndarray) -> np.ndarray:
    return np.maximum(value, 0)


def _taper(ports: Ports, target: np.ndarray) -> Terms:
    mass = ports.light + ports.width
    return {"swelling": np.clip(mass[target ^ 1] - mass[target], -1, 1)}


def _continuations(field: Field, ports: Ports, routes: Routes) -> Offer:
    a, b = routes.source, routes.target
    before, after, chord = -ports.heading[a], ports.heading[b], ports.anchor[b] - ports.anchor[a]
    span = np.maximum(_curves.norm(chord) / field.unit, 2.0)
    vague = 1 / ports.stretch[a] ** 2 + 1 / ports.stretch[b] ** 2
    turn = _curves.angle(before, after) / np.sqrt(0.002 * span + 2 * vague)
    offset = _curves.angle(_curves.unit(before + after), _curves.unit(chord))
    offset /= np.sqrt(0.0003 * span + 0.5 * vague + (1.5 / span) ** 2)
    brighter, wider = ports.light[b] - ports.light[a], ports.width[b] - ports.width[a]
    terms: Terms = {
        "base": 1.0,
        "turn": np.log1p(turn**2 / 3),
        "offset": np.log1p(offset**2 / 3),
        "reversal": _over(_curves.angle(before, after) - 1.2),
        "brighter": _soft(_over(brighter) / 0.2),
        "dimmer": _soft(_over(-brighter) / 0.2),
        "wider": _soft(_over(wider) / 0.15),
        "thinner": _soft(_over(-wider) / 0.15),
        "shared": np.log1p(routes.length / 10),
        "far": routes.length / 10,
        "unseen": routes.unseen / 10,
        "unseen_bright": routes.unseen / 10 * _over(np.minimum(ports.light[a], ports.light[b]) + 1),
    }
    return Offer(Kind.CONTINUE, a, b, routes.paths, terms)


def _branches(field: Field, ports: Ports, routes: Routes) -> Offer:
    a, b = routes.source, routes.target
    turn = _curves.angle(-ports.heading[a], ports.heading[b])
    brighter, wider = ports.light[b] - ports.light[a], ports.width[b] - ports.width[a]
    terms: Terms = {
        "base": 1.0,
        "sideways": np.clip(turn - 0.9, 0, 0.7),
        "backward": np.clip(turn - 1.6, 0, 0.7),
        "brighter": np.clip(brighter + 0.1, 0, 1.2),
        "dimmer": np.clip(-brighter - 0.6, 0, 1),
        "wider": np.clip(wider + 0.05, 0, 0.6),
        "far": routes.length / 10,
        "unseen": routes.unseen / 10,
    }
    return Offer(Kind.BRANCH, a, b, routes.paths, terms)


def _soma_starts(field: Field, network: Network, ports: Ports, routes: Routes) -> Offer:
    """Starts on the soma that a route touches, or on a neighbour whose neurite runs over that soma."""
    touched = np.array([network.contacts.get(network.node(port), 0) for port in routes.source.tolist()], int)
    labels = np.array(list(field.bodies), int)
    centres = np.array([body.centre for body in field.bodies.values()]).reshape(-1, 3)
    radii = np.array([body.radius for body in field.bodies.values()])
    route = np.flatnonzero(touched)
    body = np.searchsorted(labels, touched[route])
    if len(labels) > 1 and field.somas.any():
        apart, neighbours = cKDTree(centres).query(centres, [2, 3][: len(labels) - 1])
        again, which = np.nonzero((apart < 1.4 * (radii[:, None] + radii[neighbours]))[body])
        route, body = (
            np.concatenate([route, route[again]]),
            np.concatenate([body, neighbours[body[again], which]]),
        )
    b, own = routes.target[route], labels[body] == touched[route]
    door = ports.place[routes.source[route]]
    outward = _curves.unit(door - centres[body])
    chord = _curves.unit(ports.anchor[b] - door)
    pointlike = field.nearest(field.somas, centres)[body] == 0 if not field.somas.any() else False
    terms: Terms = {
        "base": 1.0,
        "slant": _soft(_curves.angle(outward, chord) / 0.3),
        "turn": _soft(_curves.angle(chord, ports.heading[b]) / 0.3),
        "dim": np.clip(0.6 - ports.light[b], 0, 2),
        "thin": np.clip(0.4 - ports.width[b], 0, 1),
        "far": routes.length[route] / 10,
        "unseen": routes.unseen[route] / 10,
        "neighbour": ~own,
        "hidden": ~own * _over(_curves.norm(door - centres[body]) / radii[body] - 1),
    }
    if np.any(pointlike):
        terms = {"far": terms["far"]}
    return Offer(Kind.SOMA, labels[body], b, [routes.paths[index] for index in route], terms)


def _entries(ports: Ports, routes: Routes) -> Offer:
    route = np.flatnonzero(ports.at_border[routes.source])
    b = routes.target[route]
    terms: Terms = {"base": 1.0, "far": routes.length[route] / 10, "unseen": routes.unseen[route] / 10}
    return Offer(Kind.BORDER, np.zeros_like(b), b, [routes.paths[index] for index in route], terms)


def _orphans(ports: Ports) -> Offer:
    b = np.flatnonzero(ports.ownable)
    terms: Terms = {"base": 1.0, "attached": ~ports.dead_end[b]}
    return Offer(Kind.ORPHAN, np.zeros_like(b), b, [()] * len(b), terms)


def ending_terms(ports: Ports) -> Terms:
    inside = ~ports.at_border
    return {
        "attached": inside & ~ports.dead_end,
        "bright": inside * np.clip(ports.light + 0.5, 0, 1.5),
        "wide": inside * np.clip(ports.width + 0.1, 0, 0.7),
    }


def neglect_terms(ports: Ports) -> Terms:
    return {"worth": ports.ownable * ports.worth / 10, "length": ports.ownable * ports.length / 10}
