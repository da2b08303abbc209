"""Sholl intersections as an SVG plot, which stays sharp and can be edited for a figure."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from fijisoma._report._colours import hex_colour, neuron_colour
from fijisoma._report._text import unit_name
from fijisoma.measure._profiles import round_up_nicely

if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping

_WIDTH, _HEIGHT = 480, 320
_LEFT, _RIGHT, _TOP, _BOTTOM = 55, 405, 15, 270
_LEGEND_ROWS = 12  # beyond this the colours repeat, and name no neuron
_ON_WHITE = 0.8  # the overlay's colours are made for a black ground


def sholl_plot(rows: Iterable[Mapping[str, Any]], unit: str) -> str:
    """One line for each neuron in the rows of sholl.csv, and their mean."""
    curves: dict[int, list[tuple[float, float]]] = {}
    for row in rows:
        curves.setdefault(row["neuron"], []).append((row["radius"], row["intersections"]))
    radii = [radius for radius, _ in max(curves.values(), key=len)]
    totals = np.zeros(len(radii))
    for curve in curves.values():
        totals[: len(curve)] += [count for _, count in curve]
    lines = [
        (str(label), hex_colour(neuron_colour(label), _ON_WHITE), 1.2, curve)
        for label, curve in curves.items()
    ]
    if len(lines) > 1:
        lines.append(("mean", "#000000", 2.5, list(zip(radii, totals / len(curves), strict=True))))

    highest = max(count for curve in curves.values() for _, count in curve)
    x_ticks, y_ticks = _ticks(radii[-1]), _ticks(max(highest, 5))

    def x(radius: float) -> str:
        return f"{_LEFT + (_RIGHT - _LEFT) * radius / x_ticks[-1]:.1f}"

    def y(count: float) -> str:
        return f"{_BOTTOM - (_BOTTOM - _TOP) * count / y_ticks[-1]:.1f}"

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{_HEIGHT}" '
        f'viewBox="0 0 {_WIDTH} {_HEIGHT}" font-family="sans-serif" font-size="13" text-anchor="middle">',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<path d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}" fill="none" stroke="black"/>',
        f'<text x="{(_LEFT + _RIGHT) / 2}" y="{_HEIGHT - 10}">'
        f"Distance from the soma's centre ({unit_name(unit)})</text>",
        f'<text transform="translate(18 {(_TOP + _BOTTOM) / 2}) rotate(-90)">Intersections</text>',
    ]
    for tick in x_ticks:
        parts.append(f'<path d="M{x(tick)} {_BOTTOM}v4" stroke="black"/>')
        parts.append(f'<text x="{x(tick)}" y="{_BOTTOM + 19}">{tick:g}</text>')
    for tick in y_ticks:
        parts.append(f'<path d="M{_LEFT} {y(tick)}h-4" stroke="black"/>')
        parts.append(f'<text x="{_LEFT - 8}" y="{y(tick)}" dy="4" text-anchor="end">{tick:g}</text>')
    for _, colour, width, curve in lines:
        points = " ".join(f"{x(radius)},{y(count)}" for radius, count in curve)
        parts.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="{width}"/>')
    for place, (name, colour, width, _) in enumerate(lines if len(curves) <= _LEGEND_ROWS else lines[-1:]):
        level = _TOP + 6 + 18 * place
        parts.append(f'<path d="M{_RIGHT + 12} {level}h16" stroke="{colour}" stroke-width="{width + 1}"/>')
        parts.append(f'<text x="{_RIGHT + 33}" y="{level + 4}" text-anchor="start">{name}</text>')
    return "\n".join([*parts, "</svg>\n"])


def _ticks(highest: float) -> list[float]:
    step = round_up_nicely(highest / 7)
    return [step * number for number in range(math.ceil(highest / step) + 1)]
