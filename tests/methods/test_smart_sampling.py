import numpy as np
from scipy.spatial.distance import cdist

import popinit_plugins as pp


def test_it_evaluates_only_what_its_classifier_calls_promising_and_keeps_both_regions():
    def two_wells(x):
        return cdist([x], [[0.2, 0.2], [0.8, 0.8]]).min()

    start = pp.initialize(pp.SmartSampling(2), [(0, 1)] * 2, 40, objective=two_wells, rng=1)
    X, F = start.report.X, start.report.F[:, 0]
    for count in (40, 80):
        neighbours = cdist(X[count : count + 40], X[:count]).argmin(axis=1)
        assert F[neighbours].max() <= np.sort(F[:count])[19]

    def share_of_the_smaller_region(seed):
        X = pp.initialize(pp.SmartSampling(2), [(0, 1)] * 2, 40, objective=two_wells, rng=seed).X
        return min((X[:, 0] < 0.5).mean(), (X[:, 0] > 0.5).mean())

    assert np.median(list(map(share_of_the_smaller_region, range(15)))) > 0.15
