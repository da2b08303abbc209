import numpy as np
import pytest
from scipy import ndimage as ndi

from fijisoma import FijisomaError
from fijisoma.filters import _tiles, directional_ratio
from fijisoma.filters._gaussian import gaussian
from fijisoma.filters._oriented_gaussian import gaussian_range
from fijisoma.simulate import simulate_culture
from tests.filters.plain import plain_ratio

Y, X = np.mgrid[-80:81, -80:81]


def bar(degrees, width):
    angle = np.radians(degrees)
    return np.clip(width / 2 + 0.5 - np.abs(Y * np.cos(angle) - X * np.sin(angle)), 0, 1)


def disk(radius):
    return np.clip(radius + 0.5 - np.hypot(Y, X), 0, 1)


@pytest.mark.parametrize("kind", ["gaussian", "rectangle", "shearlet"])
@pytest.mark.parametrize("degrees", [0, 9, 30, 45, 77, 120])
def test_is_under_a_half_in_a_bar(kind, degrees):
    image = bar(degrees, 6)
    assert directional_ratio(image, 30, kind=kind)[(image == 1) & (disk(25) == 1)].max() < 0.5


@pytest.mark.parametrize("kind", ["gaussian", "rectangle"])
@pytest.mark.parametrize("radius", [8, 20, 40])
def test_is_over_a_half_within_65_percent_of_a_disk(kind, radius):
    ratio = directional_ratio(disk(radius), 1.5 * radius, kind=kind)
    assert ratio[np.hypot(Y, X) <= 0.65 * radius].min() > 0.5
    assert ratio[80, 80] > 0.95


@pytest.mark.parametrize("kind", ["gaussian", "rectangle"])
def test_is_unchanged_by_rotation_scale_and_noise(kind):
    def cell(degrees, zoom):
        return np.maximum(disk(15 * zoom), bar(degrees, 5 * zoom))

    def along_bar(image, degrees, zoom):
        places = np.outer([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))], [0, 8, 25, 32]) * zoom
        return ndi.map_coordinates(directional_ratio(image, 24 * zoom, kind=kind), places + 80, order=1)

    expected = along_bar(cell(0, 1), 0, 1)
    noise = np.random.default_rng(0).normal(0, 0.1, Y.shape)
    assert expected[0] > 0.9 > 0.4 > expected[-1]
    np.testing.assert_allclose(along_bar(cell(25, 1), 25, 1), expected, atol=0.06)
    np.testing.assert_allclose(along_bar(cell(0, 2), 0, 2), expected, atol=0.06)
    np.testing.assert_allclose(along_bar(7 * cell(0, 1) + 7 * noise, 0, 1), expected, atol=0.06)


@pytest.mark.parametrize("kind", ["gaussian", "rectangle"])
def test_tells_a_ball_from_a_tube_in_a_volume_with_long_voxels(kind):
    z, y, x = np.mgrid[-30:31:2, -30:31, -30:31]
    ball, tube = np.sqrt(z**2 + y**2 + x**2) < 12, np.hypot((z - x) / 2**0.5, y) < 3
    assert directional_ratio(ball, 18, kind=kind, z_scale=2)[15, 30, 30] > 0.85
    assert directional_ratio(tube, 18, kind=kind, z_scale=2)[15, 30, 30] < 0.5


@pytest.mark.parametrize("length", [30, 55])
def test_agrees_with_plain_fourier_filtering(length):
    culture = simulate_culture((200, 260), neurons=3, seed=1)
    assert np.abs(directional_ratio(culture.image, length) - plain_ratio(culture.image, length)).max() < 0.02
    difference = directional_ratio(culture.foreground, length) - plain_ratio(culture.foreground, length)
    assert np.abs(difference[culture.foreground]).max() < 0.02


@pytest.mark.parametrize("seed", range(12))
def test_an_oriented_gaussian_has_the_covariance_asked_for(seed):
    rng = np.random.default_rng(seed)
    dimensions = 2 + seed % 2
    direction = rng.normal(size=dimensions)
    direction /= np.linalg.norm(direction)
    point = np.zeros((41,) * dimensions, np.float32)
    point[(20,) * dimensions] = 1
    spread = gaussian_range(point, direction[None], 4.0, 1.0, np.ones(dimensions))[0]
    covariance = np.cov(np.indices(point.shape).reshape(dimensions, -1), aweights=spread.ravel(), ddof=0)
    np.testing.assert_allclose(covariance, np.eye(dimensions) + 15 * np.outer(direction, direction), atol=0.6)


@pytest.mark.parametrize("seed", range(25))
def test_any_small_array_gives_ratios_from_0_to_1(seed):
    rng = np.random.default_rng(seed)
    image = rng.normal(size=rng.integers(1, 12, 2 + seed % 2)) * (seed % 5 > 0)
    ratio = directional_ratio(image, rng.uniform(0.5, 25), z_scale=rng.uniform(0.5, 8))
    assert ratio.shape == image.shape
    assert np.all((ratio >= 0) & (ratio <= 1))


def test_tiles_give_the_same_as_the_whole(monkeypatch):
    image = simulate_culture((260, 300), neurons=3).image
    whole = directional_ratio(image, 20)
    monkeypatch.setattr(_tiles, "TILE", 90)
    np.testing.assert_allclose(directional_ratio(image, 20), whole, atol=2e-3)


@pytest.mark.parametrize("sigma", [1.3, (0.8, 2.0, 1.0)])
def test_the_tuned_gaussian_agrees_with_scipy(sigma):
    image = np.random.default_rng(0).random((9, 30, 40) if np.ndim(sigma) else (30, 40))
    np.testing.assert_allclose(gaussian(image, sigma), ndi.gaussian_filter(image, sigma), atol=1e-3)


def test_an_unknown_kind_is_refused():
    with pytest.raises(FijisomaError, match="gaussian, rectangle or shearlet"):
        directional_ratio(disk(5), 5, kind="gabor")
