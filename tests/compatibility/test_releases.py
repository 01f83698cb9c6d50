"""Programs written against each release still work, and what it stored still opens."""

import json
import pickle
import shutil
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import popinit_plugins as pp

from . import program, record


@pytest.fixture(params=["v0_1_0", "v0_2_0", "v0_3_0", "v0_4_0"])
def pinned(request):
    return Path(__file__).parent / request.param


@pytest.fixture
def stored(pinned):
    return lambda name: pickle.loads((pinned / f"{name}.pickle").read_bytes())


results, objects = cache(program.results), cache(record.objects)


def test_every_public_name_takes_the_arguments_that_it_took(pinned):
    now = record.interface()
    for name, old in json.loads((pinned / "interface.json").read_text()).items():
        assert name in now
        if old is not None:
            # An argument that was required may have got a default since.
            defaults = {p[0]: p[2] for p in now[name]}
            old = [[*p[:2], defaults.get(p[0]) if p[2] is None else p[2]] for p in old]
            positional = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
            assert now[name][: len(positional)] == positional, name
            assert all(p in now[name] for p in old), name
            assert all(p in old or p[2] is not None or "VAR" in p[1] for p in now[name]), name


def sequence_starts(outcomes):
    names = ("SequenceSampling", "SequenceInitialization")
    return [(key, outcome) for key, outcome in outcomes.items() if key.startswith(names)]


def test_the_program_gives_the_same_results(pinned):
    then = json.loads((pinned / "results.json").read_text())
    # Its 11 points have generators of equal discrepancy, and the processor's rounding picks one.
    del then["UniformDesign() short"]
    now = {key: results()[key] for key in then}
    for outcomes in (now, then):
        for key, (points, report) in sequence_starts(outcomes):
            outcomes[key] = [points, report.partition("; q=")[0]]  # what it says of q has grown
    assert now == then


def test_methods_and_variables_open_and_work(stored):
    methods, variables = stored("methods"), stored("variables")
    assert methods == [*program.METHODS, pp.Sweep(90)]
    assert variables == [*program.MIXED, pp.Permutation(5)]
    assert methods[-1].label == "Sweep(budget=90)"
    start = pp.initialize(methods[-1], variables[:4], 8, objective=program.bowl)
    assert 8 < start.n_eval <= 90


def test_a_start_and_a_deap_population_open_whole(stored):
    start, fresh = stored("start"), objects()["start"]
    assert (start.X.tolist(), start.F.tolist()) == (fresh.X.tolist(), fresh.F.tolist())
    assert str(start.report) == str(fresh.report)
    assert np.array_equal(start.report.F, fresh.report.F)
    assert pp.initialize(pp.Simplex(), program.BOX, 6, objective=len, include=start).n_eval == 0

    pop, again = stored("population"), program.deap_population()
    assert (pop, str(pop.report)) == (again, str(again.report))
    # From Python 3.12, sum() rounds its last digit otherwise.
    np.testing.assert_allclose(
        [i.fitness.values for i in pop], [i.fitness.values for i in again], rtol=1e-14
    )


def test_study_results_open_whole(stored):
    fresh = objects()
    comparison, landscape = stored("comparison"), stored("landscape")
    for row, again in zip(comparison.summary, fresh["comparison"].summary, strict=True):
        quartiles = {key: pytest.approx(again[key], rel=1e-12) for key in ("q1", "median", "q3")}
        assert row == again | quartiles
    assert str(comparison) == str(fresh["comparison"])
    assert str(landscape) == str(fresh["landscape"])
    for item in (comparison, landscape):
        plt.close(item.plot())
    assert stored("shifted").evaluate(np.ones(3)) == fresh["shifted"].evaluate(np.ones(3))


@pytest.mark.parametrize("name", ["sequence", "groups", "sweep"])
@pytest.mark.parametrize("moment", ["before", "after"])
def test_a_pymoo_checkpoint_runs_on(stored, moment, name):
    result = stored(moment)[name].run()
    assert result.data["popinit"].n_eval > 8
    if name != "sweep":
        assert np.array_equal(result.F, program.algorithms()[name].run().F)


def test_a_journal_resumes_without_a_run(pinned, stored, tmp_path):
    path = shutil.copy(pinned / "pymoo.jsonl", tmp_path)
    assert program.study(path).runs == stored("comparison").runs
    assert Path(path).read_bytes() == (pinned / "pymoo.jsonl").read_bytes()


def test_an_old_journal_gives_the_new_measures_without_a_run(pinned, stored, tmp_path):
    path = shutil.copy(pinned / "pymoo.jsonl", tmp_path)
    result = program.study(path, optimum=-1)
    mean = np.mean([run["value"] for run in stored("comparison").runs[:6:3]])
    assert f"{mean + 1:.3e}" in result.to_markdown(measure="error")
    assert "not known" not in result.to_markdown(measure="start_cost")
    assert Path(path).read_bytes() == (pinned / "pymoo.jsonl").read_bytes()
