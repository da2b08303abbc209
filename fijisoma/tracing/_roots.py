"""Root points that the user gave in place of somas."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fijisoma.tracing import _curves
from fijisoma.tracing._field import Field
from fijisoma.tracing._network import Network

_REACH = 20.0  # units from a root point to its neurite; a click is seldom exact, least of all in z


def locate_root(field: Field, xyz: Sequence[float]) -> np.ndarray:
    """The root as a point. Without a z, it lies in the plane that is brightest there."""
    point = field.point(xyz)
    if len(xyz) == 2:
        point[0] = field.image[:, round(point[1]), round(point[2])].argmax() * field.z_scale
    return point


def plant_roots(field: Field, network: Network) -> list[str]:
    """Make the point of the network that is nearest to each root its contact. Returns warnings."""
    points = network.stacked()[0][:, :3]
    warnings, rows = [], {}
    for label, body in field.bodies.items():
        distance = _curves.norm(points - body.centre)
        if distance.min(initial=np.inf) <= _REACH * field.unit:
            rows[label] = distance.argmin()
        else:
            warnings.append(f"No neurite passes root {label}. Move the point onto the neurite.")
    for label, node in zip(rows, network.cut(np.array(list(rows.values()), int)), strict=True):
        if network.contacts.setdefault(node, label) != label:
            warnings.append(f"Root {label} is at the same place as root {network.contacts[node]}. Move it.")
    return warnings
