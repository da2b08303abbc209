"""The cheapest set of links that makes the network a forest, found by linear programming.

A segment has at most one parent, and so one direction. A neurite goes on by at most one link, and only
one that goes on can branch. A segment is explained if it has a parent or if a link runs along it, so
several neurites can share it.
"""

from __future__ import annotations

import highspy
import numpy as np
from scipy import sparse

from fijisoma.tracing._links import Kind, Links

_WHOLE = 1e-6  # a share of a link that is this close to 0 or 1 is decided
_OPTIONS = {"output_flag": False, "threads": 1, "presolve": "off", "simplex_dual_edge_weight_strategy": 1}
_RIVALS = 8  # steps through the constraints within which undecided links are settled one at a time


def choose_links(links: Links) -> np.ndarray:
    """The indices of the chosen links.

    The programme may take a share of a link. The largest such shares are then made whole, and it is solved
    again from where it stood, which is far quicker than a search for the proven best.
    """
    count = len(links.cost)
    if not count:
        return np.empty(0, int)
    cost, matrix, limit = _programme(links)
    solver = _solver(cost, matrix, limit)
    touches = abs(matrix[:, :count]).tocsc()
    rounds: list[np.ndarray] = []
    while True:
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            _retreat(solver, rounds)
            continue
        shares = np.array(solver.getSolution().col_value[:count])
        chosen = np.flatnonzero(shares > 0.5 + _WHOLE)
        split = np.flatnonzero((shares > _WHOLE) & (shares < 1 - _WHOLE))
        if cycles := [c for c in find_cycles(links, chosen) if shares[c].sum() > len(c) - 1 + _WHOLE]:
            for cycle in cycles:
                solver.addRow(-np.inf, len(cycle) - 1, len(cycle), np.array(cycle), np.ones(len(cycle)))
        elif len(split):
            rounds.append(_leaders(split, shares[split] - 1e-4 * links.cost[split], touches))
            _bound(solver, rounds[-1], 1, 1)
        else:
            return chosen


def _leaders(split: np.ndarray, merit: np.ndarray, touches: sparse.csc_array) -> np.ndarray:
    """The undecided links that no better one is near, best first."""
    order = split[np.argsort(-merit, kind="stable")]
    rows, columns = touches[:, order].tocoo().coords
    rows = np.unique(rows, return_inverse=True)[1]
    best = np.arange(len(order))
    for _ in range(_RIVALS):
        in_row = np.full(rows.max() + 1, len(order))
        np.minimum.at(in_row, rows, best[columns])
        np.minimum.at(best, columns, in_row[rows])
    return order[best == np.arange(len(order))]


def _retreat(solver: highspy.Highs, rounds: list[np.ndarray]) -> None:
    """Undo links that contradict each other: half of the last round, or the one link for good."""
    last = rounds.pop()
    _bound(solver, last[len(last) // 2 :], 0, float(len(last) > 1))
    if len(last) > 1:
        rounds.append(last[: len(last) // 2])


def _bound(solver: highspy.Highs, columns: np.ndarray, low: float, high: float) -> None:
    solver.changeColsBounds(len(columns), columns, np.full(len(columns), low), np.full(len(columns), high))


def _solver(cost: np.ndarray, matrix: sparse.csr_array, limit: np.ndarray) -> highspy.Highs:
    solver = highspy.Highs()
    for option, value in _OPTIONS.items():
        solver.setOptionValue(option, value)
    solver.addVars(len(cost), np.zeros(len(cost)), np.ones(len(cost)))
    solver.changeColsCost(len(cost), np.arange(len(cost)), cost)
    low = np.full(len(limit), -np.inf)
    solver.addRows(len(limit), low, limit, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    return solver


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
