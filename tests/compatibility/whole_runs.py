"""A program written against 0.3.0, which stores whole runs: logs, checkpoints and exports."""

import json
import pickle
import random
from pathlib import Path

import numpy as np
from deap import algorithms, base, creator, tools
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import NoRepair
from pymoo.problems import get_problem
from scipy.optimize import LinearConstraint

import popinit_plugins as pp
from popinit_plugins.deap import SafeMap, opposition_population
from popinit_plugins.pymoo import OppositionSampling, RulesRepair, SafeEvaluator
from popinit_plugins.study import compare

from .program import BOX, MIXED, bowl, digest

METHODS = [pp.Interpolation(), pp.SmartSampling(2), pp.HillClimbing(3), pp.SequenceBased(1)]
ORDERING_METHODS = [pp.HillClimbing(2), pp.AdaptiveRandom(), pp.Opposition(), pp.Latin()]
RULE = LinearConstraint([1, 1, 0, 0], ub=2)
GENERATIONS = 5

calls = []
"""The points that have been simulated in this process."""


def simulate(x):
    calls.append(list(x))
    if x[0] > 2.2:
        raise RuntimeError("the mesh failed")
    return bowl(x)


class Bracket(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=4, n_obj=2, n_ieq_constr=1, xl=-2, xu=3)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [simulate(x), x[1] - x[0]]
        out["G"] = x[2] - 2
        out["stress"] = 2 * x[3]


def pymoo_algorithm(log=None, repair=None):
    """Set up, and not begun."""
    evaluator = SafeEvaluator(log=log, on_error="skip", retries=1)
    algorithm = NSGA2(8, sampling=OppositionSampling(), evaluator=evaluator)
    if repair is not None:
        algorithm.repair = repair
        algorithm.mating.repair = NoRepair()
    return algorithm.setup(Bracket(), termination=("n_gen", GENERATIONS), seed=1)


def halfway(algorithm):
    algorithm.next()
    algorithm.next()
    return algorithm


def deap_run(safe_map):
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda x: (-simulate(x),))
    toolbox.register("map", safe_map)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.3, indpb=0.5)
    toolbox.register("select", tools.selTournament, tournsize=2)
    random.seed(1)
    start = opposition_population(creator.Pinned, 8, bounds=BOX, toolbox=toolbox)
    last, _ = algorithms.eaSimple(start, toolbox, 0.5, 0.5, GENERATIONS, verbose=False)
    return last


def study(journal=None):
    problems = {"bnh": get_problem("bnh"), "zdt1": get_problem("zdt1", n_var=3)}
    methods = [None, pp.Interpolation()]
    options = {"budget": 48, "runs": 2, "judge": "population", "journal": journal}
    return compare(problems, NSGA2(8), methods, **options)


def results():
    found = {}
    for method in METHODS:
        for name, bounds in (("box", BOX), ("mixed", MIXED)):
            start = pp.initialize(method, bounds, 12, objective=bowl, rng=3)
            found[f"{method.label} {name}"] = [digest(start.X), start.n_eval]
    for method in ORDERING_METHODS:
        start = pp.initialize(method, pp.Permutation(7), 12, objective=bowl, rng=3)
        found[f"{method.label} permutation"] = [digest(start.X), start.n_eval]
    return found


def record(folder: Path):
    pymoo_log = folder / "pymoo-run.jsonl"
    deap_log = folder / "deap-run.jsonl"
    outcomes = results()
    outcomes["pymoo"] = digest(pymoo_algorithm(pymoo_log).run().pop.get("X"))
    outcomes["deap"] = digest(np.array(deap_run(SafeMap(log=deap_log, on_error="skip"))))
    (folder / "whole-runs.json").write_text(json.dumps(outcomes, indent=1) + "\n")

    report = pp.read_log(pymoo_log)
    report.to_csv(folder / "pymoo-run.csv")
    study(folder / "fronts.jsonl")
    used_map = SafeMap(on_error="skip", retries=1)
    deap_run(used_map)
    objects = {
        "report": report,
        "checkpoint": halfway(pymoo_algorithm()),
        "checkpoint with rules": halfway(pymoo_algorithm(repair=RulesRepair(RULE))),
        "map": used_map,
        "rules": pp.Rules(BOX, RULE),
        "methods": METHODS,
        "comparison": study(),
    }
    (folder / "whole-runs.pickle").write_bytes(pickle.dumps(objects, protocol=4))
