import numpy as np
import pytest

from fijisoma import FijisomaError
from fijisoma.filters import inverse_shearlet_transform, shearlet_transform


@pytest.mark.parametrize("shape", [(64, 64), (33, 50), (48, 31), (1, 7), (2, 2)])
@pytest.mark.parametrize("scales", [1, 4, 6])
def test_the_transform_keeps_the_energy_and_reconstructs_its_input(shape, scales):
    image = np.random.default_rng(0).integers(0, 255, shape, np.uint8)
    coefficients = shearlet_transform(image, scales=scales)
    assert np.sum(coefficients**2) == pytest.approx(np.sum(image.astype(float) ** 2), rel=1e-5)
    assert inverse_shearlet_transform(coefficients) == pytest.approx(image, abs=1e-3)


def test_a_wave_falls_into_the_band_of_its_size_and_direction():
    y, x = np.indices((48, 48)) * 2 * np.pi / 48
    waves = [(0, 8), (2, 8), (8, 8), (8, 0), (-8, 8), (0, 16), (0, 4)]
    shares = [np.mean(shearlet_transform(np.sin(fy * y + fx * x)) ** 2, axis=(1, 2)) * 2 for fy, fx in waves]
    assert [share.argmax() for share in shares] == [16, 17, 20, 24, 28, 0, 32]
    assert [share.max() for share in shares] == pytest.approx([1] * len(waves), abs=1e-4)


def test_wrong_arrays_are_refused():
    with pytest.raises(FijisomaError, match="takes a plane"):
        shearlet_transform(np.ones((4, 4, 4)))
    with pytest.raises(FijisomaError, match="did not come from"):
        inverse_shearlet_transform(np.ones((4, 4, 4)))
