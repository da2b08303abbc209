"""Growing a forest from ranked links, and cutting it back."""

from __future__ import annotations

import heapq
from collections import defaultdict

import numpy as np

from fijisoma.tracing._links import Links
from fijisoma.tracing._offers import Kind


def grow_forest(links: Links, ranked: np.ndarray) -> np.ndarray:
    """Take the best link that hangs on what is already there, again and again, so that no ring can form.

    Returns the links that were taken, parents first.
    """
    kind, source, target = (column[ranked].tolist() for column in (links.kind, links.source, links.target))
    waiting = defaultdict(list)
    for rank, port in enumerate(source):
        waiting[port if kind[rank] <= Kind.BRANCH else None].append(rank)
    queue, parented, left, chosen = waiting[None], set(), set(), []
    while queue:
        rank = heapq.heappop(queue)
        goes_on = kind[rank] == Kind.CONTINUE
        if target[rank] // 2 in parented or (goes_on and source[rank] in left):
            continue
        chosen.append(rank)
        parented.add(target[rank] // 2)
        if goes_on:
            left.add(source[rank])
        for other in waiting[target[rank] ^ 1]:
            heapq.heappush(queue, other)
    return ranked[np.array(chosen, int)]


def pruned(links: Links, grown: np.ndarray) -> np.ndarray:
    """Without the subtrees that cost more than they explain. `grown` has parents first."""
    worth = links.neglect[::2].copy()
    above = np.where(links.kind <= Kind.BRANCH, links.source // 2, -1)
    for link in grown[::-1].tolist():
        segment = links.target[link] // 2
        worth[segment] -= links.cost[link]
        if above[link] >= 0:
            worth[above[link]] += max(worth[segment], 0)
    kept = {-1: -1}
    for link in grown.tolist():
        if above[link] in kept and worth[links.target[link] // 2] > 0:
            kept[links.target[link] // 2] = link
    return np.array(list(kept.values())[1:], int)
