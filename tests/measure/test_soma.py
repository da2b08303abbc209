import math

import numpy as np
import pytest
from scipy.special import ellipe
from skimage.measure import regionprops

from fijisoma.measure._soma import soma_columns


def measured(mask, steps):
    return soma_columns(mask, tuple(slice(0, side) for side in mask.shape), steps)


def grid(reach, steps):
    return np.meshgrid(*(np.arange(-reach, reach, step) + 0.3 * step for step in steps), indexing="ij")


@pytest.mark.parametrize("steps", [(0.2, 0.2), (0.1, 0.3)])
@pytest.mark.parametrize("angle", [0, 0.4, math.pi / 4, math.pi / 2])
def test_an_ellipse_measures_the_same_however_it_lies_on_the_pixels(steps, angle):
    y, x = grid(11, steps)
    along, across = x * math.cos(angle) + y * math.sin(angle), y * math.cos(angle) - x * math.sin(angle)
    row = measured(np.hypot(along / 10, across / 5) < 1, steps)
    perimeter = 40 * ellipe(0.75)
    expected = {
        "soma_area": 50 * math.pi,
        "soma_perimeter": perimeter,
        "soma_major_axis": 20,
        "soma_minor_axis": 10,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=0.02)
    assert row["soma_circularity"] == pytest.approx(200 * math.pi**2 / perimeter**2, rel=0.04)


@pytest.mark.parametrize("steps", [(0.3, 0.3, 0.3), (1.0, 0.3, 0.3), (0.8, 0.2, 0.4)])
@pytest.mark.parametrize("height", [8, 4])
def test_volume_and_surface_of_a_spheroid(steps, height):
    z, y, x = grid(9, steps)
    row = measured((x**2 + y**2) / 64 + (z / height) ** 2 < 1, steps)
    e = math.sqrt(1 - (height / 8) ** 2) or 1e-6
    assert row["soma_surface"] == pytest.approx(
        128 * math.pi * (1 + (1 - e**2) / e * math.atanh(e)), rel=0.04
    )
    assert row["soma_volume"] == pytest.approx(4 / 3 * math.pi * 64 * height, rel=0.02)
    assert row["soma_area"] == pytest.approx(64 * math.pi, rel=0.03)


def test_scikit_image_agrees_on_a_lobed_outline():
    y, x = grid(30, (1, 1))
    mask = np.hypot(x, 1.3 * y) < 20 + 4 * np.cos(3 * np.arctan2(y, x))
    row, (other,) = measured(mask, (1.0, 1.0)), regionprops(mask.astype(int))
    assert (row["y"], row["x"]) == pytest.approx(other.centroid)
    assert row["soma_perimeter"] == pytest.approx(other.perimeter_crofton, rel=0.02)
    assert row["soma_major_axis"] == pytest.approx(other.axis_major_length, rel=0.002)


def test_one_pixel_has_a_shape():
    row = measured(np.ones((1, 1), bool), (1.0, 1.0))
    assert (row["soma_area"], row["soma_circularity"], row["soma_aspect_ratio"]) == (1, 1, 1)
