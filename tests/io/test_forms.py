"""The same picture gives the same result however it was saved."""

import numpy as np
import pytest

from fijisoma import Settings, Spacing, analyze, read_image
from tests.io.forms import EXACT, PIXEL, SCALED
from tests.io.small import field


def saved(form, folder):
    ending, write = form
    write(folder / f"image{ending}", field())
    image = read_image(folder / f"image{ending}")
    calibration = (Spacing(), "pixel") if ending in (".png", ".jpg") else (Spacing(PIXEL, PIXEL), "um")
    assert (image.spacing, image.unit) == calibration
    return image


@pytest.fixture(scope="module")
def somas():
    labels = analyze(field(), Settings(somas_only=True)).somas
    assert labels.max() >= 2
    return labels


@pytest.mark.parametrize("name", EXACT)
def test_lossless_forms_give_the_same_pixels_and_somas(name, somas, tmp_path):
    image = saved(EXACT[name], tmp_path)
    np.testing.assert_array_equal(image.pixels, field()[None, None])
    assert image.pixels.dtype.isnative
    np.testing.assert_array_equal(analyze(image, Settings(somas_only=True)).somas, somas)


@pytest.mark.parametrize("name", SCALED)
def test_other_grey_values_give_the_same_somas(name, somas, tmp_path):
    found = analyze(saved(SCALED[name], tmp_path), Settings(somas_only=True)).somas
    assert found.max() == somas.max()
    assert (found != somas).sum() < 0.05 * (somas > 0).sum()
