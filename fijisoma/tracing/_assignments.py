"""The user's corrections: a point gives the neurite under it to a soma."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fijisoma.tracing import _curves
from fijisoma.tracing._choice import choose_links
from fijisoma.tracing._field import Field
from fijisoma.tracing._links import Links
from fijisoma.tracing._network import RADIUS, Network
from fijisoma.tracing._offers import Kind
from fijisoma.tracing._ports import Ports

Assignment = tuple[int, Sequence[float]]

_CLICK = 6.0  # units by which a point may miss a neurite's edge
_COMMAND = 1e4  # a reward for a link that outweighs every cost
_THEFT = 3.0  # the cost of leading the way through a segment that another soma has


def obey(
    field: Field,
    network: Network,
    ports: Ports,
    links: Links,
    chosen: np.ndarray,
    wishes: Sequence[Assignment],
) -> tuple[Links, np.ndarray, list[str]]:
    """Choose again, with the cheapest way from each named soma to its point's segment made compulsory."""
    table, sizes = network.stacked()
    segment_of = np.repeat(np.arange(len(sizes)), sizes)
    owners, warnings = _owners(links, chosen), []
    forced: dict[int, int] = {}
    wanted = []
    for label, xyz in wishes:
        offset = (table[:, :3] - field.point(xyz))[:, 3 - len(xyz) :]
        miss = np.where(ports.ownable[2 * segment_of], _curves.norm(offset), np.inf)
        if label not in field.bodies or miss.min() > _CLICK * field.unit + table[miss.argmin(), RADIUS]:
            warnings.append(ignored(field, label, xyz))
            continue
        segment = int(segment_of[miss.argmin()])
        wanted.append((label, xyz, segment))
        way = _cheapest_way(links, chosen, owners, forced, label, segment)
        if not way and segment not in forced:
            nearer = _curves.norm(
                ports.place[2 * segment : 2 * segment + 2] - field.bodies[label].centre
            ).argmin()
            links, way = _with_start(links, label, 2 * segment + int(nearer)), [len(links.cost)]
            warnings.append(
                f"No way leads from soma {label} to the neurite at {_named(xyz)}, so it counts as a primary "
                "neurite of that soma. The stretch between them is not measured."
            )
        forced |= {int(links.target[link]) // 2: link for link in way}
        owners |= {int(links.target[link]) // 2: label for link in way}
    cost = links.cost.copy()
    cost[list(forced.values())] -= _COMMAND
    links = replace(links, cost=cost)
    owners = _owners(links, chosen := choose_links(links))
    warnings += [
        f"The neurite at {_named(xyz)} could not be given to soma {label}. "
        "Is another point on the same stretch?"
        for label, xyz, segment in wanted
        if owners.get(segment) != label
    ]
    return links, chosen, warnings


def ignored(field: Field, label: int, xyz: Sequence[float]) -> str:
    cause = (
        "lies on no neurite; move it onto one"
        if label in field.bodies
        else "names a soma that does not exist"
    )
    return f"The point at {_named(xyz)} for soma {label} was ignored: it {cause}."


def _named(xyz: Sequence[float]) -> str:
    return "(" + ", ".join(f"{value:.0f}" for value in xyz) + ")"


def _owners(links: Links, chosen: np.ndarray) -> dict[int, int]:
    """The soma of each segment that has a parent, or 0."""
    children, queue = defaultdict(list), []
    for kind, source, target in np.column_stack([links.kind, links.source, links.target])[chosen].tolist():
        if kind <= Kind.BRANCH:
            children[source // 2].append(target // 2)
        else:
            queue.append((target // 2, source))
    for segment, owner in queue:
        queue += [(child, owner) for child in children[segment]]
    return dict(queue)


def _cheapest_way(
    links: Links, chosen: np.ndarray, owners: dict[int, int], forced: dict[int, int], label: int, goal: int
) -> list[int]:
    """The links from a soma to a segment. Those already chosen are free, so that little else changes."""
    extra = np.maximum(links.cost, 0) + 1
    extra[chosen] = 0
    inner = np.flatnonzero(links.kind <= Kind.BRANCH)
    inner = inner[np.argsort(links.source[inner], kind="stable")]
    first = np.searchsorted(links.source[inner], np.arange(len(links.ending) + 1))
    starts = np.flatnonzero((links.kind == Kind.SOMA) & (links.source == label))
    queue = sorted((float(extra[link]), [link]) for link in starts.tolist())
    done = set()
    while queue:
        cost, way = heapq.heappop(queue)
        port = int(links.target[way[-1]])
        if port // 2 in done or forced.get(port // 2, way[-1]) != way[-1]:
            continue
        if port // 2 == goal:
            return way
        done.add(port // 2)
        cost += _THEFT * (owners.get(port // 2, 0) not in (0, label))
        for link in inner[first[port ^ 1] : first[(port ^ 1) + 1]].tolist():
            heapq.heappush(queue, (cost + extra[link], [*way, link]))
    return []


def _with_start(links: Links, label: int, port: int) -> Links:
    return replace(
        links,
        kind=np.append(links.kind, Kind.SOMA),
        source=np.append(links.source, label),
        target=np.append(links.target, port),
        cost=np.append(links.cost, 0.0),
        paths=[*links.paths, ()],
    )
