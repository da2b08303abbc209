import runpy

import networkx as nx
import numpy as np
import pytest
import tifffile

from fijisoma.simulate import simulate_culture


@pytest.mark.parametrize("shape", [(200, 240), (10, 140, 140)])
@pytest.mark.parametrize("seed", range(3))
def test_the_truth_lies_on_the_image(shape, seed):
    culture = simulate_culture(shape, neurons=2, soma_diameter=30, seed=seed)
    assert sorted(culture.trees) == np.unique(culture.somas)[1:].tolist() == [1, 2]
    assert culture.image[culture.somas > 0].mean() > 3 * culture.image[~culture.foreground].mean()
    for label, tree in culture.trees.items():
        assert nx.is_arborescence(tree)
        places = np.rint([[node[axis] for axis in "zyx"[-len(shape) :]] for node in tree.nodes.values()])
        places = tuple(places.astype(int).T)
        assert culture.somas[places][0] == label
        assert culture.foreground[places].mean() > 0.85


def test_a_seed_fixes_the_image():
    first, again, other = (simulate_culture((99, 99), neurons=1, seed=seed).image for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_samples_are_what_their_script_makes(sample, tmp_path):
    script = tmp_path / "make.py"
    script.write_bytes((sample.parent / "make.py").read_bytes())
    runpy.run_path(str(script), run_name="__main__")
    for name in ("culture.tif", "stack.tif"):
        made, shipped = (tifffile.imread(folder / name).ravel() for folder in (tmp_path, sample.parent))
        # The noise may differ between processors and versions of NumPy.
        assert np.corrcoef(made, shipped)[0, 1] > 0.85
