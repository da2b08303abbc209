"""Learn what the tracer's links cost, from simulated fields: python -m training.links OUTPUT.

Each step solves a field twice, once drawn towards the truth and once away from it, and moves the weights so
that the first forest becomes cheaper than the second.
"""

from __future__ import annotations

import argparse
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import trange

from fijisoma.tracing._choice import choose_links
from fijisoma.tracing._links import Links, Weights, price, priced, reach_terms
from fijisoma.tracing._offers import Kind, Terms, ending_terms, neglect_terms
from training.link_examples import Example, example_of

FIELDS, STEPS = 340, 1400
TOWARDS, AWAY = 5.0, -2.0  # the cost of one unit of harm in the two solutions
RATE = 0.03
PULL = 0.25  # towards the first guess, which keeps rare terms from fitting the simulator's quirks

# The terms whose weight all kinds of link share.
SHARED = ("brightening", "widening", "shared", "squeezed", "gap", "unseen_bright", "hidden")
# The first guess is 1, but for these. Only a base and those guessed below 0 may be negative.
GUESSES = {
    ("CONTINUE", "base"): -2.5, ("CONTINUE", "offset"): 3.0, ("CONTINUE", "detour"): 1.5,
    ("BRANCH", "base"): 2.0, ("BRANCH", "sideways"): 3.0, ("BRANCH", "backward"): 3.0, ("BRANCH", "far"): 0.2,
    ("BORDER", "base"): 5.0, ("ORPHAN", "base"): 10.0, ("SOMA", "flare"): -1.0,
    ("NEGLECT", "length"): 0.5, ("NEGLECT", "lopsided"): -1.0, ("NEGLECT", "dim"): -1.0,
}  # fmt: skip
# Real neurites run in bundles, and simulated ones do not. So these weights are set, not learnt.
FIXED = {
    ("ANY", "shared"): 0.1,
    ("ANY", "squeezed"): 0.35,
    ("CONTINUE", "far"): 0.2,
    ("CONTINUE", "apart"): 0.2,
}
# These replace learnt weights at the end. They were chosen by looking at real cultures, where ...
FOR_REAL_CELLS = {
    # ... several neurites leave a soma by one trunk, and few strangers run over it;
    ("SOMA", "far"): 0.05, ("SOMA", "apart"): 0.3, ("SOMA", "dim"): 1.0, ("SOMA", "thin"): 1.0,
    ("CONTINUE", "under_soma"): 3.0, ("BRANCH", "under_soma"): 3.0, ("BRANCH", "base"): 2.5,
    # ... and neurites taper less surely, so that the way from a soma must tell their direction.
    ("REACH", "against"): 2.0, ("REACH", "detour"): 0.6, ("BORDER", "base"): 7.0, ("ORPHAN", "base"): 15.0,
}  # fmt: skip

Name = tuple[str, str]


def first_guess(example: Example) -> dict[Name, float]:
    names = [_name(offer.kind.name, term) for offer in example.offers for term in offer.terms]
    names += [("END", term) for term in ending_terms(example.ports)]
    names += [("NEGLECT", term) for term in neglect_terms(example.ports)]
    names += [("REACH", term) for term in ("against", "inward", "detour")]
    return {name: (GUESSES | FIXED).get(name, 1.0) for name in names}


def gradient(example: Example, weights: Weights) -> dict[Name, float]:
    links = priced(example.offers, example.ports, weights)
    reach = reach_terms(links, example.ports)
    links.cost[:] += price(weights["REACH"], reach)
    better, worse = (_usage(links, example, pull) for pull in (TOWARDS, AWAY))
    used, ended, explained = (a - b for a, b in zip(better, worse, strict=True))
    parts = np.split(used, np.cumsum([len(offer.target) for offer in example.offers])[:-1])
    groups: list[tuple[str, Terms, np.ndarray]] = [
        *((offer.kind.name, offer.terms, part) for offer, part in zip(example.offers, parts, strict=True)),
        ("REACH", reach, used),
        ("END", ending_terms(example.ports), ended),
        ("NEGLECT", neglect_terms(example.ports), -explained),
    ]
    slopes: dict[Name, float] = {}
    for group, terms, counts in groups:
        for term, values in terms.items():
            slopes[_name(group, term)] = slopes.get(_name(group, term), 0.0) + float(np.sum(values * counts))
    return slopes


def _usage(links: Links, example: Example, pull: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which links the cheapest forest uses, at which ports it ends, and which segments it explains."""
    links = replace(links, cost=links.cost + pull * example.harm, neglect=links.neglect + pull * example.gain)
    chosen = choose_links(links)
    used, ended, explained = (
        np.zeros(len(links.cost)),
        np.zeros(len(links.ending)),
        np.zeros(len(links.ending)),
    )
    used[chosen] = ended[links.target[chosen] ^ 1] = 1
    ended[links.source[chosen[links.kind[chosen] == Kind.CONTINUE]]] = 0
    explained[[port & ~1 for link in chosen for port in (*links.paths[link], links.target[link])]] = 1
    return used, ended, explained * (links.neglect > 0)


def fit(examples: list[Example]) -> Weights:
    """By Adam without momentum. Returns the mean of the second half of the steps."""
    guesses = first_guess(examples[0])
    names, guess = list(guesses), np.array(list(guesses.values()))
    lowest = np.where((guess < 0) | [term == "base" for _, term in names], -np.inf, 0.0)
    values, squares, total = guess.copy(), np.zeros(len(guess)), np.zeros(len(guess))
    rates, rng = np.array([RATE * (name not in FIXED) for name in names]), np.random.default_rng(0)
    for step in trange(STEPS, mininterval=20):
        slopes = gradient(examples[rng.integers(len(examples))], _nested(names, values))
        slope = np.array([slopes[name] for name in names]) + PULL * (values - guess)
        squares += (slope**2 - squares) / min(step + 1, 200)
        values = np.maximum(values - rates * slope / np.sqrt(squares + 1e-3), lowest)
        total += values * (step >= STEPS // 2)
    learnt = zip(names, (total / (STEPS - STEPS // 2)).round(2), strict=True)
    return _nested(names, np.array([FOR_REAL_CELLS.get(name, value) for name, value in learnt]))


def _name(group: str, term: str) -> Name:
    return "ANY" if term in SHARED else group, term


def _nested(names: list[Name], values: np.ndarray) -> Weights:
    weights: Weights = {}
    for (group, term), value in zip(names, values.tolist(), strict=True):
        weights.setdefault(group, {})[term] = value
    return weights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="a .json file, to replace fijisoma/tracing/weights.json")
    output = parser.parse_args().output
    examples = [example for seed in trange(FIELDS, mininterval=20) if (example := example_of(seed))]
    output.write_text(json.dumps({"format": 1, "weights": fit(examples)}, indent=1) + "\n", "utf-8")


if __name__ == "__main__":
    main()
