"""Imports point one way, the root stays small, and new pickles name public paths."""

import ast
import importlib
import inspect
import pickle
import re
import sys
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest

import popinit_plugins as pp
from tests.compatibility import record
from tests.project.shell import ROOT, run

PACKAGE = ROOT / "popinit_plugins"
LAYERS = {
    "_checks": 0,
    "_renamed": 0,
    "_scores": 0,
    "_content": 0,
    "_space": 1,
    "_runners": 1,
    "_log": 2,
    "_evaluation": 3,
    "_methods": 4,
    "_refined": 4,
    "_tables": 4,
    "_start": 5,
    "_rules": 5,
    "__init__": 6,
    "pymoo": 7,
    "deap": 7,
    "study": 8,
    "testing": 8,
}


def imports(parts, source):
    """The dotted names that the module at ``parts`` imports, anywhere in it."""
    package = ".".join(["popinit_plugins", *parts[:-1]])
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def violations(parts, source):
    """What the module at ``parts`` imports from a higher layer, the other adapter, or a host."""
    own = parts[0]
    for name in imports(parts, source):
        library, layer, *_ = [*name.split("."), "__init__"]
        layer = layer if layer in LAYERS else "__init__"
        higher = library == "popinit_plugins" and layer != own and LAYERS[layer] >= LAYERS[own]
        if higher:
            yield name
        if library in ("pymoo", "deap") and library != own and LAYERS[own] < LAYERS["study"]:
            yield name
        if own == "_runners" and layer == "_scores":
            yield name
        if "solvers" in parts and ".sweep." in name and ".solvers." not in name:
            yield name


def ordered(sources):
    """The modules, each after those that it imports; or a CycleError."""
    names = {
        ".".join(["popinit_plugins", *parts]).removesuffix(".__init__"): parts for parts in sources
    }
    graph = {
        module: {n if n in names else n.rpartition(".")[0] for n in imports(parts, sources[parts])}
        for module, parts in names.items()
    }
    return list(TopologicalSorter(graph).static_order())


SOURCES = {
    path.relative_to(PACKAGE).with_suffix("").parts: path.read_text("utf-8")
    for path in PACKAGE.rglob("*.py")
}


def test_imports_point_one_way():
    assert {parts[0] for parts in SOURCES} == set(LAYERS)
    found = {parts: list(violations(parts, source)) for parts, source in SOURCES.items()}
    assert {parts: names for parts, names in found.items() if names} == {}


def test_no_files_import_each_other_in_a_circle():
    assert "popinit_plugins._methods.sweep.driver" in ordered(SOURCES)
    with pytest.raises(CycleError):
        ordered(
            SOURCES | {("_start", "plots"): "if TYPE_CHECKING:\n    from .report import Report"}
        )


@pytest.mark.parametrize(
    ("module", "planted"),
    [
        ("_space.cube", "from .._methods.base import Method"),
        ("_methods.sweep.driver", "from ... import _start"),
        ("_methods.sweep.solvers.cma", "from ..protocol import Note"),
        ("_methods.base", "from .. import Report"),
        ("_log.log", "import popinit_plugins._start.report"),
        ("_runners.base", "from .._log import records"),
        ("_runners.base", "from .._scores import Score"),
        ("_start.known", "def f():\n    from popinit_plugins.pymoo import SweepSampling"),
        ("_start.known", "import deap.base"),
        ("deap._factory", "from ..pymoo import MethodSampling"),
    ],
)
def test_a_planted_import_is_found(module, planted):
    assert list(violations(module.split("."), planted))


def test_the_root_is_small_and_the_architecture_page_names_every_layer():
    assert len([path for path in PACKAGE.iterdir() if path.is_file()]) <= 6
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    assert set(re.findall(r"^\| `(\w+)(?:/|\.py)`", page, re.MULTILINE)) >= set(LAYERS) - {
        "__init__"
    }


def test_the_root_and_the_deap_adapter_load_neither_pymoo_nor_matplotlib():
    code = (
        "import sys, popinit_plugins as pp, popinit_plugins.deap;"
        "pp.initialize(pp.Sweep(), [(0, 1)] * 2, 9, objective=lambda x: x[0] * x[1]);"
        "print(sorted({'numpy', 'pymoo', 'matplotlib'} & set(sys.modules)))"
    )
    assert run(sys.executable, "-c", code, cwd=ROOT) == "['numpy']\n"


def test_new_pickles_name_only_public_modules():
    steps = pp.AskTell(pp.Opposition(), [(0, 1)], 3)
    steps.tell(steps.ask())
    content = pickle.dumps([record.objects(), steps], protocol=0)
    assert set(re.findall(rb"popinit_plugins[\w.]*", content)) == set(
        map(str.encode, record.MODULES)
    )


@pytest.mark.parametrize("module_name", [*record.MODULES, "popinit_plugins.testing"])
def test_the_source_of_every_public_name_can_be_shown(module_name):
    module = importlib.import_module(module_name)
    for name in module.__all__:
        source = inspect.getsource(getattr(module, name))
        assert re.search(rf"^(class|def) {name}\b", source, re.MULTILINE)
