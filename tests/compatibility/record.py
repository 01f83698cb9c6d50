"""Record a release in a folder: ``python -m tests.compatibility.record FOLDER``.

v0_1_0 was recorded with the package of commit 8f0c659, v0_2_0 with that of f1ca72d, v0_3_0 with
that of a88fc08, and v0_4_0 with that of 2fdf54e, all on pymoo 0.6.2. Never record them again.
"""

import importlib
import inspect
import json
import pickle
import sys
import sysconfig
from pathlib import Path

import popinit_plugins as pp
from popinit_plugins.study import probe

from . import any_encoding, expensive, program, whole_runs

MODULES = ["popinit_plugins", *(f"popinit_plugins.{name}" for name in ("pymoo", "deap", "study"))]


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def interface():
    """The parameters of every public function, class and method; None for other attributes."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            item = getattr(module, name)
            found[f"{module.__name__}.{name}"] = parameters(item)
            for cls in getattr(item, "__mro__", ())[::-1]:
                for key in vars(cls) if cls.__module__.startswith("popinit") else ():
                    if not key.startswith("_"):
                        member = getattr(item, key)
                        described = parameters(member) if inspect.isfunction(member) else None
                        found[f"{module.__name__}.{name}.{key}"] = described
    return found


def objects():
    later = program.algorithms()
    for algorithm in later.values():
        algorithm.next()
    return {
        "methods": [*program.METHODS, pp.Sweep(90)],
        "variables": [*program.MIXED, pp.Permutation(5)],
        "start": pp.initialize(pp.Simplex(), program.BOX, 6, objective=program.bowl, rng=1),
        "population": program.deap_population(),
        "comparison": program.study(),
        "landscape": probe(program.bowl, 3, bounds=program.BOX),
        "shifted": program.shifted(program.get_problem("sphere", n_var=3), 1),
        "before": program.algorithms(),
        "after": later,
    }


def shorten_tracebacks(folder):
    """Take the recording machine's folders out of the logs."""
    for log in folder.glob("*.jsonl"):
        text = log.read_text()
        for prefix in (sysconfig.get_path("purelib"), Path.cwd()):
            text = text.replace(f"{prefix}/", "")
        log.write_text(text)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for name, content in (("interface", interface()), ("results", program.results())):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name, item in objects().items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(item, protocol=4))
    program.study(folder / "pymoo.jsonl")
    expensive.record(folder)
    whole_runs.record(folder)
    any_encoding.record(folder)
    shorten_tracebacks(folder)
