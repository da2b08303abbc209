"""From an image and its somas to one tree per neuron."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np

from fijisoma._neuron import Crossing
from fijisoma.filters._gaussian import gaussian
from fijisoma.segmentation._ridges import FINE, ridge_evidence
from fijisoma.tracing._arguments import check_arguments
from fijisoma.tracing._assignments import ignored, obey
from fijisoma.tracing._choice import choose_links
from fijisoma.tracing._crossings import find_crossings
from fijisoma.tracing._field import Body, Field, measure_bodies, unit_for
from fijisoma.tracing._gaps import bridge_gaps
from fijisoma.tracing._links import propose_links
from fijisoma.tracing._network import Network, measure_network
from fijisoma.tracing._offers import make_offers
from fijisoma.tracing._ports import describe_ports
from fijisoma.tracing._profiles import BLUR
from fijisoma.tracing._roots import locate_root, plant_roots
from fijisoma.tracing._skeleton import find_skeleton
from fijisoma.tracing._strands import Strand, lay_strands
from fijisoma.tracing._trees import build_trees

Point = Sequence[float]


_MASKED_EVIDENCE = 1.6  # the least evidence for a pixel of a foreground that the caller gave
_ROOT_RADIUS = 1.0  # pixels


@dataclass(frozen=True, eq=False, kw_only=True)
class Tracing:
    """The neurites of an image. x, y and z are pixel and plane indices; radii are in pixel widths.

    Attributes:
        trees: For each soma's label, a tree as in `Neuron.tree`, if only its root.
        unassigned: The trees that belong to no soma, such as those that enter from outside the image.
        crossings: The places where neurites pass each other.
        foreground: The mask of the somas and of all that was considered as a neurite.
        warnings: Roots and assignments that could not be used as given.
    """

    trees: dict[int, nx.DiGraph]
    unassigned: tuple[nx.DiGraph, ...]
    crossings: tuple[Crossing, ...]
    foreground: np.ndarray = dataclasses.field(repr=False)
    warnings: tuple[str, ...]


def trace_neurons(
    image: np.ndarray,
    somas: np.ndarray,
    *,
    z_scale: float = 1.0,
    foreground: np.ndarray | None = None,
    roots: Sequence[Point] = (),
    assignments: Sequence[tuple[int, Point]] = (),
) -> Tracing:
    """Trace the neurites of an image and give each to its soma.

    Args:
        image: Bright neurites on a dark background, of shape (z,) y, x. It need not be denoised.
        somas: Label image of the same shape; 0 is background.
        z_scale: The z step in pixel widths.
        foreground: A mask of the neurites, to use in place of the tracer's own.
        roots: Points x, y(, z) to trace from where there is no soma. They get the labels 1, 2, ...,
            and `somas` must be all 0.
        assignments: Pairs of a label and a point x, y(, z). The neurite there is given to that soma.
    """
    check_arguments(image, somas, foreground, z_scale, roots, [point for _, point in assignments])
    field = survey(image, somas, z_scale, roots)
    if foreground is None:
        mask = field.evidence > 1
    else:
        mask = foreground.reshape(field.image.shape) > 0
        np.maximum(field.evidence, _MASKED_EVIDENCE, out=field.evidence, where=mask)
    network = measure_network(field, find_skeleton(field, mask))
    warnings = plant_roots(field, network) if field.rooted else []
    bridge_gaps(field, network)
    strands, crossings, unmet = _untangle(field, network, assignments)
    trees, unassigned = build_trees(field, strands)
    return Tracing(
        trees=trees,
        unassigned=tuple(unassigned),
        crossings=tuple(crossings),
        foreground=mask.reshape(image.shape) | (somas > 0),
        warnings=(*warnings, *unmet),
    )


def survey(image: np.ndarray, somas: np.ndarray, z_scale: float, roots: Sequence[Point]) -> Field:
    volume = np.asarray(image, np.float32).reshape(-1, *image.shape[-2:])
    somas = somas.reshape(volume.shape).astype(np.uint8 if somas.dtype == bool else somas.dtype, copy=False)
    bodies = measure_bodies(somas, z_scale)
    unit = unit_for(bodies)
    evidence = ridge_evidence(volume, z_scale=z_scale, scale=FINE * unit)
    smooth = gaussian(volume, BLUR * unit * np.array([(len(volume) > 1) / z_scale, 1, 1]))
    field = Field(smooth, evidence, somas, bodies, z_scale, unit, rooted=len(roots) > 0)
    bodies.update(
        {label: Body(locate_root(field, root), _ROOT_RADIUS) for label, root in enumerate(roots, 1)}
    )
    return field


def _untangle(
    field: Field, network: Network, assignments: Sequence[tuple[int, Point]]
) -> tuple[list[Strand], list[Crossing], list[str]]:
    if not network.segments:
        return [], [], [ignored(field, *assignment) for assignment in assignments]
    ports = describe_ports(field, network)
    links = propose_links(make_offers(field, network, ports), ports, rooted=field.rooted)
    chosen = choose_links(links)
    warnings: list[str] = []
    if len(assignments):
        links, chosen, warnings = obey(field, network, ports, links, chosen, assignments)
    strands = lay_strands(field, network, links, chosen)
    return strands, find_crossings(field, strands, links, chosen), warnings
