from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

import popinit_plugins as pp

NAMED = dict.fromkeys("abc", (0, 9))
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def first(bounds, include):
    return pp.initialize(pp.Uniform(), bounds, 3, include=include).X[0]


@pytest.mark.parametrize(
    "include",
    [
        namedtuple("Row", "c a b")(3, 1, 2),
        list(pd.DataFrame([{"c": 3, "a": 1, "b": 2}]).itertuples()),
        np.array([(3, 1, 2)], dtype=[(name, float) for name in "cab"]),
    ],
    ids=["named tuple", "itertuples", "structured array"],
)
def test_labels_are_used_wherever_there_are_labels(include):
    assert first(NAMED, include) == {"a": 1, "b": 2, "c": 3}


def test_labels_that_suggest_another_order_get_a_warning():
    box = list(NAMED.values())
    assert first(box, pd.DataFrame([[3, 1, 2]], columns=[2, 0, 1])).tolist() == [1, 2, 3]
    assert first(box, pd.DataFrame([[1, 2, 3]], columns=["x1", "x2", "x10"])).tolist() == [1, 2, 3]
    for bounds, include in (
        (box, pd.DataFrame([[3, 1, 2]], columns=["x2", "x0", "x1"])),
        (NAMED, namedtuple("Row", "C A other")(3, 1, 2)),
    ):
        with pytest.warns(UserWarning, match="suggest another order"):
            first(bounds, include)


@pytest.mark.parametrize("options", [[None, "balanced"], [None, 3, 5], [True, None]])
def test_none_survives_a_frame(options):
    bounds = {"weight": pp.Choice(options), "c": (0, 1)}
    start = pp.initialize(pp.Latin(), bounds, 6, rng=1)
    for frame in (pd.DataFrame(list(start.X)), pd.DataFrame(list(start.X)).convert_dtypes()):
        assert pp.initialize(pp.Latin(), bounds, 6, include=frame).X.tolist() == start.X.tolist()
