"""The cheapest set of links that makes the network a forest, as a linear programme over the whole field.

A segment has at most one parent, and so one direction. A neurite goes on by at most one link, and only
one that goes on can branch. A segment is explained if it has a parent or if a link runs along it, so
several neurites can share it.

The programme is solved by a fixed number of primal-dual steps (Pock and Chambolle 2011). Their time is
proportional to the network, whereas the simplex method needs minutes for a dense mesh.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fijisoma.tracing._forest import grow_forest, pruned
from fijisoma.tracing._links import Links
from fijisoma.tracing._mending import mend
from fijisoma.tracing._offers import Kind

_MARGIN = 12.0  # of cost over the best link into a port, beyond which a link is not worth solving for
_RIVALS = np.array([6, 4, 3, 1, 1])  # links of each Kind that are kept for a port
_SLACK = np.array([3.0, 0.0, np.inf, np.inf, np.inf])  # added to the margin; going on saves an ending too
_OPEN_STEPS = 60  # with all of those in play
_CLOSING_STEPS = 220  # with the promising ones alone; more give a slightly cheaper forest
_PROMISING = 3.0  # the most that a link may cost over its rivals after the open steps, to stay in play
_PUSH = 40.0  # the final reward for a link that is already favoured, which makes shares whole
_BALANCE = 3.0  # the size of a typical cost, which sets the prices' step against the shares' step
_OVERSHOOT = 1.8  # of each step; under 2 it converges, and sooner than at 1
_WANTED = 0.3  # the share that must lead into a port for the forest to enter it


class _Programme(NamedTuple):
    """Minimise cost @ x for x from 0 to 1, with matrix @ x <= limit."""

    cost: np.ndarray
    matrix: sparse.csr_array
    limit: np.ndarray


def choose_links(links: Links) -> np.ndarray:
    """The indices of the chosen links."""
    if links.rooted:
        # An arbor is one long chain, along which the programme's steps would not get from root to tip.
        return mend(links, pruned(links, grow_forest(links, np.argsort(links.cost, kind="stable"))))
    rows = _plausible(links)
    return np.sort(rows[_solve(links.only(rows))])


def _plausible(links: Links) -> np.ndarray:
    """The few cheapest links of each kind into each port, unless another way in is cheaper by far."""
    kind, target, cost = links.kind, links.target, links.cost
    order = np.lexsort((cost, kind, target))
    group = (target * len(Kind) + kind)[order]
    rank = np.arange(len(order)) - np.searchsorted(group, group)
    orphan, best = np.zeros(len(links.ending)), np.full(len(links.ending), np.inf)
    orphan[target[kind == Kind.ORPHAN]] = cost[kind == Kind.ORPHAN]
    np.minimum.at(best, target, cost)
    limit = np.minimum(orphan, best.clip(0) + _MARGIN)[target] + _SLACK[kind]
    return order[(rank < _RIVALS[kind[order]]) & (cost <= limit)[order]]


def _solve(links: Links) -> np.ndarray:
    count = len(links.cost)
    if not count:
        return np.empty(0, int)
    cost, matrix, limit = whole = _programme(links)
    shares, prices = np.zeros(len(cost), np.float32), np.zeros(len(limit), np.float32)
    _descend(whole, shares, prices, _OPEN_STEPS, 0.0)
    columns = np.flatnonzero((shares > 0.01) | (cost + matrix.T @ prices < _PROMISING))
    matrix = matrix[:, columns]
    rows = np.flatnonzero(matrix.maximum(0).sum(axis=1) > limit)  # the others cannot be broken
    kept_shares, kept_prices = shares[columns], prices[rows]
    part = _Programme(cost[columns], matrix[rows], limit[rows])
    excess = cost + whole.matrix.T @ prices
    _descend(part, kept_shares, kept_prices, _CLOSING_STEPS, _PUSH * (columns < count))
    shares[:], shares[columns] = 0, kept_shares
    return mend(links, grow_forest(links, _wanted(links, shares[:count], excess[:count])))


def _programme(links: Links) -> _Programme:
    """The variables are the links, and then whether each segment is explained."""
    count, ports = len(links.cost), len(links.ending)
    index, segments = np.arange(count), ports // 2
    going_on, branch = links.kind == Kind.CONTINUE, np.flatnonzero(links.kind == Kind.BRANCH)

    def table(rows: np.ndarray, columns: np.ndarray, height: int) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(rows), np.float32), (rows, columns)), (height, count + segments))

    parents = table(links.target // 2, index, segments)
    arrives = table(links.target ^ 1, index, ports)
    leaves = table(links.source[going_on], index[going_on], ports)
    passes = table(*links.passages, segments)
    explained = table(np.arange(segments), count + np.arange(segments), segments)
    branches = table(np.arange(len(branch)), branch, len(branch))
    matrix = sparse.vstack(
        [parents, leaves - arrives, branches - leaves[links.source[branch]], explained - parents - passes]
    )
    cost = np.concatenate([links.cost, -links.neglect[::2]]) + (arrives - leaves).T @ links.ending
    return _Programme(cost, matrix.tocsr(), (np.arange(matrix.shape[0]) < segments).astype(float))


def _descend(
    programme: _Programme, shares: np.ndarray, prices: np.ndarray, steps: int, push: np.ndarray | float
) -> None:
    """Improve the variables' `shares` and the constraints' `prices` in place, under a growing `push`."""
    cost, matrix, limit = programme
    sizes = abs(matrix)
    pace, rate = 1 / (_BALANCE * sizes.sum(axis=0).clip(1)), _BALANCE / sizes.sum(axis=1).clip(1)
    forward, backward = ((m * s[:, None]).tocsr().astype("f") for m, s in ((matrix, rate), (matrix.T, pace)))
    cost, limit, push = (np.asarray(v, np.float32) for v in (cost * pace, limit * rate, push * pace))
    recent = shares.copy()
    for step in range(steps):
        if step % 10 == 0:
            biased = cost - push * (step / steps) ** 2 * (2 * recent - 1).clip(0, 1)
        moved = np.minimum(np.maximum(shares - biased - backward @ prices, 0), 1)
        change = moved - shares
        prices += _OVERSHOOT * np.maximum(forward @ (moved + change) - limit, -prices)
        shares += _OVERSHOOT * change
        recent += 0.1 * (moved - recent)
    shares[:] = recent


def _wanted(links: Links, shares: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """The ranked links into ports that the solution enters, and into those on the best way to them."""
    ranking = np.argsort(0.1 * excess.clip(0) * (1 - shares) - shares, kind="stable")
    is_entered = np.bincount(links.target, shares, len(links.ending)) > _WANTED
    best = ranking[np.unique(links.target[ranking], return_index=True)[1]]
    best = best[links.kind[best] <= Kind.BRANCH]
    target, before = links.target[best], links.source[best] ^ 1
    while len(missing := before[is_entered[target] & ~is_entered[before]]):
        is_entered[missing] = True
    return ranking[is_entered[links.target[ranking]]]
