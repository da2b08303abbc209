"""The shapes of simulated cells. Points are z, y, x, with all three in pixel widths."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage as ndi

from fijisoma.simulate._style import Style

ANGLES = np.linspace(0, 2 * np.pi, 96, endpoint=False)
STEP = 0.8  # pixels between the points of a neurite; under 1, so that drawn neurites have no gaps
_THINNEST = 0.5  # pixels; thinner neurites would fall between the pixels


@dataclass
class Branch:
    """An unbranched run, which leaves point `fork` of its `parent`, or the soma if there is no parent."""

    points: np.ndarray
    radii: np.ndarray
    light: np.ndarray
    parent: Branch | None = None
    fork: int = 0


@dataclass
class Soma:
    """A star-shaped body: `outline` holds its radius at each of ANGLES."""

    centre: np.ndarray
    outline: np.ndarray
    half_height: float
    light: float
    headings: np.ndarray
    branches: list[Branch] = field(default_factory=list)

    def radius_towards(self, angle: np.ndarray | float) -> np.ndarray:
        return np.interp(angle, ANGLES, self.outline, period=2 * np.pi)

    @property
    def radius(self) -> float:
        return float(np.sqrt(np.mean(self.outline**2)))


@dataclass
class Dish:
    """Where cells grow: the field's `extent` in pixel widths (0 deep for a plane), and the dice."""

    extent: np.ndarray
    diameter: float
    style: Style
    rng: np.random.Generator

    def anywhere(self, margin: float = 0.0) -> np.ndarray:
        inset = np.minimum([0.4 * self.extent[0], margin, margin], self.extent / 2)
        return self.rng.uniform(inset, self.extent - inset)

    def count(self, density: float) -> int:
        """How many things there are, given their mean number in a field 10 somas wide."""
        return int(self.rng.poisson(density * self.extent[1] * self.extent[2] / (10 * self.diameter) ** 2))

    def smooth_noise(self, count: int, length: float) -> np.ndarray:
        """Noise of unit variance that changes over `length` soma diameters along a neurite."""
        knots = np.arange(count) * STEP / (length * self.diameter) + self.rng.uniform()
        return 1.4 * ndi.map_coordinates(self.rng.normal(size=int(knots[-1]) + 3), [knots], prefilter=False)


def place_somas(dish: Dish, count: int) -> list[Soma]:
    somas: list[Soma] = []
    for _ in range(count):
        soma = shape_soma(dish)
        touches = bool(somas) and dish.rng.uniform() < dish.style.touching
        centres, radii = np.array([s.centre for s in somas]), np.array([s.radius for s in somas])
        for _ in range(200):
            soma.centre = (
                _beside(dish, soma, somas) if touches else dish.anywhere(dish.style.margin * dish.diameter)
            )
            if not somas or _has_room(dish, soma, centres, radii, 0.8 if touches else 1.3):
                somas.append(soma)
                break
    return somas


def _has_room(dish: Dish, soma: Soma, centres: np.ndarray, radii: np.ndarray, clearance: float) -> bool:
    margin = dish.style.margin * dish.diameter
    inside = np.all((soma.centre >= margin)[1:] & (soma.centre <= dish.extent - margin)[1:])
    distances = np.linalg.norm((centres - soma.centre)[:, 1:], axis=1)
    return bool(inside and np.all(distances > clearance * (radii + soma.radius)))


def _beside(dish: Dish, soma: Soma, somas: list[Soma]) -> np.ndarray:
    other, angle = somas[dish.rng.integers(len(somas))], dish.rng.uniform(0, 2 * np.pi)
    distance = (other.radius_towards(angle) + soma.radius_towards(angle + np.pi)) * dish.rng.uniform(
        0.8, 1.05
    )
    return other.centre + distance * _direction(angle)


def shape_soma(dish: Dish) -> Soma:
    rng, style = dish.rng, dish.style
    radius = dish.diameter / 2 * log_uniform(rng, style.size)
    axis, elongation = rng.uniform(0, 2 * np.pi), log_uniform(rng, style.elongation)
    count = int(rng.integers(style.primaries[0], style.primaries[1] + 1))
    headings = axis + 2 * np.pi * (np.arange(count) + rng.uniform(-0.3, 0.3, count)) / max(count, 1)
    # Neurites of a long soma gather at its poles.
    headings = axis + np.arctan2(np.sin(headings - axis) / elongation, np.cos(headings - axis))
    outline = 1 / np.hypot(np.cos(ANGLES - axis) / elongation, np.sin(ANGLES - axis))
    for order in (3, 4, 5):
        outline *= 1 + rng.normal(0, 0.09 / order) * np.cos(order * ANGLES + rng.uniform(0, 2 * np.pi))
    for heading in headings:
        outline *= 1 + rng.uniform(*style.corners) * np.exp((np.cos(ANGLES - heading) - 1) / 0.1)
    outline *= radius / np.sqrt(np.mean(outline**2))
    light = log_uniform(rng, style.brightness)
    return Soma(dish.anywhere(), outline, radius * rng.uniform(0.55, 0.8), light, headings)


def sprout(dish: Dish, soma: Soma) -> None:
    """Give a soma its neurites."""
    rng, style, size = dish.rng, dish.style, 2 * soma.radius
    for heading in soma.headings:
        start = soma.centre + 0.97 * soma.radius_towards(heading) * _direction(heading)
        radius, light = (
            size * log_uniform(rng, style.radius),
            soma.light * rng.uniform(*style.neurite_brightness),
        )
        tree = grow(
            dish, start, heading + rng.normal(0, style.slant), size * rng.uniform(*style.reach), radius, light
        )
        trunk = tree[0]
        nearness = np.exp(-np.arange(len(trunk.radii)) * STEP / (size * rng.uniform(0.15, 0.45)))
        trunk.radii = trunk.radii + size * rng.uniform(*style.flare) * nearness
        trunk.light = trunk.light + rng.uniform() * (soma.light - trunk.light) * nearness
        soma.branches += tree
    for heading in rng.uniform(0, 2 * np.pi, rng.poisson(style.spikes)) if style.spikes else ():
        start = soma.centre + 0.9 * soma.radius_towards(heading) * _direction(heading)
        shape = (
            size * rng.uniform(0.2, 0.8),
            size * rng.uniform(0.02, 0.08),
            soma.light * rng.uniform(0.2, 0.7),
        )
        soma.branches += grow(dish, start, heading + rng.normal(0, 0.4), *shape, orders=1)


def grow(
    dish: Dish, start: np.ndarray, heading: float, length: float, radius: float, light: float, orders: int = 3
) -> list[Branch]:
    """A tapering neurite with its side branches, parents first."""
    rng, style = dish.rng, dish.style
    count = max(int(length / STEP), 3)
    headings = heading + np.cumsum(dish.smooth_noise(count, 0.8)) * style.wander * STEP / dish.diameter
    headings += 0.3 * style.wander * dish.smooth_noise(count, 0.3)
    steps = STEP * np.stack(
        [0.12 * dish.smooth_noise(count, 1.0), np.sin(headings), np.cos(headings)], axis=1
    )
    points = start + np.cumsum(steps, axis=0) - steps[0]
    points[:, 0] = points[:, 0].clip(0.12 * dish.extent[0], 0.88 * dish.extent[0])
    tip = min(style.tip_radius * dish.diameter, radius)
    radii = tip + (radius - tip) * np.linspace(1, 0, count) ** 1.3
    lights = light * (radii / radius) ** style.fading * np.exp(style.flicker * dish.smooth_noise(count, 0.5))
    branch = Branch(points, np.maximum(radii, _THINNEST), lights)
    tree = [branch]
    forks = rng.uniform(
        style.first_fork, 0.75, rng.poisson(style.branching * length / dish.diameter) if orders > 1 else 0
    )
    for fork in np.unique((forks * count).astype(int) // 4 * 4):
        turn, thinning = rng.choice([-1, 1]) * rng.uniform(*style.fork_angle), rng.uniform(*style.thinning)
        rest = max((count - fork) * STEP * rng.uniform(0.5, 1.0), 0.7 * dish.diameter)
        width, glow = float(radii[fork] * thinning), float(lights[fork] * thinning**style.fading)
        side = grow(dish, points[fork], headings[fork] + turn, rest, width, glow, orders=orders - 1)
        side[0].parent, side[0].fork = branch, int(fork)
        tree += side
        if style.webs:
            _web(branch, side[0], rng.uniform(0, style.webs))
    _swell(dish, branch)
    return tree


def _web(branch: Branch, side: Branch, widening: float) -> None:
    """Fill the angle of a fork, as real dendrites do."""
    radius = branch.radii[side.fork]
    for part, fork in ((branch, side.fork), (side, 0)):
        distances = np.abs(np.arange(len(part.radii)) - fork) * STEP
        part.radii = part.radii + widening * radius * np.exp(-distances / (4 * radius))


def _swell(dish: Dish, branch: Branch) -> None:
    along = np.arange(len(branch.radii)) * STEP / dish.diameter
    for _ in range(dish.rng.poisson(dish.style.swellings * along[-1])):
        place, length = min(dish.rng.uniform(0, 1.2), 1) * along[-1], dish.rng.uniform(0.04, 0.25)
        bump = np.exp(-(((along - place) / length) ** 2))
        branch.radii = branch.radii + bump * dish.diameter * dish.rng.uniform(0.01, 0.1)
        branch.light = branch.light * (1 + bump * dish.rng.uniform(0, 1.5))


def passer(dish: Dish) -> list[Branch]:
    """A neurite of a cell outside the field."""
    rng, style = dish.rng, dish.style
    start, axis, side = dish.anywhere(), rng.integers(1, 3), rng.integers(2)
    start[axis] = side * dish.extent[axis]
    heading = (np.pi / 2 if axis == 1 else 0) + side * np.pi + rng.uniform(-0.9, 0.9)
    radius = dish.diameter * log_uniform(rng, style.radius) * 0.8
    light = log_uniform(rng, style.brightness) * rng.uniform(*style.neurite_brightness) * 0.8
    return grow(dish, start, heading, dish.diameter * rng.uniform(5, 11), radius, light)


def meeting(dish: Dish, place: np.ndarray, headings: np.ndarray) -> list[Branch]:
    """Neurites of no soma that run out from one place."""
    rng, style = dish.rng, dish.style
    radius = dish.diameter * log_uniform(rng, style.radius)
    light = log_uniform(rng, style.brightness) * rng.uniform(*style.neurite_brightness)
    return [
        b for h in headings for b in grow(dish, place, h, dish.diameter * rng.uniform(2, 7), radius, light)
    ]


def grazer(dish: Dish, soma: Soma) -> list[Branch]:
    """A neurite that runs along a soma's edge."""
    angle, bend = dish.rng.uniform(0, 2 * np.pi), np.pi / 2 + dish.rng.uniform(0, 0.5)
    place = soma.centre + dish.rng.uniform(0.8, 1.3) * soma.radius_towards(angle) * _direction(angle)
    return meeting(dish, place, np.array([angle - bend, angle + bend]))


def companion(dish: Dish, leader: Branch) -> Branch:
    """A neurite that weaves along another, as in a fascicle."""
    rng, count = dish.rng, len(leader.radii)
    drift = np.stack([np.zeros(count), dish.smooth_noise(count, 1.2), dish.smooth_noise(count, 1.2)], axis=1)
    points = leader.points + drift * dish.diameter * rng.uniform(0.05, 0.2)
    radius = max(np.median(leader.radii) * rng.uniform(0.5, 1.2), _THINNEST)
    return Branch(
        points, np.full(count, radius), np.full(count, np.median(leader.light) * rng.uniform(0.5, 1.4))
    )


def log_uniform(rng: np.random.Generator, limits: tuple[float, float]) -> float:
    return float(np.exp(rng.uniform(*np.log(limits))))


def _direction(angle: float) -> np.ndarray:
    return np.array([0, np.sin(angle), np.cos(angle)])
