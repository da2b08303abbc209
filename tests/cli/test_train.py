import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from roifile import ROI_TYPE, ImagejRoi, roiwrite

from fijisoma._cli._main import main
from fijisoma.segmentation import load_model, segment
from fijisoma.simulate import simulate_culture


@pytest.fixture(scope="module")
def culture():
    return simulate_culture((224, 224), neurons=2, seed=11)


@pytest.fixture(autouse=True)
def folder(culture, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("image.tif", culture.image)
    # As ImageJ saves a mask with an inverting look-up table.
    tifffile.imwrite("mask.tif", culture.foreground.astype(np.uint8) * 255, photometric="miniswhite")
    strokes = np.zeros(culture.image.shape, np.uint8)
    strokes[10::20] = np.where(culture.foreground, 100, 200)[10::20]
    tifffile.imwrite("strokes.tif", strokes)


def fijisoma(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


def dice(a, b):
    return 2 * (a & b).sum() / (a.sum() + b.sum())


def line(name, points):
    roi = ImagejRoi.frompoints(np.rint(points).astype(int), name=name)
    roi.roitype = ROI_TYPE.POLYLINE
    return roi


def test_a_model_from_a_mask_segments_in_a_run(culture):
    assert fijisoma("train image.tif mask.tif -o model").exit_code == 0
    assert fijisoma("run image.tif -o out --model model --save-steps").exit_code == 0
    foreground = tifffile.imread("out/image/steps/foreground.tif") > 0
    assert dice(foreground, culture.foreground) > 0.9


def test_painted_strokes_on_an_inverted_image(culture):
    tifffile.imwrite("dark.tif", 4095 - culture.image)
    assert fijisoma("train dark.tif strokes.tif -o model --strokes --invert").exit_code == 0
    assert dice(segment(culture.image, model="model"), culture.foreground) > 0.85


def test_strokes_as_rois(culture):
    tree = culture.trees[1]
    rois = [
        line(f"Neuron {b}", [(tree.nodes[n]["x"], tree.nodes[n]["y"]) for n in (a, b)]) for a, b in tree.edges
    ]
    for y in range(10, 224, 20):
        edges = np.flatnonzero(np.diff(np.r_[0, ~culture.foreground[y], 0])).reshape(-1, 2)
        rois += [line(f"background {y} {a}", [(a, y), (b - 1, y)]) for a, b in edges]
    roiwrite("RoiSet.zip", rois)
    assert fijisoma("train image.tif RoiSet.zip -o model").exit_code == 0
    assert dice(segment(culture.image, model="model"), culture.foreground) > 0.75


def test_a_volume():
    stack = simulate_culture((8, 96, 96), neurons=1, soma_diameter=24)
    for name, array in (("stack.tif", stack.image), ("truth.tif", stack.foreground.astype(np.uint8))):
        tifffile.imwrite(name, array, imagej=True, metadata={"axes": "ZYX"})
    for options, dimensions in (("--3d --pixel-size 1 --z-step 3", 3), ("", 2)):
        assert fijisoma(f"train stack.tif truth.tif -o model {options}").exit_code == 0
        assert load_model("model").dimensions == dimensions


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("image.tif -o model", "image.tif has no mask"),
        ("image.tif strokes.tif -o model", "add --strokes"),
        ("image.tif mask.tif -o model --strokes", "mask.tif: strokes have two values"),
        ("mask.tif image.tif -o model", "image.tif: a mask has one value"),
        ("image.tif mask.tif -o model --invert", "mask.tif: What is marked as neuron is darker"),
        ("image.tif mask.tif -o image.tif", "image.tif exists and is not a model"),
        ("image.tif small.tif -o model", "small.tif"),
        ("image.tif blank.tif -o model", "blank.tif: Only 0"),
        ("image.tif unnamed.roi -o model", "'cell' cannot be used"),
    ],
)
def test_mistakes_are_named(arguments, message, culture, tmp_path):
    tifffile.imwrite("small.tif", np.eye(9, dtype=np.uint8))
    tifffile.imwrite("blank.tif", culture.image * 0)
    line("cell", [(1, 1), (9, 9)]).tofile("unnamed.roi")
    done = fijisoma(f"train {arguments}")
    assert done.exit_code == 1 and message in done.output
    assert not (tmp_path / "model").exists()
