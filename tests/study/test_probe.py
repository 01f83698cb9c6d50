import matplotlib.pyplot as plt
import numpy as np
import pytest
from pymoo.problems import get_problem

import popinit_plugins as pp
from popinit_plugins.study import probe
from tests.surfaces import Counted


def readings(landscape, key):
    return [variable[key] for variable in landscape.variables]


def test_probe_reads_influence_minima_and_interaction():
    objective = Counted(lambda x: 10 * x[0] + np.cos(7 * x[1]) + x[2] * x[3] + 0 * x[4])
    bounds = [(-1, 1)] * 5 + [(2, 2)]
    landscape = probe(objective, bounds=bounds)
    assert objective.points == list(map(tuple, pp.sequence_pool(bounds)))
    assert landscape.F[:, 0].tolist() == list(map(objective.function, objective.points))
    assert readings(landscape, "influence") == pytest.approx(
        [20, 1.942, 12 / 11, 12 / 11, 0, 0], abs=1e-3
    )
    assert readings(landscape, "several_minima") == [False, True, False, False, False, None]
    assert readings(landscape, "interacts") == [False, False, True, True, False, None]
    assert "cannot tell" in str(landscape)
    figure = landscape.plot()
    assert (len(figure.axes[0].lines[0].get_xdata()), len(figure.axes[0].patches)) == (561, 6)
    plt.close(figure)


def test_zooming_shows_what_coarse_levels_miss():
    rastrigin, griewank = get_problem("rastrigin", n_var=3), get_problem("griewank", n_var=3)
    for problem, zoom in ((rastrigin, {"q": 20}), (griewank, {"bounds": [(-20, 20)] * 3})):
        assert not any(readings(probe(problem), "several_minima"))
        assert all(readings(probe(problem, **zoom), "several_minima"))


def test_probe_claims_nothing_that_the_samples_cannot_support():
    assert readings(probe(sum, 1, bounds=[(0, 1)] * 3), "several_minima") == [None] * 3
    assert readings(probe(sum, bounds=[(0, 1)]), "interacts") == [None]
    assert readings(probe(lambda x: x[0] % 2, bounds=[pp.Choice(range(5))]), "several_minima") == [
        None
    ]
    noise = np.random.default_rng(0)
    noisy = probe(lambda x: x[0] + noise.random(), bounds=[(0, 1)] * 3, noise=1)
    assert not any(readings(noisy, "several_minima") + readings(noisy, "interacts"))
    broken = probe(lambda x: sum(x) if x[0] < 0.7 else 1 / 0, bounds=[(0, 1)] * 3, on_error="skip")
    assert readings(broken, "interacts") == [False] * 3
    assert "without a value" in str(broken)


def test_probe_reads_each_objective():
    landscape = probe(get_problem("zdt1", n_var=3), q=4)
    assert readings(landscape, "influence")[:3] == [1, 0, 0]
    assert readings(landscape, "objective") == [0, 0, 0, 1, 1, 1]
    plt.close(landscape.plot())


def test_long_names_fit_in_the_figure():
    figure = probe(
        lambda x: sum(x.values()), 2, bounds={"class_weight" * 2: (0, 1), "b": (0, 1)}
    ).plot()
    figure.canvas.draw()
    for text in figure.axes[1].get_yticklabels():
        assert (
            figure.axes[0].bbox.x1
            < text.get_window_extent().x0
            < text.get_window_extent().x1
            < figure.bbox.x1
        )
    plt.close(figure)
