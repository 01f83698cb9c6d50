"""Failures are seen as they happen, and an outage is not held against any point."""

import math
import os
import resource
import signal
import subprocess
import sys
import warnings

import pytest

import popinit_plugins as pp
from popinit_plugins.deap import SafeMap
from popinit_plugins.pymoo import SafeEvaluator
from tests.overnight.programs import Simulator, run_deap, run_pymoo, sphere, wait_until
from tests.surfaces import CUBE, every_surface

both_hosts = pytest.mark.parametrize("run", [run_pymoo, run_deap])


def notes_of(caught):
    return " ".join([str(caught.value), *getattr(caught.value, "__notes__", [])])


def fails_in_a_corner(x):
    if x[0] > 0.7:
        raise RuntimeError("the mesh failed")
    return sphere(x)


@both_hosts
@pytest.mark.parametrize("method", [None, pp.Opposition(), pp.Sweep(80, model=False)], ids=str)
@pytest.mark.parametrize("down_from", [12, 61, 170])
@pytest.mark.parametrize("retries", [0, 2])
def test_an_outage_stops_the_run_which_then_ends_as_an_unbroken_one(
    run, method, down_from, retries, tmp_path
):
    options = {"on_error": "skip", "retries": retries}
    unbroken = Simulator()
    expected, _ = run(unbroken, method, log=tmp_path / "unbroken", **options)

    down = Simulator(down_from=down_from)
    with pytest.raises(OSError, match="no licence") as caught:
        run(down, method, log=tmp_path / "log", **options)
    assert "outage" in notes_of(caught)
    assert len(down.points) < down_from + 25 * (1 + retries)

    mended = Simulator()
    members, _ = run(mended, method, log=tmp_path / "log", **options)
    assert members == expected
    assert len(mended.points) == len(unbroken.points) - (down_from - 1)


@both_hosts
def test_points_that_really_fail_cost_few_checks_and_each_is_counted(run, tmp_path):
    simulator = Simulator(lambda x: sphere(x) if x[0] < 0.1 else 1 / 0)
    members, counts = run(simulator, log=tmp_path / "log", on_error="skip")
    report = pp.read_log(tmp_path / "log")
    assert len(simulator.points) == report.n_eval <= counts.n_eval <= 205

    again, recounted = run(pytest.fail, log=tmp_path / "log", on_error="skip")
    assert (again, recounted.n_eval) == (members, counts.n_eval)


@both_hosts
def test_a_call_that_outlives_the_start_of_an_outage_hides_none_of_its_errors(run, tmp_path):
    unbroken = Simulator()
    members, _ = run(unbroken, generations=6)
    # The outage begins with point 16 of the first batch, but point 17 has its licence already.
    licensed = {*unbroken.points[:16], unbroken.points[17]}

    def licence_of(x):
        return tmp_path / f"licence {hash(tuple(x))}"

    def simulate(x):
        if tuple(x) == unbroken.points[16]:
            wait_until(licence_of(unbroken.points[17]).exists)
        if tuple(x) not in licensed or licence_of(x).exists():
            raise OSError("no licence")
        licence_of(x).touch()
        if tuple(x) == unbroken.points[17]:
            wait_until(lambda: "no licence" in (tmp_path / "log").read_text())
        return sphere(x)

    options = {"generations": 6, "on_error": "skip", "workers": 2, "log": tmp_path / "log"}
    with pytest.raises(OSError, match="no licence"):
        run(simulate, **options)
    assert run(sphere, **options)[0] == members


@both_hosts
def test_an_external_program_loses_its_licence_under_workers(run, tmp_path):
    licence = tmp_path / "licence"
    script = 'n=$(wc -l < "$1"); echo >> "$1"; [ "$n" -lt "$2" ] || exit 3; echo "$3"'

    def simulator_until(n_calls):
        def simulate(x):
            command = ["sh", "-c", script, "sh", licence, str(n_calls), repr(sphere(x))]
            return float(subprocess.run(command, check=True, capture_output=True).stdout)

        licence.write_text("")
        return simulate

    options = {"generations": 6, "on_error": "skip", "workers": 2, "log": tmp_path / "log"}
    with pytest.raises(subprocess.CalledProcessError) as caught:
        run(simulator_until(50), **options)
    assert "outage" in notes_of(caught)
    assert run(simulator_until(1000), **options)[0] == run(sphere, generations=6)[0]
    assert len(licence.read_text()) <= 120 - 50


@both_hosts
@pytest.mark.parametrize("workers", [None, 2])
def test_the_first_failure_of_each_kind_shows_the_users_line(run, workers):
    def helper(x):
        if x[1] > 0.8:
            return [][1]  # the user's slip
        return fails_in_a_corner(x)

    with pytest.warns(UserWarning, match="An evaluation failed") as caught:
        run(helper, generations=2, on_error="skip", workers=workers)
    texts = sorted(str(warning.message).splitlines()[-1] for warning in caught)
    assert texts == ["IndexError: list index out of range", "RuntimeError: the mesh failed"]
    assert any("the user's slip" in str(warning.message) for warning in caught)


@every_surface
def test_a_start_whose_calls_all_raise_stops_within_two_populations(surface):
    def misspelt(x):
        return undefined_name  # noqa: F821

    simulator = Simulator(misspelt)
    with pytest.raises(ValueError, match="return undefined_name"):
        surface(pp.SequenceBased(q=4), CUBE, 10, simulator, on_error="skip")
    assert len(simulator.points) <= 20


@both_hosts
@pytest.mark.filterwarnings("ignore:All 20 first evaluations failed")
def test_a_run_whose_calls_all_raise_stops_within_two_populations(run):
    simulator = Simulator(down_from=0)
    with pytest.raises(ValueError, match="no licence"):
        run(simulator, on_error="skip")
    assert len(simulator.points) <= 40


@both_hosts
@pytest.mark.parametrize("method", [None, pp.Opposition()], ids=str)
def test_failures_before_ctrl_c_are_tried_again_if_nothing_had_worked(run, method, tmp_path):
    options = {"log": tmp_path / "log", "on_error": "skip"}
    with pytest.raises(KeyboardInterrupt):
        run(Simulator(lambda x: 1 / 0, 16, KeyboardInterrupt()), method, **options)
    members, counts = run(sphere, method, **options)
    assert (members, counts.n_failed) == (run(sphere, method)[0], 0)


@both_hosts
@pytest.mark.filterwarnings("ignore:.*asks for other points")
@pytest.mark.parametrize("method", [None, pp.Opposition(), pp.Latin()], ids=str)
def test_retry_failed_tries_the_logs_failures_again(run, method, tmp_path):
    options = {"log": tmp_path / "log", "on_error": "skip"}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*failed to evaluate")
        _, first = run(fails_in_a_corner, method, **options)
        assert run(pytest.fail, method, **options)[1].n_failed == first.n_failed > 0

    members, counts = run(sphere, method, retry_failed=True, **options)
    assert counts.n_failed == 0
    if method != pp.Latin():  # whose replacements are paid for, and compete for the places
        assert members == run(sphere, method)[0]
    assert run(pytest.fail, method, **options)[0] == members


@both_hosts
def test_a_long_streak_of_nan_gets_a_warning(run):
    simulator = Simulator(lambda x: sphere(x) if len(simulator.points) < 50 else math.nan)
    with pytest.warns(UserWarning, match="have all given NaN.*retry_failed"):
        run(simulator)


@every_surface
def test_failures_of_a_sweep_beside_a_history_are_not_blamed_on_its_members(surface):
    history = pp.initialize(pp.Opposition(), CUBE, 100, objective=sphere, rng=1).report
    assert history.n_eval == 200
    simulator = Simulator(lambda x: 1 / 0 if len(simulator.points) % 3 == 0 else sphere(x))
    for n in (10, 20):
        made = surface(pp.Sweep(20), CUBE, n, simulator, history=history, on_error="skip")
        assert made.report.n_failed > 0
        assert all(score[0] < 10 for score in made.F if score)


@both_hosts
def test_ctrl_c_in_the_generations_says_how_to_resume(run, tmp_path):
    with pytest.raises(KeyboardInterrupt) as caught:
        run(Simulator(down_from=51, error=KeyboardInterrupt()), log=tmp_path / "run.jsonl")
    assert "run.jsonl holds 50 evaluations" in notes_of(caught)


@both_hosts
@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on a file's size")
def test_a_full_disk_says_how_to_resume(run, tmp_path):
    log = tmp_path / "run.jsonl"
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)

    def fills_the_disk(x):
        if len(simulator.points) == 50:
            resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(log) + 40, limits[1]))
        return sphere(x)

    simulator = Simulator(fills_the_disk)
    try:
        with pytest.raises(OSError, match="too large") as caught:
            run(simulator, log=log, on_error="skip")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert "run.jsonl holds 49 evaluations" in notes_of(caught)
    assert run(sphere, log=log)[0] == run(sphere)[0]


@both_hosts
@pytest.mark.parametrize("method", [None, pp.Opposition()], ids=str)
def test_one_bar_shows_the_whole_run(run, method, capsys):
    _, counts = run(fails_in_a_corner, method, progress=True, on_error="skip")
    last = capsys.readouterr().err.strip().split("\r")[-1]
    assert last.startswith("run")
    assert str(counts.n_eval) in last
    assert f"{counts.n_failed} failed, best 0.0" in last


@both_hosts
def test_the_report_has_errors_and_durations(run, tmp_path):
    run(fails_in_a_corner, pp.Opposition(), log=tmp_path / "log", on_error="skip")
    report = pp.read_log(tmp_path / "log")
    expected = ["RuntimeError: the mesh failed" if x[0] > 0.7 else None for x in report.X]
    assert report.errors == expected
    assert ((report.durations >= 0) & (report.durations < 60)).all()
    assert report.extra == [{}] * report.n_eval


@pytest.mark.parametrize("keeper", [SafeEvaluator, SafeMap])
@pytest.mark.parametrize(
    "options",
    [{"failure_value": math.inf}, {"failure_value": "x"}, {"progress": 2}, {"retry_failed": "no"}],
)
def test_bad_options_are_refused(keeper, options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        keeper(**options)
