"""Single changes that make a forest cheaper. They mend what rounding the linear programme has spoilt."""

from __future__ import annotations

import numpy as np

from fijisoma.tracing._links import Links
from fijisoma.tracing._offers import Kind

_ROUNDS = 6  # one change opens the way for the next; few are left after this many
_WORTHWHILE = 0.2  # the least saving


def mend(links: Links, chosen: np.ndarray) -> np.ndarray:
    """Give segments a cheaper parent, or their first."""
    parent = np.full(len(links.ending) // 2, -1)
    parent[links.target[chosen] // 2] = chosen
    for _ in range(_ROUNDS):
        saving = _savings(links, parent)
        better = np.flatnonzero(saving > _WORTHWHILE)
        if not _change(links, parent, better[np.argsort(-saving[better], kind="stable")].tolist()):
            break
    return np.sort(parent[parent >= 0])


def _savings(links: Links, parent: np.ndarray) -> np.ndarray:
    """What each link would save as its target's parent; minus infinity if it cannot be that."""
    kind, target, ports = links.kind, links.target, len(links.ending)
    chosen, worth = parent[parent >= 0], links.neglect[::2].clip(0)
    source, goes_on = np.where(kind <= Kind.BRANCH, links.source, 0), kind == Kind.CONTINUE
    arrived = np.bincount(target[chosen] ^ 1, minlength=ports) > 0
    left = np.bincount(source[chosen], goes_on[chosen], ports) > 0
    passed, passes = links.passages
    users = (parent >= 0) + np.bincount(passed, np.isin(passes, chosen), len(parent))
    new_worth, own_worth = (np.bincount(passes, (worth * (users == n))[passed], len(kind)) for n in (0, 1))
    net = links.cost - goes_on * links.ending[source]
    old = parent[target // 2]
    alone = (worth * (users == 0))[target // 2] - links.ending[target ^ 1]
    saving = np.where(old >= 0, (net - own_worth)[old], alone) - net + new_worth
    is_open = (kind > Kind.BRANCH) | (arrived[source] & (left[source] != goes_on))
    return np.where(is_open & ((old < 0) | (target[old] == target)), saving, -np.inf)


def _change(links: Links, parent: np.ndarray, candidates: list[int]) -> bool:
    """Take those that concern different segments and close no ring."""
    touched: set[int] = set()
    for link in candidates:
        segment = links.target[link] // 2
        concerned = {segment, *(port // 2 for port in links.paths[link])}
        if links.kind[link] <= Kind.BRANCH:
            concerned.add(links.source[link] // 2)
        above = link
        while links.kind[above] <= Kind.BRANCH and links.source[above] // 2 != segment:
            above = parent[links.source[above] // 2]
        if links.kind[above] > Kind.BRANCH and touched.isdisjoint(concerned):
            parent[segment] = link
            touched |= concerned
    return bool(touched)
