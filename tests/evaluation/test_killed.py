"""Real processes, really killed, with their workers."""

import signal
import subprocess
import sys

import pytest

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
