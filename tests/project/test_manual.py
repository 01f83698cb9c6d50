import ast
import doctest
import importlib
import re
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from deap import creator

from benchmarks import simulators
from benchmarks._results import Results
from popinit_plugins import Uniform
from popinit_plugins._methods.sweep import bits, method, plan, surrogates
from popinit_plugins._methods.sweep.solvers import cma, quadratic_model
from popinit_plugins._methods.sweep.stages import descent, looking, model, model_points
from popinit_plugins._rules import system
from popinit_plugins._tables import sources, workbook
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


def in_outline(output):
    """Return printed text with a mark for each number and verdict, and without Sweep's stages."""
    without_stages = re.sub(r"evaluations \(.*", "evaluations", output)
    marked = re.sub(r"better|worse|no evidence|-?\d[\d.,]*(e[-+]\d+)?|(?<= )-", "#", without_stages)
    return re.sub(r"(?<=\[) +| +(?=\])", "", marked).split()


def depends_on_sweep(code):
    """Sweep's path turns on how the processor rounds, so its numbers cannot be compared."""
    return "sweep" in code.lower() or "SafeMap(" in code


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_code_runs_and_prints_what_the_page_shows(page, scratch, capsys):
    names = {"__name__": "__main__"}
    blocks = re.findall(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", text_of(page), re.DOTALL)
    for code, shown in blocks:
        if page.stem == "README":  # each of its programs must run by itself
            names = {"__name__": "__main__"}
        exec(code, names)
        printed = capsys.readouterr().out
        if shown and (depends_on_sweep(code) or "Sweep" in shown):
            assert in_outline(printed) == in_outline(shown) != []
        elif shown:
            assert printed == shown
    if page.stem == "recipes":  # Optuna's NSGA-II breeds from the start at once
        assert names["study"].trials[20].system_attrs == {"NSGAIISampler:generation": 1}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", text_of(page))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_manual_lists_every_example():
    listed = set(re.findall(r"\]\(\.\./examples/(.*?)\)", text_of("docs/recipes.md")))
    assert listed == {script.name for script in (ROOT / "examples").glob("*.py")}


def test_the_messages_that_the_manual_explains_are_the_codes():
    texts = []
    for path in (ROOT / "popinit_plugins").rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        texts += [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
    quoted = re.findall(r"^\| `(.*?)` \|", text_of("docs/errors.md"), re.MULTILINE)
    assert len(quoted) > 20
    assert [words for words in quoted if not any(words in text for text in texts)] == []


def test_the_readmes_figures_are_those_of_the_stored_runs():
    best = Results(ROOT / "benchmarks/results/simulators-best.csv").of(simulators.REPORTED)
    runs = Results(ROOT / "benchmarks/results/simulators.csv").of(simulators.REPORTED)
    for title, start in (("pymoo's own", "default"), ("Sweep", "Sweep")):
        cells = []
        for field in ("value", "population"):
            shares = runs.medians(start, field) / best.medians("best known")
            cells.append(f"{shares.mean():.0%}")
        assert f"| {title} | {' | '.join(cells)} |" in text_of("README.md")


def test_the_numbers_that_the_manual_states_are_the_codes():
    pages = ("docs/sweep.md", "docs/options.md", "docs/performance.md")
    text = " ".join(" ".join(map(text_of, pages)).split())
    for phrase in (
        f"at most {plan._SHORT} evaluations for each variable",
        f"That rises to {plan._SHORT_WITH_FEW} for",
        f"at most {plan._SHORT_FRONT} evaluations, or {plan._SHORT_CONSTRAINED_FRONT:,} if",
        f"| from there to {2 * method._SHORT_RUN:,} | {method._SHORT_RUN} |",
        f"up to {plan.MODEL_VARIABLES} variables",
        f"at most {model_points.TRAINING} points",
        f"The {surrogates._OWN_MODELS} most violated",
        f"up to {model.MOST_EVALUATIONS} evaluations",
        f"over {bits._FEW_BITS} bits",
        f"under {looking._WORTHWHILE:.0%} of the scores' spread in {looking._WINDOW} evaluations",
        f"The last {looking._FOR_POLISHING[1]} evaluations, and {looking._FOR_POLISHING[0]} more",
        f"Beyond {descent.DENSE_UP_TO} real variables",
        f"beyond {quadratic_model.FULL_UP_TO} variables. Beyond {cma.LEARNS_UP_TO} there",
        f"| {sources.MAX_BYTES // 10**6} MB |",
        f"unpacked | {workbook.MAX_UNPACKED_BYTES // 10**6} MB |",
        f"column | {workbook.MAX_CELLS:,} |",
        f"`Rules` | {system.MAX_VARIABLES:,} |",
        f"linear rule | {system.MAX_ROWS:,} |",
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
    methods = {type(each) for each in METHODS} - {Uniform}
    assert [cls for cls in methods if "References\n" not in cls.__doc__] == []
