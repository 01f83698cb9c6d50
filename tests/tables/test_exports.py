"""Reports as files, DataFrames and plots, under the user's names and signs."""

import codecs

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import popinit_plugins as pp
from popinit_plugins.deap import opposition_population
from tests.surfaces import CUBE, individual_class, toolbox_for

NAMES = {"x": ["Größe", "=wall"], "F": ["mass", "$sag$"], "G": ["stress"]}


def start(bounds=((0, 1), (0, 1)), n_obj=2, **options):
    def values(x):
        return list(x.values()) if isinstance(x, dict) else list(x)

    options.setdefault("objective", lambda x: [sum(values(x)), -values(x)[0]][:n_obj])
    options["constraints"] = lambda x: [values(x)[0] - 0.9, -1][: len(bounds) - 1]
    return pp.initialize(pp.Opposition(), bounds, 6, rng=1, **options)


def test_a_named_export_opens_in_a_spreadsheet_and_comes_back(tmp_path):
    first = start()
    path = tmp_path / "run.csv"
    first.report.to_csv(path, **NAMES)
    header = '"Größe","\'=wall","mass","$sag$","stress","stage"'
    assert path.read_bytes().startswith(codecs.BOM_UTF8 + header.encode())
    again = start(objective=pytest.fail, history=pp.read_table(path, **NAMES))
    assert again.F.tolist() == first.F.tolist()


@pytest.mark.parametrize("names", [["F0", "G1", "H"], ["F", "F1", "G0"], ["f", "g0", "stage"]])
@pytest.mark.parametrize("n_obj", [1, 2])
def test_variables_that_are_called_like_scores_come_back(names, n_obj, tmp_path):
    bounds = dict.fromkeys(names, (0, 1))
    first = start(bounds, n_obj)
    first.report.to_csv(tmp_path / "run.csv")
    again = start(bounds, objective=pytest.fail, history=tmp_path / "run.csv")
    assert again.F.tolist() == first.F.tolist()
    assert again.G.tolist() == first.G.tolist()


def test_an_option_that_begins_like_a_comment_comes_back(tmp_path):
    bounds = {"bar": pp.Choice(["# 4 rebar", "% 5 rebar", "plain"]), "length": (0, 1)}
    first = pp.initialize(pp.Opposition(), bounds, 9, objective=lambda x: x["length"], rng=1)
    first.report.to_csv(tmp_path / "run.csv")
    pd.read_csv(tmp_path / "run.csv").to_csv(tmp_path / "unquoted.csv", index=False)
    for name in ("run.csv", "unquoted.csv"):
        again = pp.initialize(pp.Latin(), bounds, 9, history=tmp_path / name)
        assert again.report.n_history == 18


def test_a_frame_has_the_table_of_the_file_without_its_apostrophes():
    report = start().report
    frame = report.to_frame(**NAMES)
    assert list(frame)[:5] == ["Größe", "=wall", "mass", "$sag$", "stress"]
    assert np.array_equal(frame[NAMES["F"]], report.F)
    assert start(objective=pytest.fail, history=report.to_frame()).report.n_history == 12


@pytest.mark.parametrize(
    ("names", "message"),
    [({"F": ["mass"]}, "F needs 2 names"), ({"F": ["a", "x0"]}, "2 are called 'x0'")],
)
def test_wrong_names_are_refused_before_the_file_is_touched(names, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        start().report.to_csv(tmp_path / "run.csv", **names)
    assert not (tmp_path / "run.csv").exists()


@pytest.mark.parametrize("weights", [(1.0,), (1.0, 1.0)])
def test_a_plot_of_a_run_that_maximises_has_the_users_signs_and_names(weights):
    toolbox = toolbox_for(lambda x: (10 + x[0], 20 - x[0])[: len(weights)])
    pop = opposition_population(individual_class(weights), 5, bounds=CUBE, toolbox=toolbox)
    names = ["yield", "$life$"][: len(weights)]
    figure = pop.report.plot(F=names)
    (axes,) = figure.axes
    assert axes.get_ylabel() == names[-1]
    assert axes.collections[0].get_offsets()[:, 1].min() > 9
    if len(weights) == 1:
        assert axes.lines[0].get_ydata()[-1] == max(each.fitness.values[0] for each in pop)
    plt.close(figure)
