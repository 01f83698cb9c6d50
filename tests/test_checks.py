import numpy as np
import pytest

import popinit_plugins as pp
from tests.surfaces import CUBE, plain


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.SequenceBased(q=0), "q must be an integer of at least 1, got 0"),
        (lambda: pp.SequenceBased(select="bset"), "select must be one of 'best'"),
        (lambda: pp.SequenceGroups(shift=-1), "shift must be a number from 0 to 1"),
        (lambda: pp.Centered(np.nan), "fraction must be"),
        (lambda: pp.AdaptiveRandom(True), "k must be an integer"),
        (lambda: pp.Opposition(base=pp.Simplex()), "evaluates nothing"),
        (lambda: pp.Opposition(base=pp.Latin), r"Latin\(\), with the parentheses"),
        (lambda: pp.Real(0, 1, log=True), "above 0"),
        (lambda: pp.Integer(0, 2**60), r"2\*\*53"),
        (lambda: pp.Integer(0.5, 3), "whole bounds"),
        (lambda: pp.Choice([]), "at least one"),
        (lambda: pp.initialize(pp.Latin(), None, 3), "bounds must have"),
        (lambda: pp.initialize(pp.Latin(), (0, 1), 3), r"\[\(low, high\)\] \* 3"),
        (lambda: pp.initialize(pp.Latin(), CUBE, 0), "n must be an integer of at least 1"),
        (lambda: pp.initialize(pp.Latin(), CUBE, 3, rng="x"), "rng must be"),
        (lambda: pp.initialize(pp.Latin(), pp.Permutation(3), 3, include=[0, 0, 1]), "once"),
        (lambda: pp.sequence_pool(CUBE, q=10**9), "the limit is"),
        (lambda: pp.initialize(pp.Latin(), [(0, 1)] * 1000, 10**6), "the limit is"),
        (lambda: pp.initialize(pp.Sobol(), [(0, 1)] * 30_000, 2), "got 30,000. Use Latin"),
        (lambda: plain(pp.Simplex(), CUBE, 3, retries=-1), "retries must be"),
        (lambda: plain(pp.Simplex(), CUBE, 3, log=3), "log must be the path"),
        (lambda: pp.Sweep(batch=0), "batch must be"),
        (lambda: pp.Permutation(10**12), "the limit is"),
        (lambda: plain(pp.Orthogonal(10**30 + 57), CUBE, 3), "the limit is"),
        (lambda: plain(pp.AdaptiveRandom(), CUBE, 10**7), "the limit is"),
        (lambda: plain(pp.Centroid(10**12), CUBE, 3), "the limit is"),
    ],
)
def test_bad_arguments_say_what_to_change(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
