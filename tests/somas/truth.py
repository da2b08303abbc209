import numpy as np
from scipy import ndimage as ndi


def overlaps(labels, truth):
    """The Dice overlap of each true soma with the label that covers most of it."""
    scores = []
    for label in np.unique(truth[truth > 0]):
        true = truth == label
        found = labels == np.argmax(np.bincount(labels[true], minlength=2)[1:]) + 1
        scores.append(2 * np.sum(true & found) / (true.sum() + found.sum()))
    return np.array(scores)


def disks(shape, *circles):
    """A label image of (y, x, radius) circles; where they overlap, the nearer centre wins."""
    y, x = np.indices(shape)
    depths = np.array([np.hypot(y - row, x - column) / radius for row, column, radius in circles])
    return np.where(depths.min(axis=0) <= 1, depths.argmin(axis=0) + 1, 0)


def photographed(light, seed=0):
    return np.random.default_rng(seed).poisson(5 + 100 * ndi.gaussian_filter(light.astype(float), 0.8))
