import numpy as np

from tests.methods.sweep.problems import OPTIMUM, sweep


def test_it_finds_the_best_of_many_minima_where_variables_do_not_interact():
    def rastrigin(x):
        return float(np.sum((x - OPTIMUM) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - OPTIMUM))))

    assert sweep(rastrigin).F[0] < 1e-3
