import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import popinit_plugins as pp
from tests.surfaces import CUBE, Counted, bowl, every_surface, guided_methods, plain


@every_surface
@guided_methods
def test_the_report_has_every_point_beside_its_score(surface, method):
    report = surface(method, CUBE, 6, objective := Counted()).report
    assert list(map(tuple, report.X)) == objective.points
    assert report.F[:, 0].tolist() == list(map(bowl, objective.points))


def test_past_its_size_a_report_drops_the_points_but_still_serves_as_history():
    options = {"objective": lambda X: X.sum(axis=1), "vectorized": True}
    start = pp.initialize(pp.SequenceBased(), [(0, 1)] * 150, 5, **options)
    assert start.report.X is None
    assert (
        pp.initialize(pp.Opposition(), [(0, 1)] * 150, 5, history=start.report, **options).F[0] == 0
    )


def test_best_is_the_best_feasible_member_and_a_frame_is_one_line():
    options = {"objective": lambda x: x["a"] + x["b"], "constraints": lambda x: 1 - x["b"]}
    start = pp.initialize(
        pp.SequenceBased(2),
        {"a": (0, 2), "b": pp.Integer(0, 2)},
        9,
        include={"a": 0, "b": 0},
        **options,
    )
    assert start.best == {"a": 0, "b": 1}
    assert list(pd.DataFrame(list(start.X))) == ["a", "b"]
    assert pp.initialize(pp.Latin(), CUBE, 3).best is None


def test_the_plot_shows_the_best_so_far_by_stage():
    report = plain(pp.Opposition(), CUBE, 9).report
    figure = report.plot()
    assert (
        figure.axes[0].lines[0].get_ydata().tolist()
        == np.minimum.accumulate(report.F[:, 0]).tolist()
    )
    legend = [text.get_text() for text in figure.legends[0].texts]
    assert legend == [*report.stages, "first generation", "best so far"]
    plt.close(figure)
    with pytest.raises(ValueError, match="nothing to plot"):
        plain(pp.Latin(), CUBE, 3).report.plot()


@pytest.mark.parametrize(
    ("n_obj", "limit", "panels"), [(2, 0.5, 1), (3, 0.5, 3), (6, 2, 6), (2, -1, 1)]
)
def test_the_plot_copes_with_several_objectives_failures_and_infeasibility(n_obj, limit, panels):
    def objective(x):
        return np.resize(x, n_obj) * (np.nan if x[1] > 0.8 else 1)

    figure = plain(
        pp.Opposition(), CUBE, 20, objective, constraints=lambda x: x[0] - limit
    ).report.plot()
    figure.canvas.draw()
    assert len(figure.axes) == panels
    plt.close(figure)
