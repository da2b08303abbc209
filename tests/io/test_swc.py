import math

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fijisoma import FijisomaError
from fijisoma.io import read_swc, write_swc
from tests.io.forms import needs

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


def assert_morphio_is_silent(path):
    morphio = needs("morphio")
    collector = morphio.WarningHandlerCollector()
    morphology = morphio.Morphology(path, warning_handler=collector)
    assert [entry.warning.msg() for entry in collector.get_all()] == []
    assert morphology.soma_type == morphio.SomaType.SOMA_NEUROMORPHO_THREE_POINT_CYLINDERS
    return morphology


@st.composite
def trees(draw):
    place, size = st.floats(0, 30000), st.floats(0, 60)
    tree = nx.DiGraph()
    tree.add_node(0, x=draw(place), y=draw(place), z=draw(size), radius=draw(size), kind="soma")
    for node in range(1, draw(st.integers(1, 14))):
        parent = draw(st.sampled_from([n for n in tree if n == 0 or tree.out_degree(n) < 2]))
        kind = tree.nodes[parent]["kind"] if parent else draw(st.sampled_from(["axon", "dendrite"]))
        tree.add_node(node, x=draw(place), y=draw(place), z=node * 70.0, radius=draw(size), kind=kind)
        tree.add_edge(parent, node)
    return tree


def links(tree):
    """Each neurite node's data by its z, which is unique, with its parent's z."""
    return {
        tree.nodes[child]["z"]: (tree.nodes[child], tree.nodes[parent]["z"] if parent else None)
        for parent, child in tree.edges
    }


@seeded
@given(tree=trees(), comment=st.text())
def test_any_tree_loads_in_morphio_and_reads_back(tmp_path_factory, tree, comment):
    path = tmp_path_factory.getbasetemp() / "tree.swc"
    write_swc(tree, path, comment=comment)
    assert path.read_bytes().isascii()
    assert len(assert_morphio_is_silent(path).root_sections) == tree.out_degree(0)
    back = read_swc(path)
    assert back.nodes[0] == pytest.approx(tree.nodes[0], abs=1 / 16)
    assert links(back).keys() == links(tree).keys()
    for z, (point, parent) in links(back).items():
        assert point == pytest.approx(links(tree)[z][0], abs=0.008)
        assert parent == links(tree)[z][1]


WORDS = st.sampled_from(["1", "2", "3", "4", "-1", "0", "2.0", "1e999", "nan", "NA", "x", "#", "", "µ"])
LINES = st.lists(WORDS, min_size=6, max_size=8) | st.lists(
    st.integers(-1, 5).map(str), min_size=7, max_size=7
)


@seeded
@given(
    content=st.binary(max_size=60) | st.lists(LINES.map(" ".join), max_size=5).map("\n".join).map(str.encode)
)
def test_any_content_gives_trees_or_a_clear_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "odd.swc"
    path.write_bytes(content)
    try:
        forest = read_swc(path)
    except FijisomaError as error:
        assert "odd.swc" in str(error)
    else:
        assert nx.is_branching(forest)
        assert all(parent < child for parent, child in forest.edges)
        assert all(
            math.isfinite(point[key]) for point in forest.nodes.values() for key in ("x", "y", "z", "radius")
        )


def test_loose_forms(tmp_path):
    lines = ["# µ", "", "7\t274\t1 2 NA NA 0 extra", "0,1,0,0,5,2,-1", "9.0 2 4 4 4 1 9 # its own parent"]
    (tmp_path / "a.swc").write_bytes("\r\n".join(lines).encode("utf-16"))
    forest = read_swc(tmp_path / "a.swc")
    assert list(forest.edges) == [(0, 1)]
    assert forest.nodes[1] == {"x": 1, "y": 2, "z": 5, "radius": 0, "kind": "dendrite"}
    assert forest.nodes[2]["kind"] == "axon"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 3 0 0 0 1 2\n2 3 1 0 0 1 1", "own ancestors"),
        ("1 3 0 0 0 1 -1\n1 3 1 0 0 1 -1", "line 2 uses the id 1"),
        ("1 3 0 0 0 1 -1\n2 3 1 0", "line 2 is not SWC"),
        ("# nothing", "no points"),
    ],
)
def test_faults_are_named(text, message, tmp_path):
    (tmp_path / "a.swc").write_text(text)
    with pytest.raises(FijisomaError, match=message):
        read_swc(tmp_path / "a.swc")


def test_other_programs_files(shared):
    paths = sorted((shared / "data/swc").glob("*.swc"))
    assert paths
    for path in paths:
        lines = [
            line for line in path.read_bytes().splitlines() if line.strip() and not line.startswith(b"#")
        ]
        assert len(lines) - len(read_swc(path)) in (0, 2), path.name
