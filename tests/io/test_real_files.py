"""Files from real microscopes. The sizes and steps are those in their own headers."""

import numpy as np
import pytest
import tifffile

from fijisoma import FijisomaError, read_image
from fijisoma.io import read_images
from tests.io.forms import needs

# File: the number of images, and the last one's shape, pixel size and z step.
EXPECTED = {
    "formats/CD_s_1_t_3_c_2_z_5.czi": (3, (2, 5, 170, 240), 0.0906, 0.32),
    "formats/RGB-multichannel.czi": (1, (21, 1, 81, 147), 2.958, None),
    "formats/s_1_t_1_c_1_z_1.czi": (1, (1, 1, 325, 475), 1.083, None),
    "formats/LeicaLASX_wavelength-sweep_example.lif": (4, (10, 11, 64, 64), 0.1048, 0.5),
    "formats/cluster.nd2": (3, (2, 10, 31, 38), 0.1678, 0.5),
    "formats/test.oib": (1, (3, 1, 256, 256), 0.177, None),
    "formats/spectral_mixture.lsm": (1, (28, 1, 256, 256), 0.1318, None),
    "formats/NFIT_IMG_512px_Grey_16bit.tif": (1, (1, 1, 512, 512), None, None),
    "formats/multi-channel-time-series.ome.tif": (7, (3, 1, 167, 439), None, None),
    "formats/multi-channel-z-series.ome.tif": (1, (3, 5, 167, 439), None, None),
    "unlabelled/connect_Project_PLATE_4_P4_T1_W1-2_ch01.tif": (1, (1, 1, 1040, 1392), 0.9214, None),
    "unlabelled/tracker_experiment1_w1LED_green_s31_t50.TIF": (1, (1, 1, 520, 696), 1.28, None),
    "unlabelled/rrs_NGF_1_201612_demo0.jpg": (1, (3, 1, 1418, 1242), None, None),
    "other-labs/rgb-tiff/image.tif": (1, (3, 1, 1030, 1300), None, None),
    "other-labs/four-channel/image.tif": (1, (4, 1, 512, 512), 0.16, None),
    "cultures/map2-00/image.tif": (1, (1, 1, 512, 512), None, None),
    "cultures/map2-21/image.tif": (1, (1, 1, 512, 512), 0.279, None),
    "diadem/OP_1/image.tif": (1, (1, 60, 512, 512), None, None),
}


@pytest.fixture
def data(shared):
    for module in ("pylibCZIrw", "nd2", "liffile", "oiffile"):
        needs(module)
    return shared / "data"


@pytest.mark.parametrize("name", EXPECTED)
def test_shape_and_calibration(name, data):
    count, shape, pixel, z_step = EXPECTED[name]
    images = list(read_images(data / name))
    assert (len(images), images[-1].pixels.shape) == (count, shape)
    assert images[-1].unit == ("um" if pixel else "pixel")
    x, y, z = images[-1].spacing
    assert (x, y, z or 0) == pytest.approx((pixel or 1, pixel or 1, z_step or 0), rel=1e-3)


def test_every_file_reads_but_the_vertical_sections(data):
    paths = [*data.glob("formats/*"), *data.glob("unlabelled/*"), *data.glob("other-labs/*/image.*")]
    paths = [path for path in paths if path.name not in ("SOURCES.tsv", "xz-example.lif")]
    assert len(paths) > 25
    for path in paths:
        assert all(np.ptp(image.pixels) for image in read_images(path)), path


def test_plane_by_plane_equals_the_libraries_whole_arrays(data):
    path = data / "formats/cluster.nd2"
    np.testing.assert_array_equal(
        read_image(path, time=3).pixels, needs("nd2").imread(path)[2].swapaxes(0, 1)
    )
    path = data / "formats/LeicaLASX_wavelength-sweep_example.lif"
    np.testing.assert_array_equal(
        read_image(path, scene=3, time=2).pixels, needs("liffile").imread(path, 2)[1]
    )
    path = data / "formats/test.oib"
    np.testing.assert_array_equal(read_image(path).pixels[:, 0], needs("oiffile").imread(path))


def test_vertical_sections_are_refused_and_the_volume_beside_them_is_read(data):
    path = data / "formats/xz-example.lif"
    with pytest.raises(FijisomaError, match="vertical section"):
        read_image(path, scene="xzt")
    stored = needs("liffile").imread(path, 1)
    np.testing.assert_array_equal(read_image(path, scene="xzy").pixels, stored.transpose(1, 2, 0, 3))


def test_indexed_colour_goes_through_its_palette_and_a_display_table_does_not(data):
    with tifffile.TiffFile(data / "other-labs/palette/image.tif") as file:
        colours = file.pages[0].colormap[:, file.asarray()] >> 8
    np.testing.assert_array_equal(read_image(data / "other-labs/palette/image.tif").pixels[:, 0], colours)
    path = data / "other-labs/long-axon/image.tif"
    np.testing.assert_array_equal(read_image(path).pixels, tifffile.imread(path)[None, None])


@pytest.mark.parametrize("name", [name for name in EXPECTED if name.startswith("formats")])
def test_cut_off_files_are_refused(name, data, tmp_path):
    content, path = (data / name).read_bytes(), tmp_path / name.split("/")[1]
    for share in (0.001, 0.1, 0.45):
        path.write_bytes(content[: int(len(content) * share)])
        with pytest.raises(FijisomaError, match="cut off"):
            list(read_images(path))
