import re
import sys

import minionpy
import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.problems import get_problem

from benchmarks import _cec2014
from benchmarks._harness import Bench
from benchmarks._results import SWEEP_REVISION, Results, outdated_methods
from popinit_plugins import Centered
from tests.project.shell import ROOT, run_here


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")  # some scripts import others
@pytest.mark.parametrize(
    "script", sorted((ROOT / "benchmarks").glob("[a-z]*.py")), ids=lambda p: p.stem
)
def test_benchmark_in_quick_mode(script, tmp_path):
    if script.stem == "optimizer_check" and sys.platform != "linux":
        pytest.skip("pygmo has wheels for Linux only")
    output = run_here(f"benchmarks.{script.stem}", "--quick", "--results", tmp_path)
    assert re.search(r"\|---\|\n\| .*\d", output)


@pytest.mark.parametrize("number", _cec2014.REWRITTEN)
def test_the_rewritten_cec2014_functions_have_minionpys_values(number):
    X = np.random.default_rng(number).uniform(-100, 100, (20, 30))
    # Far from the optima, one large term would hide a fault in the others.
    X = np.vstack([X, *(optimum + X / 1000 for optimum in _cec2014._data(number, 30)[0][:3])])
    expected = np.array(minionpy.CEC2014Functions(number, 30)(X.tolist())) - 100 * number
    assert _cec2014.error(number, X) == pytest.approx(expected, rel=1e-9)


def test_a_resumed_table_measures_all_hypervolumes_from_one_reference(tmp_path):
    def hypervolumes(folder, methods):
        results = Bench(False, tmp_path / folder, None).study(
            "fronts", {"ZDT1": get_problem("zdt1")}, NSGA2(10), methods,
            budget=30, runs=2, fields=["hypervolume"],
        )  # fmt: skip
        return [results.values(method, "hypervolume").tolist() for method in methods]

    both = {"default": None, "centered": Centered()}
    hypervolumes("resumed", {"default": None})
    assert hypervolumes("resumed", both) == hypervolumes("whole", both)


def test_no_table_is_from_an_earlier_revision_of_sweep():
    files = sorted((ROOT / "benchmarks" / "results").glob("*.csv"))
    assert len(files) > 50
    assert [path.name for path in files if outdated_methods(path)] == []


def test_rows_of_an_earlier_revision_are_noticed_and_not_used(tmp_path):
    old = f"Sweep @{SWEEP_REVISION - 1}"
    path = tmp_path / "results.csv"
    path.write_text(f"f1,{old},value,1\nf2,Sweep @{SWEEP_REVISION},value,2\nf1,default,value,3\n")
    results = Results(path)
    assert outdated_methods(path) == {old}
    assert not results.has("f1", "Sweep", "value")
    assert results.has("f2", "Sweep", "value")
    assert results.has("f1", "default", "value")
