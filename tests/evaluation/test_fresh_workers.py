"""A worker computes what the main process would compute now, or the user is told."""

import ctypes.util
import multiprocessing
import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import popinit_plugins as pp
from popinit_plugins.deap import SafeMap
from popinit_plugins.pymoo import SafeEvaluator
from tests.evaluation.test_workers import are_gone
from tests.overnight.programs import (
    random_individuals,
    run_deap,
    run_pymoo,
    run_script,
    sphere,
    wait_until,
)
from tests.project.shell import run
from tests.surfaces import CUBE, Elementwise, every_surface

NOTEBOOK = Path(__file__).with_name("notebook.py")
# From Python 3.14, the list also has joblib's methods, once that is imported.
START_METHODS = [each for each in multiprocessing.get_all_start_methods() if "loky" not in each]
every_start_method = pytest.mark.parametrize("method", START_METHODS)
both_hosts = pytest.mark.parametrize("run", [run_pymoo, run_deap])


@every_start_method
@pytest.mark.parametrize("kind", ["pool", "executor"])
@pytest.mark.parametrize("form", ["script", "cell"])
def test_no_change_to_the_model_is_missed(method, kind, form, tmp_path):
    program = [NOTEBOOK] if form == "script" else ["-c", NOTEBOOK.read_text()]
    lines = run(sys.executable, *program, method, kind, cwd=tmp_path).splitlines()
    assert set(lines) - {"told of what cannot be pickled"} == {"done"}


def test_what_an_initializer_has_set_is_left_to_its_worker(tmp_path):
    program = """
        from concurrent.futures import ProcessPoolExecutor
        import popinit_plugins as pp

        SIMULATOR = None
        LOAD = 1

        def load():
            global SIMULATOR
            SIMULATOR = 10

        def objective(x):
            return SIMULATOR * LOAD

        if __name__ == "__main__":
            with ProcessPoolExecutor(1, initializer=load) as executor:
                for LOAD in (2, 3):
                    options = {"objective": objective, "workers": executor}
                    print(pp.initialize(pp.Opposition(), [(0, 1)], 2, **options).F[0])
    """
    assert run_script(tmp_path, program).split() == ["20.0", "30.0"]


class Counting(ProcessPoolExecutor):
    """Notes how many bytes each call carries."""

    def __init__(self):
        super().__init__(2)
        self.sizes = []

    def submit(self, function, task):
        self.sizes.append(len(multiprocessing.reduction.ForkingPickler.dumps((function, task))))
        return super().submit(function, task)


def test_a_large_problem_goes_to_each_worker_about_once():
    mesh = np.random.default_rng(0).random(10**5)
    problem = Elementwise(lambda x: mesh[7] * x[0], n_var=2, xl=0, xu=1)
    with Counting() as executor:
        algorithm = GA(20, evaluator=SafeEvaluator(workers=executor))
        result = minimize(problem, algorithm, ("n_gen", 10), seed=1)
    assert result.pop.get("F")[:, 0].tolist() == (mesh[7] * result.pop.get("X")[:, 0]).tolist()
    assert 1 <= sum(size > mesh.nbytes for size in executor.sizes) <= 40  # of 200 calls


@every_start_method
def test_a_workers_imports_are_no_part_of_a_calls_time(method, tmp_path):
    model = """
        import multiprocessing, time
        if multiprocessing.parent_process():
            time.sleep(3)

        def objective(x):
            return x[0]
    """
    (tmp_path / "slow_model.py").write_text(textwrap.dedent(model))
    program = f"""
        import multiprocessing
        import popinit_plugins as pp

        if __name__ == "__main__":
            from slow_model import objective

            multiprocessing.set_start_method("{method}")
            start = pp.initialize(pp.Opposition(), [(0, 1)], 2, objective=objective, timeout=2.9)
            print(start.n_eval)
    """
    assert run_script(tmp_path, program) == "4\n"


@both_hosts
@pytest.mark.parametrize(("workers", "calls"), [(2, 1), (1, 8), (None, 20)])
def test_a_worker_is_replaced_after_so_many_calls(run, workers, calls, tmp_path):
    def simulate(x):
        with (tmp_path / "pids").open("a") as file:
            print(os.getpid(), file=file)
        return sphere(x)

    options = {"workers": workers, "calls_per_worker": calls, "log": tmp_path / "log"}
    assert run(simulate, generations=2, **options)[0] == run(sphere, generations=2)[0]
    pids, counts = np.unique(np.loadtxt(tmp_path / "pids"), return_counts=True)
    assert counts.max() == calls
    assert os.getpid() not in pids


@pytest.mark.parametrize("cls", [SafeEvaluator, SafeMap])
@pytest.mark.parametrize(
    "options",
    [{"calls_per_worker": bad} for bad in (0, -1, 1.5, "2", True)]
    + [{"calls_per_worker": 2, "workers": ThreadPoolExecutor(1)}],
)
def test_a_bad_number_of_calls_is_refused_at_once(cls, options):
    with pytest.raises((TypeError, ValueError), match="calls_per_worker"):
        cls(**options)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
def test_a_process_that_shares_the_logs_file_does_not_keep_its_lock(tmp_path):
    """A worker that was just forked has the file for a moment. This child has it for good."""
    children = []

    def evaluate(individual):
        if not children:
            children.append(
                subprocess.Popen(["sleep", "60"], pass_fds=open_files(tmp_path / "log"))
            )
        return (0.0,)

    safe_map = SafeMap(log=tmp_path / "log")
    try:
        assert [safe_map(evaluate, random_individuals(1)) for _ in range(2)] == [[(0.0,)]] * 2
    finally:
        children[0].kill()
        children[0].wait()


def open_files(path):
    return [each.fd for each in psutil.Process().open_files() if each.path == str(path)]


@every_start_method
@pytest.mark.skipif(not ctypes.util.find_library("c"), reason="it calls the C library")
def test_workers_end_with_their_owner_even_inside_compiled_code(method, tmp_path):
    program = f"""
        import ctypes, ctypes.util, multiprocessing, os, pathlib
        import popinit_plugins as pp

        def objective(x):
            pathlib.Path(f"{{os.getpid()}}.pid").touch()
            while True:
                ctypes.PyDLL(ctypes.util.find_library("c")).sleep(100)  # it keeps the lock

        if __name__ == "__main__":
            multiprocessing.set_start_method("{method}")
            pp.initialize(pp.Opposition(), [(0, 1)], 4, objective=objective, workers=2)
    """
    (tmp_path / "program.py").write_text(textwrap.dedent(program))
    with subprocess.Popen([sys.executable, "program.py"], cwd=tmp_path) as owner:
        wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
        time.sleep(0.3)
        owner.kill()
    assert are_gone([int(path.stem) for path in tmp_path.glob("*.pid")])


def exits(x):
    return sys.exit(3) if x[0] > 0.8 else sphere(x)


@every_surface
@pytest.mark.parametrize("mapper", [None, lambda function, items: [*map(function, items)]])
def test_an_exit_is_a_failure_without_workers_too(surface, mapper):
    options = {} if mapper is None else {"map": mapper}
    report = surface(pp.Opposition(), CUBE, 10, exits, on_error="skip", **options).report
    assert report.errors == ["SystemExit: 3" if x[0] > 0.8 else None for x in report.X]
    assert report.n_failed > 0


def test_an_exit_that_ends_the_run_is_explained():
    with pytest.warns(UserWarning, match="called sys.exit"), pytest.raises(SystemExit):
        run_pymoo(exits)


@pytest.mark.skipif(threading.current_thread() is not threading.main_thread(), reason="signals")
def test_an_exit_by_a_signal_handler_ends_the_run_even_under_skip():
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    try:
        with pytest.raises(SystemExit, match="143"):
            run_pymoo(lambda x: signal.raise_signal(signal.SIGTERM), on_error="skip")
    finally:
        signal.signal(signal.SIGTERM, before)


def test_a_run_with_a_bar_ends_without_a_traceback():
    program = """
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.optimize import minimize
        from pymoo.problems import get_problem
        from popinit_plugins.pymoo import SafeEvaluator

        algorithm = GA(5, evaluator=SafeEvaluator(progress=True))
        result = minimize(get_problem("sphere"), algorithm, ("n_eval", 20))
    """
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(program)], capture_output=True)
    assert b"20/20" in done.stderr
    assert b"Traceback" not in done.stderr
