import numpy as np
import pytest

import popinit_plugins as pp


def values(variable, n):
    return pp.initialize(pp.Latin(), [variable, (0, 1)], n, rng=1).X[:, 0].tolist()


def test_a_log_integer_gives_each_value_the_share_that_optuna_does():
    counts = np.bincount(values(pp.Integer(1, 8, log=True), 4000))[1:]
    assert counts == pytest.approx(4000 * np.diff(np.log(np.arange(0.5, 9))) / np.log(17), abs=2)


def test_a_stepped_real_takes_the_values_as_written():
    assert sorted(values(pp.Real(0.1, 0.75, step=0.2), 4)) == [0.1, 0.3, 0.5, 0.7]
    assert pp.initialize(pp.Latin(), [pp.Real(0, 1, step=0.1)], 3, include=[0.1 * 3]).X[0] == [0.3]
    with pytest.raises(ValueError, match=r"in steps of 0\.1, got 0\.35"):
        pp.initialize(pp.Latin(), [pp.Real(0, 1, step=0.1)], 3, include=[0.35])


@pytest.mark.parametrize(
    "make",
    [
        lambda: pp.Integer(0, 9, log=True),
        lambda: pp.Integer(1, 9, 2, log=True),
        lambda: pp.Real(1, 9, True, 0.5),
        lambda: pp.Real(0, 1, step=0),
        lambda: pp.Real(0, 1, step=np.nan),
    ],
)
def test_impossible_scales_and_steps_are_refused(make):
    with pytest.raises(ValueError, match=r"log=True|step must be"):
        make()
