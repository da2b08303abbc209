import numpy as np
import pytest
from scipy import signal

from fijisoma.somas import _network as network


@pytest.mark.parametrize(("name", "kernel", "stride"), [("near1", 3, 1), ("near2", 4, 2)])
def test_the_tuned_convolution_agrees_with_a_plain_one(name, kernel, stride):
    maps = np.random.default_rng(0).normal(size=(2, 16, 16, 16)).astype(np.float32)
    weights = network._weights()
    filters = np.moveaxis(weights[f"{name}.weight"].reshape(kernel, kernel, 16, -1), -1, 0)
    padded = np.pad(maps[1], [(1, 1), (1, 1), (0, 0)])
    plain = np.dstack([signal.correlate(padded, one, "valid") for one in filters])[::stride, ::stride]
    expected = np.maximum(plain + weights[f"{name}.bias"], 0)
    np.testing.assert_allclose(network._convolve(maps, name, kernel, stride)[1], expected, atol=1e-3)


@pytest.mark.parametrize("turn", range(8))
def test_offsets_and_rays_turn_with_the_view(turn):
    view = np.zeros((21, 21))
    view[10 + 3, 10 + 7] = 1  # about 2 of the 32 rays from the x axis
    offset = np.argwhere(network.turned(view, turn))[0] - 10
    np.testing.assert_array_equal(np.array([3, 7]) @ network.turning_matrix(turn), offset)
    assert network.turned_rays(turn)[2] == round(np.arctan2(*offset) * 16 / np.pi) % 32
