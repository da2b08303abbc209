"""The cheapest set of links that makes the network a forest, found by linear programming.

A segment has at most one parent, and so one direction. A neurite goes on by at most one link, and only
one that goes on can branch. A segment is explained if it has a parent or if a link runs along it, so
several neurites can share it.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from fijisoma.tracing._links import Kind, Links


def choose_links(links: Links, forced: np.ndarray | None = None) -> np.ndarray:
    """The indices of the chosen links."""
    if not len(links.cost):
        return np.empty(0, int)
    cost, matrix, limit = _programme(links)
    low, high = np.zeros(len(cost)), np.ones(len(cost))
    if forced is not None:
        low[forced] = 1
    count = len(links.cost)
    for _ in range(6):
        x = _solve(cost, matrix, limit, low, high, count)
        chosen = np.flatnonzero(x[:count] > 0.5)
        cycles = find_cycles(links, chosen)
        if not cycles:
            break
        rows = np.repeat(np.arange(len(cycles)), [len(c) for c in cycles])
        cuts = sparse.csr_array(
            (np.ones(len(rows)), (rows, np.concatenate(cycles))), (len(cycles), len(cost))
        )
        matrix, limit = sparse.vstack([matrix, cuts]), np.append(limit, [len(c) - 1 for c in cycles])
    return chosen


def _solve(cost, matrix, limit, low, high, count):
    constraint = LinearConstraint(matrix, ub=limit)
    x = milp(cost, constraints=constraint, bounds=Bounds(low, high)).x
    split = np.abs(x - np.rint(x)) > 1e-6
    if split.any():
        touch = abs(matrix)
        free = split
        for _ in range(2):
            free = touch.T @ (touch @ free) > 0
        whole = np.rint(x)
        bounds = Bounds(np.where(free, low, whole), np.where(free, high, whole))
        x = milp(cost, constraints=constraint, bounds=bounds, integrality=np.arange(len(x)) < count).x
    return x


def _programme(links: Links) -> tuple[np.ndarray, sparse.csr_array, np.ndarray]:
    """Costs and inequalities over the links, and then over whether each segment is explained."""
    count, ports = len(links.cost), len(links.ending)
    index, segments = np.arange(count), ports // 2
    going_on, branch = links.kind == Kind.CONTINUE, np.flatnonzero(links.kind == Kind.BRANCH)

    def table(rows: np.ndarray, columns: np.ndarray, height: int) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (height, count + segments))

    parents = table(links.target // 2, index, segments)
    arrives = table(links.target ^ 1, index, ports)
    leaves = table(links.source[going_on], index[going_on], ports)
    passed = np.array([port // 2 for path in links.paths for port in path], int)
    passes = table(passed, np.repeat(index, [len(path) for path in links.paths]), segments)
    explained = table(np.arange(segments), count + np.arange(segments), segments)
    branches = table(np.arange(len(branch)), branch, len(branch))
    matrix = sparse.vstack(
        [parents, leaves - arrives, branches - leaves[links.source[branch]], explained - parents - passes]
    )
    cost = np.concatenate([links.cost, -links.neglect[::2]]) + (arrives - leaves).T @ links.ending
    return cost, matrix.tocsr(), (np.arange(matrix.shape[0]) < segments).astype(float)


def find_cycles(links: Links, chosen: np.ndarray) -> list[list[int]]:
    """The rings of links in which each segment is its own ancestor."""
    inner = chosen[links.kind[chosen] <= Kind.BRANCH]
    into = dict(zip((links.target[inner] // 2).tolist(), inner.tolist(), strict=True))
    parent = (links.source // 2).tolist()
    cycles = []
    for segment in list(into):
        walk: dict[int, int] = {}
        while segment in into:
            walk[segment] = into.pop(segment)
            segment = parent[walk[segment]]
        if segment in walk:
            cycles.append(list(walk.values())[list(walk).index(segment) :])
    return cycles
