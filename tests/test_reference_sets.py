"""Guards against regressions on the reference images. docs/accuracy.md has the figures themselves."""

import pytest

from benchmarks.accuracy import RUN, score

# One neurite more or less moves `crossings` by up to 0.08, so its floors leave that much room.
FLOORS = {
    "cultures": {"soma_f1": 0.97},
    "other-labs": {"soma_f1": 0.94},
    "crowded-phase": {"soma_f1": 0.70, "dice": 0.80},
    "simulated": {"soma_f1": 0.99, "dice": 0.93, "trace_f1": 0.96, "owned_f1": 0.88, "crossings": 0.80},
    "overlaid": {"owned_f1": 0.70, "crossings": 0.62},
    "simulated-3d": {"soma_f1": 1.0, "dice": 0.85, "owned_f1": 0.85},
    "diadem": {"mes": 0.90},
}


@pytest.mark.parametrize("name", FLOORS)
def test_accuracy_has_not_dropped(shared, name):
    figures = score(shared, name, RUN)
    assert not {
        figure: figures[figure] for figure, low in FLOORS[name].items() if float(figures[figure]) < low
    }
