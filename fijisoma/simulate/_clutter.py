"""What lies between the neurons of a simulated culture, and can be mistaken for them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fijisoma.simulate._canvas import Canvas
from fijisoma.simulate._cells import (
    Branch,
    Soma,
    companion,
    grazer,
    grow,
    log_uniform,
    meeting,
    shape_soma,
    sprout,
)


def add_clutter(canvas: Canvas, somas: list[Soma], passers: list[list[Branch]]) -> None:
    _add_tangles(canvas, somas, passers)
    _add_mesh(canvas)
    _add_unstained(canvas)
    _add_glia(canvas)
    _add_debris(canvas)


def _add_tangles(canvas: Canvas, somas: list[Soma], passers: list[list[Branch]]) -> None:
    dish, style, rng = canvas.dish, canvas.dish.style, canvas.dish.rng
    tangles = [grazer(dish, soma) for soma in somas for _ in range(rng.poisson(style.grazers))]
    for _ in range(dish.count(style.hubs)):
        tangles.append(meeting(dish, dish.anywhere(), rng.uniform(0, 2 * np.pi, rng.integers(3, 8))))
    for branches in tangles:
        canvas.add_neurites(branches)
    for branches in [*passers, *tangles, *(soma.branches for soma in somas)]:
        for branch in branches:
            if branch.parent is None and rng.uniform() < style.fascicles:
                canvas.add_neurites([companion(dish, branch) for _ in range(rng.integers(1, 5))])


def _add_unstained(canvas: Canvas) -> None:
    dish = replace(canvas.dish, style=replace(canvas.dish.style, brightness=(0.015, 0.09)))
    for _ in range(dish.count(dish.style.unstained)):
        soma = shape_soma(dish)
        sprout(dish, soma)
        canvas.add_neuron(soma, 0)


def _add_mesh(canvas: Canvas) -> None:
    dish, style, rng = canvas.dish, canvas.dish.style, canvas.dish.rng
    heading, axons = rng.uniform(0, 2 * np.pi), []
    for _ in range(dish.count(style.mesh)):
        turn = rng.uniform(-style.mesh_spread, style.mesh_spread) + np.pi * rng.integers(2)
        radius, light = dish.diameter * rng.uniform(0.01, 0.04), style.mesh_brightness * rng.lognormal(0, 0.5)
        axons += grow(dish, dish.anywhere(), heading + turn, 9 * dish.diameter, radius, light, orders=1)
    for share in range(4):  # drawn in a few layers, so that their light adds where they overlap
        canvas.add_neurites(axons[share::4])


def _add_glia(canvas: Canvas) -> None:
    dish, rng = canvas.dish, canvas.dish.rng
    style = replace(dish.style, size=(0.6, 1.7), elongation=(1, 1.9), primaries=(0, 0))
    glia = replace(dish, style=replace(style, brightness=style.glia_brightness))
    for _ in range(dish.count(style.glia)):
        canvas.add_blob(
            shape_soma(glia), softness=rng.uniform(0.08, 0.6), speckle=log_uniform(rng, (0.1, 1.5))
        )


def _add_debris(canvas: Canvas) -> None:
    dish, rng = canvas.dish, canvas.dish.rng
    specks = []
    for is_clump in [False] * dish.count(dish.style.debris) + [True] * dish.count(dish.style.clumps):
        count = rng.integers(3, 14) if is_clump else 1
        scatter = rng.normal(0, dish.diameter * rng.uniform(0.04, 0.16), (count, 3)) * [0, 1, 1]
        radii = np.maximum(dish.diameter * log_uniform(rng, (0.02, 0.1)) * rng.uniform(0.6, 1.2, count), 0.6)
        light = log_uniform(rng, (0.4, 4.0) if is_clump else (0.2, 1.5)) * rng.uniform(0.5, 1, count)
        specks.append(Branch(dish.anywhere() + scatter, radii, light))
    canvas.add_neurites(specks, is_foreground=False)
