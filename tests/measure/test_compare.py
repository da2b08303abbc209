import networkx as nx
import numpy as np
import pytest

from fijisoma.measure._compare_somas import compare_somas
from fijisoma.measure._compare_trees import compare_trees, neurons_in
from tests.measure.cultures import result_of, tree_of


def labels(*spans):
    image = np.zeros((4, 100), int)
    for label, (start, stop) in enumerate(spans, 1):
        image[:, start:stop] = label
    return image


def test_the_thesis_rates_are_over_the_true_soma():
    rows = compare_somas(labels((2, 15), (60, 70)), labels((0, 10), (30, 40)))
    assert [tuple(row.values()) for row in rows] == [
        (1, 1, "found", 0.8, 0.5, 16 / 23),
        (2, None, "missed", None, None, None),
        (None, 2, "false", None, None, None),
    ]


@pytest.mark.parametrize(
    ("somas", "reference", "statuses"),
    [
        ([(0, 22)], [(0, 10), (10, 22)], ["missed", "found"]),
        ([(0, 10), (10, 22)], [(0, 22)], ["found", "false"]),
        ([(8, 18)], [(0, 10)], ["missed", "false"]),
        ([], [], []),
    ],
    ids=["merged", "split", "grazed", "empty"],
)
def test_somas_pair_one_to_one(somas, reference, statuses):
    assert [row["status"] for row in compare_somas(labels(*somas), labels(*reference))] == statuses


def test_a_soma_is_found_by_only_one_point():
    rows = compare_somas(labels((0, 10)), labels(), [(3, 1), (5, 1), (99.6, 3)])
    assert [(row["status"], row["dice"]) for row in rows] == [
        ("found", None),
        ("missed", None),
        ("missed", None),
    ]


def line(*points):
    return tree_of(*((x, y, 0, 1, i) for i, (x, y) in enumerate(points)), soma=(*points[0], 0))


def compared(trees, references, somas=None):
    somas = np.zeros((200, 200), int) if somas is None else somas
    return compare_trees(result_of(somas, somas, dict(enumerate(trees, 1))), dict(enumerate(references)), 1.0)


def test_figures_of_a_trace_that_turns_off_halfway():
    (row,), traced, owned = compared([line((0, 0), (50, 0), (50, 25))], [line((0, 0), (100, 0))])
    assert (row["reference_length"], row["length"]) == pytest.approx((100, 75))
    expected = {"recall": 0.51, "precision": 51 / 75, "f1": 102 / 175, "mes": 51 / 124}
    assert traced == owned == pytest.approx(expected, abs=0.003)


def test_swapped_arms_at_a_crossing_are_traced_but_not_owned():
    truth = [line((0, 75), (100, 75)), line((75, 0), (75, 100))]
    rows, traced, owned = compared(
        [line((75, 0), (75, 75), (100, 75)), line((0, 75), (75, 75), (75, 100))], truth
    )
    assert [row["neuron"] for row in rows] == [2, 1]
    assert (traced["f1"], owned["f1"]) == pytest.approx((1, 0.76), abs=0.005)


def test_trees_that_only_cross_are_no_pair():
    rows, _, owned = compared([line((0, 50), (100, 50))], [line((50, 0), (50, 100))])
    assert [row["status"] for row in rows] == ["missed", "unpaired"]
    assert owned["f1"] == 0


def test_what_lies_in_a_soma_is_not_scored():
    somas = np.zeros((200, 200), int)
    somas[:20, :20] = 1
    (row,), _, _ = compared([line((19.5, 10), (100, 10))], [line((2, 10), (100, 10))], somas)
    assert row["f1"] == pytest.approx(1)


def test_a_result_without_neurons_has_no_precision():
    assert compared([], [line((0, 0), (9, 0))]).traced == {"recall": 0, "precision": None, "f1": 0, "mes": 0}


def test_a_file_is_one_neuron_unless_it_has_several_somas():
    cell, piece = line((0, 0), (9, 0)), tree_of((0, 5, 0, 1, None), (9, 5, 0, 1, 0), soma=None)
    assert list(neurons_in("a", nx.disjoint_union(cell, piece))) == ["a"]
    assert list(neurons_in("a", nx.disjoint_union(cell, cell))) == ["a #1", "a #2"]
