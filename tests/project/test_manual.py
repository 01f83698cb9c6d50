import csv
import doctest
import importlib
import re
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from deap import creator

from benchmarks import short_runs
from popinit_plugins import Uniform
from popinit_plugins._methods.sweep import plan, surrogates
from popinit_plugins._methods.sweep.solvers import cma, quadratic_model
from popinit_plugins._methods.sweep.stages import descent, model, model_points
from popinit_plugins._rules import system
from popinit_plugins._tables import sources
from tests.compatibility.record import MODULES
from tests.project.shell import ROOT, run, run_here
from tests.surfaces import METHODS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

ARGUMENTS = {"moead_zdt": ["--evaluations", "150"], "batch_queue": ["--pretend"]}


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = vars(creator).copy()
    yield tmp_path
    vars(creator).clear()  # DEAP keeps the classes that a program creates
    vars(creator).update(before)
    plt.close("all")


# The test that kills the external program's run also runs it whole.
@pytest.mark.parametrize(
    "script", sorted((ROOT / "examples").glob("[!e]*.py")), ids=lambda p: p.stem
)
def test_example(script, scratch):
    if script.stem == "dask_cluster":  # its workers import the main script
        output = run(sys.executable, script, cwd=scratch)
    else:
        output = run_here(script, *ARGUMENTS.get(script.stem, ()))
    assert re.search("best|Saved", output)
    assert all((scratch / name).stat().st_size for name in re.findall(r"Saved (\S+)", output))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_code_runs_and_its_links_lead_somewhere(page, scratch):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, names)
    if page.stem == "recipes":  # Optuna's NSGA-II breeds from the start at once
        assert names["study"].trials[20].system_attrs == {"NSGAIISampler:generation": 1}
    assert [
        link for link in re.findall(r"\]\(([^)#]+)", text) if not (page.parent / link).exists()
    ] == []


def test_the_site_includes_only_examples_that_exist():
    named = re.findall(r'^--8<-- "(.*)"$', text_of("docs/examples.md"), re.MULTILINE)
    assert named
    assert all((ROOT / name).exists() for name in named)


def test_the_readmes_figures_are_those_of_the_evidence_and_its_stored_runs():
    figures = re.findall(r"ends ([\d.]+)\s+times closer", text_of("README.md"))
    # The runs count whichever version of Sweep made them: a change to it calls for a rerun anyway.
    with (ROOT / "benchmarks/results/short-runs.csv").open(newline="") as file:
        runs = {
            (title, method.split(" @")[0], field): row
            for title, method, field, *row in csv.reader(file)
        }
    for figure, (name, cases) in zip(figures, list(short_runs.groups().items())[:2], strict=True):
        lacking = [
            [
                max((best - np.median(np.array(runs[title, start, "value"], float))) / box, 1e-4)
                for start in ("default", "Sweep")
            ]
            for title, (_, _, best, box) in cases.items()
        ]
        gain = np.median([theirs / ours for theirs, ours in lacking])
        assert figure == f"{gain:.0f}"
        assert f"| {name} | {gain:.1f} |" in text_of("docs/evidence.md")


def test_the_numbers_that_the_manual_states_are_the_codes():
    text = " ".join(" ".join(map(text_of, ("docs/sweep.md", "docs/performance.md"))).split())
    for phrase in (
        f"up to {plan._SHORT} D with one objective",
        f"up to {plan._SHORT_FRONT}, or {plan._SHORT_CONSTRAINED_FRONT:,} if",
        f"up to {plan.MODEL_VARIABLES} variables",
        f"at most {model_points.TRAINING} points",
        f"the {surrogates._OWN_MODELS} most violated",
        f"up to {model._MOST_EVALUATIONS} evaluations",
        f"over {plan._FEW_BITS} bits",
        f"Beyond {descent.DENSE_UP_TO} real variables",
        f"beyond {quadratic_model.FULL_UP_TO} variables. Beyond {cma.LEARNS_UP_TO} there",
        f"| {sources.MAX_BYTES // 10**6} MB |",
        f"| {system.MAX_VARIABLES:,}; {system.MAX_ROWS:,} |",
    ):
        assert phrase in text


PUBLIC = {
    name: getattr(module, name)
    for module in map(importlib.import_module, [*MODULES, "popinit_plugins.testing"])
    for name in module.__all__
}


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_has_an_example_that_runs(name, scratch):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {"np": np}, name, None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted > result.failed == 0


def test_every_method_names_its_source():
    methods = {type(method) for method in METHODS} - {Uniform}
    assert [cls for cls in methods if "References\n" not in cls.__doc__] == []
