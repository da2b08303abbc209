import numpy as np
import pytest
from scipy import ndimage as ndi

from fijisoma.filters import neuriteness


def ridge(angle):
    y, x = np.indices((65, 65)) - 32
    return np.exp(-((y * np.cos(angle) - x * np.sin(angle)) ** 2) / 8)


@pytest.mark.parametrize("alpha", [-1 / 3, 1 / 3])
@pytest.mark.parametrize(("shape", "steps"), [((30, 30), (1, 1)), ((12, 20, 20), (2, 1, 1))])
def test_it_is_the_plain_formula(shape, steps, alpha):
    image = np.random.default_rng(0).random(shape)
    smooth = np.pad(ndi.gaussian_filter(image, np.divide(2, steps), truncate=3.5), 1, mode="edge")
    hessian = np.array([np.gradient(first, *steps) for first in np.gradient(smooth, *steps)])
    for axis, step in enumerate(steps):
        hessian[axis, axis] = ndi.correlate1d(smooth, [1, -2, 1], axis) / step**2
    values = np.linalg.eigvalsh(np.moveaxis(hessian, (0, 1), (-2, -1)))[(slice(1, -1),) * len(shape)]
    values += alpha * (values.sum(axis=-1, keepdims=True) - values)
    largest = np.take_along_axis(values, np.abs(values).argmax(axis=-1, keepdims=True), -1)[..., 0]
    errors = np.abs(
        neuriteness(image, 2, alpha=alpha, z_scale=steps[0]) - largest.clip(max=0) / largest.min()
    )
    assert np.mean(errors < 2e-3) > 0.998  # where two eigenvalues tie, rounding chooses


def test_ridges_of_all_directions_respond_alike():
    response = neuriteness(np.hstack([ridge(angle) for angle in (0, 0.4, np.pi / 4, np.pi / 2)]))
    centres = response[32, 32::65]
    assert centres.min() > 0.95 * centres.max() > 0.5


def test_a_negative_alpha_damps_a_round_speck():
    image = np.hstack([ridge(0), ridge(0) * ridge(np.pi / 2)])
    negative, positive = (neuriteness(image, 2, alpha=alpha)[32] for alpha in (-1 / 3, 1 / 3))
    assert negative[97] / negative[32] < 0.55 < 0.9 < positive[97] / positive[32]


def test_a_dark_line_and_a_blank_image_give_nothing():
    assert neuriteness(-ridge(0))[32].max() == 0
    assert not neuriteness(np.full((3, 20, 20), 1234.567)).any()
