"""What each link costs: a weighted sum of its terms, which is high where neurites seldom do such a thing."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.resources import files

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from fijisoma.tracing._offers import Kind, Offer, Terms, ending_terms, neglect_terms
from fijisoma.tracing._ports import Ports
from fijisoma.tracing._routes import Path, flattened

Weights = dict[str, dict[str, float]]

_WINDING = 0.25  # what turns and ends cost when tracing from roots; axons in tissue wind more than dendrites
_LONE = 60.0  # added to every other origin when tracing from roots, so that all that connects is theirs
_REBATE = 0.7  # of the cheapest link into a segment, which every way through it must pay anyhow
_TOLL = 0.01  # for each unit of a way, so that the nearer soma wins a tie
_HOPELESS = 15.0  # a difference between two ways beyond which more says nothing


@dataclass(frozen=True, eq=False)
class Links:
    """Each link leads into port `target`: from port `source`, from the soma of that label, or from nowhere.

    `ending` is the cost, for each port, of a neurite that stops there. `neglect` is that of leaving the
    port's segment out of every neurite. `rooted` links lead from root points, and not from somas.
    """

    kind: np.ndarray
    source: np.ndarray
    target: np.ndarray
    cost: np.ndarray
    paths: list[Path]
    ending: np.ndarray
    neglect: np.ndarray
    rooted: bool = False

    @cached_property
    def passages(self) -> tuple[np.ndarray, np.ndarray]:
        """For each step of each path: its segment, and its link."""
        ports, links = flattened(self.paths)
        return ports // 2, links

    def only(self, rows: np.ndarray) -> Links:
        kept = {name: getattr(self, name)[rows] for name in ("kind", "source", "target", "cost")}
        return replace(self, paths=[self.paths[row] for row in rows.tolist()], **kept)


def propose_links(offers: list[Offer], ports: Ports, *, rooted: bool) -> Links:
    weights = _shipped_weights()
    links = priced(offers, ports, weights)
    if rooted:
        links.cost[links.kind <= Kind.BRANCH] *= _WINDING
        links.cost[links.kind >= Kind.BORDER] += _LONE
        links.ending[:] *= _WINDING
    reach = reach_terms(links, ports)
    links.cost[:] += price(weights["REACH"], reach)
    return replace(links, rooted=rooted)


@cache
def _shipped_weights() -> Weights:
    return json.loads(files("fijisoma.tracing").joinpath("weights.json").read_text("utf-8"))["weights"]


def priced(offers: list[Offer], ports: Ports, weights: Weights) -> Links:
    """All the offered links, at the cost of their own terms. The weights of ANY serve every kind."""
    return Links(
        kind=np.concatenate([np.full(len(offer.target), offer.kind) for offer in offers]),
        source=np.concatenate([offer.source for offer in offers]),
        target=np.concatenate([offer.target for offer in offers]),
        cost=np.concatenate([price(weights["ANY"] | weights[o.kind.name], o.terms) for o in offers]),
        paths=[path for offer in offers for path in offer.paths],
        ending=price(weights["END"], ending_terms(ports)),
        neglect=price(weights["NEGLECT"], neglect_terms(ports)),
    )


def price(weights: dict[str, float], terms: Terms) -> np.ndarray:
    return np.asarray(sum(weights[name] * value for name, value in terms.items()))


def reach_terms(links: Links, ports: Ports) -> Terms:
    """How much harder it is to get from a soma or the border to each link's target by that link."""
    kind, target, outside = links.kind, links.target, len(ports.length)
    least = np.full(outside // 2, np.inf)
    np.minimum.at(least, target // 2, links.cost)
    toll = np.maximum(links.cost - least[target // 2] * _REBATE + _TOLL * ports.length[target], 1e-3)
    start = np.where(kind <= Kind.BRANCH, links.source ^ 1, outside)
    order = np.flatnonzero(kind != Kind.ORPHAN)
    order = order[np.argsort(toll[order], kind="stable")]
    order = order[np.unique(start[order] * (outside + 1) + target[order], return_index=True)[1]]
    graph = sparse.csr_array((toll[order], (start[order], target[order])), (outside + 1,) * 2)
    reach = np.minimum(dijkstra(graph, indices=outside), 1e6)
    best = np.minimum(reach[target], reach[target ^ 1])
    return {
        "against": np.minimum(reach[target] - best, _HOPELESS) / 10,
        "inward": reach[start] > reach[target],
        "detour": np.clip(reach[start] + toll - reach[target], 0, _HOPELESS) / 10 * (kind != Kind.ORPHAN),
    }
