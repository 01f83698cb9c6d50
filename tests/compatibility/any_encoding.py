"""A program written against 0.4.0, which stores runs of any encoding, and some that were killed."""

import contextlib
import json
import pickle
import random
from dataclasses import dataclass
from pathlib import Path

from deap import algorithms, base, creator, tools
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core import variable
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.problems import get_problem

import popinit_plugins as pp
from popinit_plugins.deap import SafeMap, refined_population
from popinit_plugins.pymoo import (
    AroundSampling,
    LatinSampling,
    OppositionSampling,
    RefinedSampling,
    RulesRepair,
    SafeEvaluator,
)
from popinit_plugins.study import compare, coverage

from .program import BOX, MIXED, bowl, digest
from .whole_runs import RULE, Bracket, calls, halfway, simulate

METHODS = [pp.Around(0.2, 0.3), pp.Simplex(elite=0.4)]
JOBS = pp.Permutation([3, 3, 5, 8, 9])
NAMES = {"x": [*"abcd"], "F": ["mass", "sag"], "G": ["limit"]}
KILLED_AT = 30
"""The call at which a run is killed. The refined starts are climbing by then."""


@dataclass(frozen=True)
class Layer:
    thickness: float


class Pipe(ElementwiseProblem):
    def __init__(self):
        kinds = {
            "wall": variable.Real(bounds=(1, 3)),
            "ribs": variable.Integer(bounds=(0, 9)),
            "metal": variable.Choice(options=["steel", "=tin", "brass"]),
        }
        super().__init__(vars=kinds)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = simulate([x["wall"] - 1, x["ribs"], len(x["metal"])])


def refined_algorithm(log=None):
    evaluator = SafeEvaluator(log=log, on_error="skip")
    algorithm = NSGA2(8, sampling=RefinedSampling(FloatRandomSampling()), evaluator=evaluator)
    return algorithm.setup(Bracket(), termination=("n_eval", 96), seed=1)


def refined_in_pymoo(log):
    return refined_algorithm(log).run().pop.get("X")


def mixed_in_pymoo(log):
    evaluator = SafeEvaluator(log=log, on_error="skip", failure_value=1e3)
    algorithm = MixedVariableGA(8, sampling=OppositionSampling(), evaluator=evaluator)
    algorithm.setup(Pipe(), termination=("n_gen", 5), seed=1)
    return [[x["wall"], x["ribs"]] for x in algorithm.run().pop.get("X")]


def rules_algorithm(log=None):
    evaluator = SafeEvaluator(log=log, on_error="skip")
    algorithm = NSGA2(8, sampling=LatinSampling(), repair=RulesRepair(RULE), evaluator=evaluator)
    return algorithm.setup(Bracket(), termination=("n_gen", 5), seed=1)


def rules_in_pymoo(log):
    return rules_algorithm(log).run().pop.get("X")


def _new_layer(layers):
    layers[random.randrange(len(layers))] = Layer(random.uniform(-2, 3))
    return (layers,)


def objects_in_deap(log):
    """A refined start of members that the log can only print."""
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda layers: (-simulate([each.thickness for each in layers]),))
    toolbox.register("map", SafeMap(log=log, on_error="skip"))
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", _new_layer)
    toolbox.register("select", tools.selTournament, tournsize=2)

    def random_layers():
        return creator.Pinned(Layer(random.uniform(-2, 3)) for _ in BOX)

    random.seed(1)
    start = refined_population(random_layers, 8, toolbox=toolbox, run_budget=96)
    last, _ = algorithms.eaSimple(start, toolbox, 0.5, 0.5, 4, verbose=False)
    return [[each.thickness for each in layers] for layers in last]


RUNS = {
    "refined": refined_in_pymoo,
    "mixed": mixed_in_pymoo,
    "rules": rules_in_pymoo,
    "objects": objects_in_deap,
}


def study(journal=None):
    problems = {"sphere": get_problem("sphere", n_var=3), "g4": get_problem("g4")}
    optimizers = {"small": NSGA2(6), "large": NSGA2(8)}
    budget = {"sphere": 32, "g4": 48}
    return compare(problems, optimizers, [None, pp.Latin()], budget=budget, runs=2, journal=journal)


def results():
    found = {}
    for method in METHODS:
        for name, bounds, known in (("box", BOX, [0, 0, 1, 1]), ("mixed", MIXED, [1, 4, 1, 5])):
            start = pp.initialize(method, bounds, 12, objective=bowl, include=known, rng=3)
            found[f"{method.label} {name}"] = [digest(start.X), start.n_eval]
    start = pp.initialize(pp.HillClimbing(2), JOBS, 6, objective=bowl, rng=3)
    found["repeated items"] = [digest(start.X), start.n_eval]
    return found


def _kill(whole: Path, killed: Path):
    """Write the log as it stood when `KILLED_AT` evaluations had finished."""
    lines = whole.read_text().splitlines(keepends=True)
    evaluations = [number for number, line in enumerate(lines) if line.startswith('{"x"')]
    killed.write_text("".join(lines[: evaluations[KILLED_AT - 1] + 1]))


def _outage(log):
    """Leave a log with a traceback, checks for an outage, and failures that are void."""

    def objective(x):
        calls.append(x)
        if len(calls) > 6:
            raise OSError("no licence")
        return bowl(x)

    calls.clear()
    with contextlib.suppress(OSError):
        after_the_outage(log, objective)


def after_the_outage(log, objective):
    options = {"objective": objective, "on_error": "skip", "log": log, "rng": 1}
    return pp.initialize(pp.Opposition(), BOX, 20, **options)


def record(folder: Path):
    outcomes = results()
    for name, run in RUNS.items():
        outcomes[name] = digest(run(folder / f"{name}-whole.jsonl"))
        _kill(folder / f"{name}-whole.jsonl", folder / f"{name}-killed.jsonl")
    (folder / "any-encoding.json").write_text(json.dumps(outcomes, indent=1) + "\n")
    _outage(folder / "outage.jsonl")

    pp.read_log(folder / "mixed-whole.jsonl").to_csv(folder / "mixed.csv")
    report = pp.read_log(folder / "refined-whole.jsonl")
    report.to_csv(folder / "named.csv", **NAMES)
    study(folder / "optimizers.jsonl").to_csv(folder / "study.csv")
    objects = {
        "methods": METHODS,
        "jobs": JOBS,
        "around": AroundSampling(include=[0, 0, 1, 1]),
        "refined, before": refined_algorithm(),
        "refined, halfway": halfway(refined_algorithm()),
        "rules, halfway": halfway(rules_algorithm()),
        "table": pp.read_table(report.to_frame(**NAMES), **NAMES),
        "coverage": coverage(pp.initialize(pp.Latin(), BOX, 9, rng=1).X, BOX),
        "comparison": study(),
    }
    (folder / "any-encoding.pickle").write_bytes(pickle.dumps(objects, protocol=4))
