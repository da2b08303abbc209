"""Small drawn scenes with exact answers. Points are x, y."""

from itertools import pairwise

import numpy as np
from scipy import ndimage as ndi
from scipy.spatial import cKDTree

from fijisoma.tracing import trace_neurons

SOMA_RADIUS = 20


def along(*corners, step=0.25):
    parts = [
        np.linspace(a, b, int(np.linalg.norm(np.subtract(a, b)) / step) + 2) for a, b in pairwise(corners)
    ]
    return np.concatenate(parts)


def towards(point, degrees, distance):
    return np.add(point, distance * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]))


def draw(somas, neurites, *, side=360, radius=1.6, light=0.6, photons=300):
    """An image and its soma labels. Each neurite is a list of corners, and dims a little along them."""
    pixels = np.stack(np.meshgrid(np.arange(side), np.arange(side)), axis=-1)
    image, labels = np.zeros((side, side)), np.zeros((side, side), np.int32)
    for corners in neurites:
        points = along(*corners)
        distance, index = cKDTree(points).query(pixels, distance_upper_bound=radius + 1)
        image += light * (1 - 0.3 * index / len(points)) * np.clip(radius + 0.5 - distance, 0, 1)
    for label, centre in enumerate(somas, 1):
        labels[np.linalg.norm(pixels - centre, axis=-1) <= SOMA_RADIUS] = label
    image = ndi.gaussian_filter(np.where(labels > 0, 1, image), 0.8) + 0.05
    return np.random.default_rng(0).poisson(photons * image).astype(np.float32), labels


def traced(somas, neurites, **options):
    return trace_neurons(*draw(somas, neurites), **options)


def edges_of(tree, axes="xy"):
    place = {node: [data[axis] for axis in axes] for node, data in tree.nodes(data=True)}
    pairs = [(place[a], place[b]) for a, b in tree.edges if tree.nodes[a]["kind"] != "soma"]
    return np.array(pairs).reshape(-1, 2, len(axes))


def length_of(tree):
    return np.linalg.norm(np.diff(edges_of(tree), axis=1), axis=2).sum()


def tips_of(tree):
    return [(data["x"], data["y"]) for node, data in tree.nodes(data=True) if node and not tree[node]]


def assert_follows(tree, *neurites):
    """The tree lies on these neurites alone, and has one tip at the end of each."""
    distances = cKDTree(np.concatenate([along(*corners) for corners in neurites])).query(edges_of(tree))[0]
    assert distances.max() < 3.5, distances.max()
    tips = tips_of(tree)
    assert len(tips) == len(neurites)
    assert cKDTree(tips).query([corners[-1] for corners in neurites])[0].max() < 7
