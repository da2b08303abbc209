import math

import numpy as np
import pytest
from scipy import ndimage as ndi

from fijisoma import FijisomaError
from fijisoma.filters import _tiles, isotropic_laplacian

RADIUS = 4


@pytest.mark.parametrize(
    ("direction", "z_scale"),
    [((math.sin(angle), math.cos(angle)), 1) for angle in (0, 0.3, math.pi / 4, 1.9)]
    + [(d, z) for d in ((1, 0, 0), (0, 0, 1), (1, 1, 1), (2, -1, 5)) for z in (1, 2)],
)
def test_the_sign_changes_at_the_wall_of_a_tube_of_any_direction(direction, z_scale):
    steps = (z_scale, 1, 1)[-len(direction) :]
    points = np.stack(np.meshgrid(*(np.arange(-24, 25, step) for step in steps), indexing="ij"), axis=-1)
    axis = np.divide(direction, np.linalg.norm(direction))
    distance = np.linalg.norm(points - (points @ axis)[..., None] * axis, axis=-1)
    response = isotropic_laplacian(1 / (1 + np.exp(2 * (distance - RADIUS))), 0.8, z_scale=z_scale)
    middle = np.abs(points).max(axis=-1) < 12
    assert (response[middle & (distance < RADIUS - 0.5)] > 0).all()
    assert (response[middle & (distance > RADIUS + 0.6) & (distance < RADIUS + 3)] < 0).all()


@pytest.mark.parametrize("order", [0, 2, 60])
def test_a_wave_is_scaled_by_the_formula(order):
    frequency, cutoff = math.pi * 16 / 64, 0.8
    wave = np.cos(frequency * (np.arange(64) + 0.5)) * np.ones((8, 1))
    x = (2 * order + 1) / (2 * cutoff**2) * frequency**2
    gain = frequency**2 * math.exp(-x) * sum(x**n / math.factorial(n) for n in range(order + 1))
    assert isotropic_laplacian(wave, cutoff, order=order) == pytest.approx(gain * wave, abs=1e-4)


def test_order_zero_is_the_laplacian_of_a_gaussian():
    image = np.random.default_rng(0).random((40, 50))
    expected = -ndi.gaussian_laplace(image, 2, truncate=6)
    assert isotropic_laplacian(image, 0.5, order=0) == pytest.approx(expected, abs=1e-4)


def test_tiles_leave_no_seams(monkeypatch):
    image = np.random.default_rng(0).random((60, 300))
    whole = isotropic_laplacian(image, 0.5)
    monkeypatch.setattr(_tiles, "TILE", 64)
    assert isotropic_laplacian(image, 0.5) == pytest.approx(whole, abs=1e-5)


@pytest.mark.parametrize(
    ("image", "options", "cause"),
    [
        ([1, 2], {"cutoff": 1}, "no plane or volume"),
        ([[1, np.nan]], {"cutoff": 1}, "NaN"),
        ([[1]], {"cutoff": 0}, "cutoff"),
        ([[1]], {"cutoff": 1, "order": 1.5}, "order"),
    ],
)
def test_bad_input_is_named(image, options, cause):
    with pytest.raises(FijisomaError, match=cause):
        isotropic_laplacian(image, **options)
