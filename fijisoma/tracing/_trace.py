"""From an image and its somas to one tree per neuron."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np

from fijisoma._neuron import Crossing
from fijisoma.filters._gaussian import gaussian
from fijisoma.segmentation._ridges import FINE, ridge_evidence
from fijisoma.tracing._choice import choose_links
from fijisoma.tracing._field import Body, Field, measure_bodies, unit_for
from fijisoma.tracing._gaps import bridge_gaps
from fijisoma.tracing._links import propose_links
from fijisoma.tracing._network import measure_network
from fijisoma.tracing._ports import describe_ports
from fijisoma.tracing._profiles import BLUR
from fijisoma.tracing._roots import plant_roots
from fijisoma.tracing._skeleton import find_skeleton
from fijisoma.tracing._strands import lay_strands
from fijisoma.tracing._trees import build_trees

Point = Sequence[float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Tracing:
    trees: dict[int, nx.DiGraph]
    unassigned: tuple[nx.DiGraph, ...]
    crossings: tuple[Crossing, ...]
    foreground: np.ndarray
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
    field = _survey(image, somas, z_scale, roots)
    mask = field.evidence > 1 if foreground is None else foreground.reshape(field.image.shape) > 0
    network = measure_network(field, find_skeleton(field, mask))
    warnings = plant_roots(field, network) if len(roots) else []
    bridge_gaps(field, network)
    strands = []
    if network.segments:
        ports = describe_ports(field, network)
        links = propose_links(field, network, ports)
        strands = lay_strands(field, network, links, choose_links(links))
    trees, unassigned = build_trees(field, strands)
    return Tracing(
        trees=trees,
        unassigned=tuple(unassigned),
        crossings=(),
        foreground=mask.reshape(image.shape) | (somas > 0),
        warnings=tuple(warnings),
    )


def _survey(image: np.ndarray, somas: np.ndarray, z_scale: float, roots: Sequence[Point]) -> Field:
    volume = np.asarray(image, np.float32).reshape(-1, *image.shape[-2:])
    somas = somas.reshape(volume.shape)
    bodies = measure_bodies(somas, z_scale)
    unit = unit_for(bodies)
    evidence = ridge_evidence(volume, z_scale=z_scale, scale=FINE * unit)
    smooth = gaussian(volume, BLUR * unit * np.array([(len(volume) > 1) / z_scale, 1, 1]))
    field = Field(smooth, evidence, somas, bodies, z_scale, unit, bool(len(roots)))
    bodies.update({label: Body(field.point(root), 1.0) for label, root in enumerate(roots, 1)})
    return field
