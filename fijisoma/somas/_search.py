"""Choosing the somas of a plane among its cores, with the network's help."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fijisoma.somas import _network as network
from fijisoma.somas._bodies import Bodies
from fijisoma.somas._cores import Cores, find_cores
from fijisoma.somas._pyramid import Pyramid
from fijisoma.somas._views import views_of

_FIRST_LOOKS = 5  # cores of each scale, in a field 512 pixels wide, from which the typical soma is learnt
_SIZES = (0.4, 2.2)  # of the typical diameter: where the search goes on. Wider is slower
_FAINTEST = 0.3  # of the typical soma's strength as a core. Lower is slower and finds dimmer somas
_PROMISING = -3.0  # log odds above which a first look earns a second, centred one
_BESIDE = -12.0  # the same beside a soma, where a first look is seldom well centred
_EXCUSE = 8.0  # log odds that are forgiven for each log of the factor by which a view was too narrow
_AROUND = 12  # directions in which to look beside a soma
_CLOSE = 1.5  # log odds within which a verdict is a close call
_LIKELY = -0.5  # log odds from which a lead has a say in what the typical soma is
_SETTLED = 4.0  # log odds beyond which looks from more sides would not change the verdict
_NARROWEST = 5.0  # pixels; anything narrower has no outline to judge
_CHUNK = 2048  # views held at a time


class Typical(NamedTuple):
    diameter: float
    contrast: float


class Search:
    """The somas of one plane. `diameter` in pixels, if given, replaces the estimate of the typical one."""

    def __init__(self, plane: np.ndarray, diameter: float | None = None, kind: str = "gaussian") -> None:
        self._pyramid = Pyramid(plane)
        self._diameter, self._kind = diameter, kind
        self._typical: Typical | None = None
        self._seen: list[Bodies] = []

    def somas(self) -> Bodies:
        cores = find_cores(self._pyramid, self._kind)
        is_first = cores.ranks() < _FIRST_LOOKS * max(np.sqrt(self._pyramid.shape.prod()) / 512, 1)
        if self._diameter:
            is_first &= np.abs(np.log(cores.diameters / self._diameter)) < 0.5
        leads = self._leads(cores.centres[is_first], cores.diameters[is_first])
        leads = self._from_all_sides(leads, np.abs(leads.odds) < _CLOSE)
        likely = leads[leads.odds > _LIKELY]
        if not len(likely):
            return likely
        self._learn_typical(likely)
        rest = cores[~is_first & self._is_plausible(cores, likely)]
        rest = rest[~leads[leads.odds > _SETTLED].covers(rest.centres, 0.8)]
        found = self._judged(leads + self._leads(rest.centres, rest.diameters))
        if not len(found):
            return found
        return (found + self._judged(self._neighbours(found))).distinct()

    def around(self, point: np.ndarray, diameter: float) -> Bodies:
        """The likeliest body on a y, x point, however unlikely it is."""
        sizes = diameter * 2 ** np.linspace(-1, 1, 5)
        first = self._look(np.tile(point, (len(sizes), 1)), sizes)
        looks = self._look(first.centres, first.diameters, (0, 7))
        depths = np.array([looks.depth(i, 0.0, *point) for i in range(len(looks))])
        return looks[np.argmax(looks.odds - 100 * np.maximum(depths - 0.85, 0), keepdims=True)]

    def seen(self) -> Bodies:
        """Every place that was judged, accepted or not."""
        return sum(self._seen, Bodies.none())

    def _leads(self, centres: np.ndarray, diameters: np.ndarray, least: float = _PROMISING) -> Bodies:
        """The promising ones among some places, each seen again from its own centre, at its own size."""
        first = self._look(centres, diameters)
        # A view that proves too narrow shows little but the nucleus, and says little.
        excuse = _EXCUSE * np.log(first.diameters / diameters).clip(0, 0.3)
        first = first[first.odds + excuse > least].distinct()
        second = self._look(first.centres, first.diameters, (7,))
        return second[second.odds > _PROMISING].distinct()

    def _judged(self, leads: Bodies) -> Bodies:
        """The leads that are somas."""
        leads = leads.distinct()
        looks = self._look(leads.centres, leads.diameters, (0, 3))
        for limit in (_SETTLED, _CLOSE, _CLOSE):  # each look starts from a better centre and size
            looks = self._from_all_sides(looks, np.abs(looks.odds) < limit)
        return looks[(looks.odds > 0) & (looks.diameters > _NARROWEST)].distinct()

    def _from_all_sides(self, bodies: Bodies, which: np.ndarray) -> Bodies:
        """See some of the bodies in every symmetry, so that turning the image changes nothing."""
        return bodies[~which] + self._look(bodies.centres[which], bodies.diameters[which], tuple(range(8)))

    def _neighbours(self, somas: Bodies) -> Bodies:
        """Leads right beside the somas: two that touch often share one core."""
        rays = np.arange(_AROUND) * network.RAYS // _AROUND
        outward = np.column_stack([np.sin(network.ANGLES[rays]), np.cos(network.ANGLES[rays])])
        reach = somas.radii[:, rays] + 0.3 * somas.diameters[:, None]
        places = (somas.centres[:, None] + reach[..., None] * outward).reshape(-1, 2)
        sizes = np.repeat(somas.diameters, len(outward))
        inner = self._pyramid.sample(somas.centres, somas.diameters / 3, 9)[0].reshape(len(somas), -1)
        patches, within = self._pyramid.sample(places, sizes / 6, 3)
        floor = np.repeat(np.quantile(inner, 0.15, axis=1) + 0.25 * somas.contrasts, len(outward))
        is_open = (np.median(patches, axis=(1, 2)) > floor) & within[:, 1, 1] & ~somas.covers(places, 0.9)
        leads = self._leads(places[is_open], 0.8 * sizes[is_open], _BESIDE)
        return leads[~somas.covers(leads.centres, 0.85)]

    def _learn_typical(self, likely: Bodies) -> None:
        """By their light, so that many specks or unstained cells do not outvote a few somas."""
        weights = likely.diameters**2 * likely.contrasts / (1 + np.exp(-likely.odds)) ** 2
        diameter, contrast = (_median(values, weights) for values in (likely.diameters, likely.contrasts))
        self._typical = Typical(self._diameter or diameter, contrast)

    def _is_plausible(self, cores: Cores, sure: Bodies) -> np.ndarray:
        assert self._typical is not None
        sizes = cores.diameters / self._typical.diameter
        on_somas = cores[(np.abs(np.log(sizes)) < 0.35) & sure.covers(cores.centres, 0.5)]
        strength = np.median(on_somas.strengths) if len(on_somas.strengths) else 0.0
        # Thick dendrites are full of strong cores at the finest of these scales.
        faintest = _FAINTEST * strength * np.maximum(0.75 / sizes, 1) ** 2
        return (sizes > _SIZES[0]) & (sizes < _SIZES[1]) & (cores.strengths > faintest)

    def _look(self, centres: np.ndarray, diameters: np.ndarray, turns: tuple[int, ...] = (0,)) -> Bodies:
        """What the network makes of each place, averaged over some of the square's symmetries."""
        bodies = Bodies.none()
        centres = centres.clip(0, self._pyramid.shape - 1)
        for start in range(0, len(centres), _CHUNK):
            bodies += self._look_at_once(centres[start:][:_CHUNK], diameters[start:][:_CHUNK], turns)
        self._seen.append(bodies)
        return bodies

    def _look_at_once(self, centres: np.ndarray, diameters: np.ndarray, turns: tuple[int, ...]) -> Bodies:
        views, contrasts = views_of(self._pyramid, centres, diameters)
        reading = network.read_views(np.concatenate([network.turned(views, turn) for turn in turns]))
        odds = reading.odds
        if self._typical is not None:
            ratios = diameters / self._typical.diameter, contrasts / self._typical.contrast
            odds = network.odds_in_context(reading.features, *(np.tile(r, len(turns)) for r in ratios))
        parts = zip(
            turns, *(np.split(a, len(turns)) for a in (reading.offsets, reading.log_radii)), strict=True
        )
        offsets, log_radii = zip(
            *((o @ network.turning_matrix(t).T, r[:, network.turned_rays(t)]) for t, o, r in parts),
            strict=True,
        )
        return Bodies(
            centres + np.mean(offsets, axis=0).clip(-1, 1) * diameters[:, None],
            np.exp(np.mean(log_radii, axis=0).clip(-2, 2)) * diameters[:, None] / 2,
            odds.reshape(len(turns), -1).mean(axis=0),
            contrasts,
            np.tile([0.0, np.inf], (len(centres), 1)),
        )


def _median(values: np.ndarray, weights: np.ndarray) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))
