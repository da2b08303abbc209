import json
import pickle

import numpy as np
import pytest
from scipy import ndimage as ndi

from fijisoma import FijisomaError
from fijisoma.filters import _tiles
from fijisoma.segmentation import load_model, segment, train_model
from fijisoma.simulate import simulate_culture


def dice(a, b):
    return 2 * (a & b).sum() / (a.sum() + b.sum())


@pytest.fixture(scope="module")
def teacher():
    return simulate_culture((256, 256), neurons=2, seed=11)


@pytest.fixture(scope="module")
def culture():
    return simulate_culture((256, 256), neurons=2, seed=12)


@pytest.fixture(scope="module")
def model(teacher):
    return train_model([(teacher.image, teacher.foreground)])


def test_without_labels_it_trains_itself_the_same_each_time(culture):
    mask = segment(culture.image, method="svm")
    assert dice(mask, culture.foreground) > 0.85
    assert mask[culture.somas > 0].mean() > 0.98
    assert np.array_equal(mask, segment(culture.image, method="svm"))


def test_a_model_serves_another_image_at_any_gain_and_in_any_direction(model, culture):
    mask = segment(culture.image, model=model)
    assert dice(mask, culture.foreground) > 0.9
    assert dice(mask, segment(culture.image.T / 50 + 30, model=model).T) > 0.99


def test_a_few_strokes_suffice(teacher, culture):
    strokes = np.zeros(teacher.image.shape, int)
    strokes[20::40] = np.where(teacher.foreground, 1, 2)[20::40]
    model = train_model([(teacher.image, strokes)], strokes=True)
    assert dice(segment(culture.image, model=model), culture.foreground) > 0.85


def test_in_a_volume_the_background_may_change_from_plane_to_plane():
    stack = simulate_culture((12, 160, 160), neurons=1, soma_diameter=30, seed=2)
    glare = np.random.default_rng(0).uniform(0, 3000, (12, 1, 1))  # as bright as the cells
    assert dice(segment(stack.image + glare, method="svm", z_scale=3), stack.foreground) > 0.8


def test_tiles_leave_no_seams(model, culture, monkeypatch):
    image = np.tile(culture.image[64:192], 2)
    whole = segment(image, model=model)
    monkeypatch.setattr(_tiles, "TILE", 128)
    assert dice(segment(image, model=model), whole) > 0.995


def test_noise_and_blank_images_hold_no_neuron(model):
    noise = np.random.default_rng(0).poisson(20, (200, 200))
    for image in (noise, np.zeros((1, 1)), np.full((30, 9), 7)):
        assert not segment(image, method="svm").any()
        assert segment(image, model=model).mean() < 0.002


def test_a_mask_is_its_own_segmentation(culture):
    assert np.array_equal(segment(culture.foreground * 255, method="svm"), culture.foreground)


def test_unfit_examples_are_refused(teacher, model):
    image, mask = teacher.image, teacher.foreground
    for examples, cause in [
        ([], "one or more"),
        ([(image, mask[1:])], "must match"),
        ([(image, ~mask)], "darker than the background"),
        ([(image, mask & False)], "marked as neuron"),
        ([(image, mask), (image[None], mask[None])], "not from both"),
    ]:
        with pytest.raises(FijisomaError, match=cause):
            train_model(examples)
    with pytest.raises(FijisomaError, match="trained on planes"):
        segment(np.ones((2, 9, 9)), model=model)


def test_a_saved_model_gives_the_same_mask(model, culture, tmp_path):
    for _ in range(2):
        model.save(tmp_path / "model")
    assert [path.name for path in tmp_path.iterdir()] == ["model"]
    assert np.array_equal(
        segment(culture.image, model=tmp_path / "model"), segment(culture.image, model=model)
    )


def test_faint_specks_on_a_clipped_background_are_no_tubes():
    tube = np.zeros((20, 120, 120))
    tube[10, 60] = 1
    tube = ndi.gaussian_filter(tube, (1, 2, 2))
    rng = np.random.default_rng(0)
    specks = 120 * ndi.gaussian_filter(1.0 * (rng.uniform(size=tube.shape) < 0.004), (0.5, 1, 1))
    mask = segment(np.rint(200 * tube / tube.max() + specks.clip(0, 8)), method="svm", z_scale=3)
    assert mask[10, 60].all()
    assert mask[tube < 0.01 * tube.max()].sum() < 0.05 * mask.sum()


def test_saving_replaces_no_other_file(model, tmp_path):
    (tmp_path / "image.tif").write_bytes(b"II*\0")
    with pytest.raises(FijisomaError, match="left alone"):
        model.save(tmp_path / "image.tif")
    assert (tmp_path / "image.tif").read_bytes() == b"II*\0"


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"format": 2}, "format 2"), ({"kind": "other"}, "not a fijisoma model")]
    + [
        ({key: value}, "damaged")
        for key in ("dimensions", "widths", "centres", "weights", "bias")
        for value in (None, "text", [1, [2]], [1.0], 10**400)
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_changed_file_is_refused(model, tmp_path, change, cause):
    path = tmp_path / "model"
    model.save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(FijisomaError, match=cause):
        load_model(path)


def test_a_pickle_is_not_a_model(model, tmp_path):
    (tmp_path / "model").write_bytes(pickle.dumps(model))
    with pytest.raises(FijisomaError, match="not a fijisoma model"):
        load_model(tmp_path / "model")
