"""Real processes, really killed, with their workers."""

import signal
import subprocess
import sys
import time

import psutil
import pytest

import popinit_plugins as pp
from tests.evaluation.test_workers import are_gone
from tests.evaluation.victim import METHOD, N
from tests.project.shell import ROOT
from tests.surfaces import CUBE, plain


@pytest.mark.parametrize(
    ("host", "pool", "in_flight"),
    [
        ("plain", "serial", 1),
        ("in_pymoo", "serial", 1),
        ("plain", "executor", 2),
        ("in_pymoo", "pool", 2),
        ("in_deap", "pool", 2),
        ("in_pymoo", "dask", 2),
    ],
)
def test_after_kill_9_only_evaluations_in_flight_are_paid_again(host, pool, in_flight, tmp_path):
    def run(kill_at):
        command = [sys.executable, "-m", "tests.evaluation.victim", host, pool, tmp_path, kill_at]
        return subprocess.run(
            command, cwd=ROOT, capture_output=True, text=True, start_new_session=True
        )

    killed = run("30")
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    whole = plain(METHOD, CUBE, N)
    assert run("0").stdout == f"{whole.X} {whole.report.n_eval}\n"
    assert 0 < (tmp_path / "calls").stat().st_size - whole.report.n_eval <= in_flight


def test_the_external_programs_run_is_killed_in_its_start_and_in_a_late_generation(tmp_path):
    def begin(folder):
        (tmp_path / folder).mkdir(exist_ok=True)
        command = [sys.executable, ROOT / "examples" / "external_program.py"]
        return subprocess.Popen(command, cwd=tmp_path / folder, stdout=subprocess.PIPE, text=True)

    unbroken, log = begin("unbroken"), tmp_path / "killed" / "beam.jsonl"
    for count, last_stage in ((10, "spread"), (75, "generations")):
        process = begin("killed")
        while not log.exists() or log.read_text().count('"stage"') < count:
            assert process.poll() is None
            time.sleep(0.005)
        family = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
        process.kill()
        process.communicate()
        assert are_gone(family)
        assert ("generations" in pp.read_log(log).stages) == (last_stage == "generations")
    assert begin("killed").communicate()[0] == unbroken.communicate()[0] != ""
    whole, resumed = (pp.read_log(path) for path in (tmp_path / "unbroken" / log.name, log))
    assert sorted(resumed.X.tolist()) == sorted(whole.X.tolist())
    assert all(kind in log.read_text() for kind in ("CalledProcessError", "TimeoutError"))
