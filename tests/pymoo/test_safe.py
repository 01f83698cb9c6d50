import copy
import math
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import popinit_plugins as pp
from popinit_plugins.pymoo import LatinSampling, SafeEvaluator, SequenceSampling, SweepSampling
from tests.evaluation.test_log import Interrupted
from tests.pymoo.problems import DIRECTIONS, Bowl
from tests.surfaces import Counted, Elementwise

HOSTS = {
    "GA": (1, lambda **options: GA(10, **options)),
    "DE": (1, lambda **options: DE(10, **options)),
    "PSO": (1, lambda **options: PSO(10, **options)),
    "NSGA-II": (2, lambda **options: NSGA2(10, **options)),
    "NSGA-III": (2, lambda **options: NSGA3(DIRECTIONS, **options)),
    "MOEA/D": (2, lambda **options: MOEAD(DIRECTIONS, 5, **options)),
}


def fragile(x, n_obj):
    luck = hash(tuple(x)) % 10
    values = [((x - centre) ** 2).sum() for centre in (0.3, 0.7)[:n_obj]]
    return 1 / 0 if luck == 0 else [np.nan] * n_obj if luck == 1 else values


def outcome(result):
    evaluator = result.algorithm.evaluator
    return result.pop.get("X").tolist(), result.F.tolist(), evaluator.n_eval, evaluator.n_failed


@pytest.mark.parametrize("start", [None, LatinSampling(), SweepSampling()], ids=["own", "L", "S"])
@pytest.mark.parametrize("host", HOSTS)
def test_a_run_that_fails_and_is_interrupted_ends_as_an_unbroken_one(host, start, tmp_path):
    n_obj, make = HOSTS[host]

    def run(log, after=math.inf):
        objectives.append(Interrupted(lambda x: fragile(x, n_obj), after))
        problem = Elementwise(objectives[-1], n_var=3, n_obj=n_obj, xl=0, xu=1)
        options = {"evaluator": SafeEvaluator(log=tmp_path / log, on_error="skip", retries=1)}
        algorithm = make(**options | ({"sampling": start} if start else {}))
        return minimize(problem, algorithm, ("n_gen", 8), seed=1)

    objectives = []
    whole = run("whole")
    for after in (7, 45, 25):
        with pytest.raises(KeyboardInterrupt):
            run("broken", after)
    assert outcome(run("broken")) == outcome(whole)
    assert [x for each in objectives[1:] for x in each.points] == objectives[0].points
    report = pp.read_log(tmp_path / "broken")
    assert list(map(tuple, report.X)) == objectives[0].points
    assert 0 < report.n_failed <= whole.algorithm.evaluator.n_failed
    assert whole.F.max() < 3
    assert host in ("PSO", "MOEA/D") or whole.pop.get("F").max() < 3


@pytest.mark.filterwarnings("ignore:The problem changed itself")  # Bowl counts its calls
@pytest.mark.parametrize("wrap", [lambda problem: problem, ConstraintsAsPenalty])
@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"on_error": "skip", "timeout": 30}])
def test_it_changes_nothing_where_nothing_fails_and_keeps_other_outputs(wrap, options, tmp_path):
    def run(**keywords):
        return minimize(wrap(Bowl(n_ieq_constr=1)), GA(8, **keywords), ("n_gen", 3), seed=1)

    with SafeEvaluator(log=tmp_path / "log", **options) as evaluator:
        results = [run(), run(evaluator=evaluator), run(evaluator=evaluator, save_history=True)]
    for key in ("X", "F", "G", "total"):
        assert all(np.array_equal(r.pop.get(key), results[0].pop.get(key)) for r in results)
    assert [r.algorithm.evaluator.n_logged for r in results[1:]] == [0, 24]


class Material:
    def __init__(self, cost):
        self.cost = cost


class Mixed(ElementwiseProblem):
    def __init__(self):
        kinds = {"a": Real(bounds=(0, 1)), "n": Integer(bounds=(0, 9)), "on": Binary()}
        super().__init__(
            vars=kinds | {"m": Choice(options=MATERIALS), "k": Choice(options=[*"xy"])}
        )
        self.calls = 0

    def _evaluate(self, x, out, *args, **kwargs):
        self.calls += 1
        out["F"] = x["a"] + 1 / int(x["n"]) + x["on"] + x["m"].cost + (x["k"] == "x")


MATERIALS = list(map(Material, (3, 1, 2)))


@pytest.mark.parametrize("start", [{}, {"sampling": SweepSampling(30)}])
def test_mixed_variables(start, tmp_path):
    evaluator, problems = SafeEvaluator(log=tmp_path / "log", on_error="skip"), [Mixed(), Mixed()]
    algorithm = MixedVariableGA(10, evaluator=evaluator, **start)
    first, second = (minimize(problem, algorithm, ("n_gen", 4), seed=1) for problem in problems)
    assert first.pop.get("F").tolist() == second.pop.get("F").tolist()
    assert [problem.calls for problem in problems] == [pp.read_log(tmp_path / "log").n_eval, 0]


@pytest.mark.parametrize(
    "ends", [[("n_eval", 60), ("n_eval", 120)], [("n_gen", 8), ("n_gen", 14)]], ids=["eval", "gen"]
)
@pytest.mark.parametrize("start", [SweepSampling(), SequenceSampling()], ids=["Sweep", "sequence"])
def test_a_run_that_is_extended_pays_only_for_the_rest(start, ends, tmp_path):
    objective = Counted(lambda x: [x[0], 1 - x[0] + x[1] * x[2]])
    problem, starts = Elementwise(objective, n_var=3, n_obj=2, xl=0, xu=1), []
    for end in [*ends, ends[-1]]:
        algorithm = NSGA2(10, sampling=start, evaluator=SafeEvaluator(log=tmp_path / "log"))
        result = minimize(problem, algorithm, end, seed=1)
        starts.append(result.data["popinit"].n_eval)
        assert len(objective.points) == result.algorithm.evaluator.n_eval
    assert len(set(starts)) == 1


@pytest.mark.parametrize("line", [3, 20, -15])
def test_a_line_deleted_from_a_runs_log_changes_nothing(line, tmp_path):
    def run():
        algorithm = GA(10, sampling=SweepSampling(40), evaluator=SafeEvaluator(log=log))
        return outcome(minimize(problem, algorithm, ("n_eval", total), seed=1))

    log, total = tmp_path / "log", 80
    problem = Elementwise(objective := Counted(), n_var=3, xl=0, xu=1)
    total = run()[2]  # so that one evaluation fewer would call for another generation
    whole, lines = run(), log.read_text().splitlines(keepends=True)
    del lines[line]
    log.write_text("".join(lines))
    assert run() == whole
    assert len(objective.points) <= total + 1


@pytest.mark.filterwarnings("ignore:The problem changed itself")  # Bowl counts its calls
def test_a_checkpoint_runs_on_and_says_that_it_lost_its_executor(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        evaluator = SafeEvaluator(log=tmp_path / "log", workers=pool)
        algorithm = NSGA2(8, evaluator=evaluator).setup(
            Bowl(n_obj=2), termination=("n_gen", 4), seed=1
        )
        algorithm.next()
        assert copy.deepcopy(algorithm).evaluator.workers is pool
        checkpoint, whole = cloudpickle.dumps(algorithm), algorithm.run()
        with pytest.warns(UserWarning, match="ThreadPoolExecutor .* workers attribute"):
            resumed = cloudpickle.loads(checkpoint)
        resumed.evaluator.workers = pool
        if hasattr(resumed, "random_state"):
            assert resumed.run().F.tolist() == whole.F.tolist()
            assert resumed.evaluator.n_logged == 24
        else:  # an older pymoo's checkpoint lacks its generator, so the run leaves its log
            with pytest.warns(UserWarning, match="asks for other points than those in the log"):
                resumed.run()
    assert resumed.evaluator.n_eval == 32


def test_valid_constraints_survive_a_skipped_simulation():
    problem = Elementwise(
        lambda x: np.nan if x[0] < 0.995 else x[1], lambda x: 0.995 - x[0], n_var=2, xl=0, xu=1
    )
    result = minimize(problem, GA(10, evaluator=SafeEvaluator()), ("n_gen", 40), seed=1)
    assert result.X[0] >= 0.995


def test_after_an_outage_the_same_program_tries_again(tmp_path):
    def run(function):
        algorithm = GA(6, evaluator=SafeEvaluator(log=tmp_path / "log", on_error="skip"))
        return minimize(Elementwise(function, n_var=2, xl=0, xu=1), algorithm, ("n_gen", 2), seed=1)

    with (
        pytest.warns(UserWarning, match="All 6 first evaluations failed.*division by zero"),
        pytest.raises(ValueError, match=r"All 12 evaluations failed.*division by zero"),
    ):
        run(lambda x: 1 / 0)
    assert (
        run(sum).algorithm.evaluator.n_failed == 0 == run(pytest.fail).algorithm.evaluator.n_failed
    )


def test_without_skip_the_error_names_the_point_in_a_late_generation():
    objective = Counted(lambda x: 1 / (len(objective.points) < 15))
    with pytest.raises(ZeroDivisionError) as caught:
        minimize(
            Elementwise(objective, n_var=2, xl=0, xu=1), GA(6, evaluator=SafeEvaluator()), seed=1
        )
    assert caught.match(str(objective.points[-1][0]))


def test_conflicts_and_runs_that_could_not_resume_are_refused(tmp_path):
    log, problem = tmp_path / "log", Elementwise(pytest.fail, n_var=2, xl=0, xu=1)
    pooled = Elementwise(pytest.fail, n_var=2, xl=0, xu=1, elementwise_runner=lambda f, X: [])
    for task, start, options, seed, message in [
        (problem, SweepSampling(log=tmp_path / "other"), {"log": log}, 1, "Give log="),
        (problem, SweepSampling(on_error="raise"), {"on_error": "skip"}, 1, "Give on_error="),
        (problem, SweepSampling(retries=1), {"retries": 2}, 1, "Give retries="),
        (problem, GA().initialization.sampling, {"log": log}, None, "seed="),
        (problem, SweepSampling(rng=1), {"log": log}, None, "seed="),
        (pooled, SweepSampling(), {"workers": 2}, 1, "elementwise_runner"),
        (get_problem("df1"), SweepSampling(), {"log": log}, 1, "dynamic"),
    ]:
        with pytest.raises(ValueError, match=message):
            minimize(task, NSGA2(6, sampling=start, evaluator=SafeEvaluator(**options)), seed=seed)
    assert not log.exists()


@pytest.mark.skipif(not hasattr(GA(), "random_state"), reason="this pymoo draws globally")
@pytest.mark.parametrize("start", [LatinSampling(), SweepSampling()])
def test_a_start_of_ours_gives_a_run_without_a_seed_the_logs(start, tmp_path):
    algorithm = GA(6, sampling=start, evaluator=SafeEvaluator(log=tmp_path / "log"))
    first, second = (minimize(problem := Bowl(), algorithm, ("n_gen", 4)) for _ in range(2))
    assert (outcome(first), problem.calls) == (outcome(second), 0)
