import numpy as np
import pytest
from scipy import ndimage as ndi
from skimage.metrics import peak_signal_noise_ratio

from fijisoma import FijisomaError
from fijisoma.filters import _tiles
from fijisoma.segmentation import denoise
from fijisoma.segmentation._noise import noise_curve
from fijisoma.simulate import simulate_culture


@pytest.fixture(scope="module")
def light():
    return simulate_culture((192, 192), neurons=2, soma_diameter=36, photons=1e6, seed=7).image / 2000


def counted(clean):
    return np.random.default_rng(0).poisson(clean).astype(np.float32)


@pytest.mark.parametrize("photons", [3, 30, 300])
def test_shearlets_beat_the_best_gaussian_blur_on_poisson_noise(light, photons):
    clean = light * photons
    noisy = counted(clean)

    def psnr(image):
        return peak_signal_noise_ratio(clean, image.astype(float), data_range=clean.max())

    best = max(psnr(ndi.gaussian_filter(noisy, sigma)) for sigma in np.arange(0.3, 4, 0.1))
    denoised = denoise(noisy, method="shearlet")
    assert psnr(denoised) > best + 1
    assert denoised.mean() == pytest.approx(noisy.mean(), rel=0.005)


def test_the_noise_is_measured_at_each_brightness():
    photons = np.linspace(2, 200, 400) * np.ones((400, 1))
    variances = noise_curve(100 + 3 * counted(photons)).variance(100 + 3 * np.array([20, 80, 180]))
    assert variances == pytest.approx([180, 720, 1620], rel=0.08)


@pytest.mark.parametrize("gain", [1e-20, 300, 1e20])
def test_the_grey_scale_does_not_matter(light, gain):
    noisy = counted(light[:64, :64] * 30)
    difference = denoise(noisy * gain, method="shearlet") / gain - denoise(noisy, method="shearlet")
    assert np.abs(difference).mean() < 0.01


def test_tiles_leave_no_seams(light, monkeypatch):
    noisy = counted(np.tile(light[60:124] * 30, 2))
    whole = denoise(noisy, method="shearlet")
    monkeypatch.setattr(_tiles, "TILE", 192)
    assert np.abs(denoise(noisy, method="shearlet") - whole).max() < 0.3  # the noise is about 2 to 6


@pytest.mark.parametrize("method", ["gaussian", "shearlet", "none"])
@pytest.mark.parametrize(("shape", "value"), [((1, 1), 9), ((5, 20), 0), ((2, 9, 9), True)])
def test_a_flat_image_stays_flat(method, shape, value):
    denoised = denoise(np.full(shape, value), method=method)
    assert denoised.dtype == np.float32
    assert denoised == pytest.approx(np.full(shape, float(value)), abs=1e-4)


def test_an_unknown_method_is_refused():
    with pytest.raises(FijisomaError, match="'median'"):
        denoise(np.ones((4, 4)), method="median")
