"""Released logs, reports and `AskTell`s open whole. Nothing here relies on Sweep's points."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import popinit_plugins as pp
from tests.surfaces import Counted

from . import expensive

FOLDER = Path(__file__).parent
RELEASES = [FOLDER / "v0_2_0", FOLDER / "v0_3_0", FOLDER / "v0_4_0"]
every_release = pytest.mark.parametrize("pinned", RELEASES, ids=lambda path: path.name)
both_methods = pytest.mark.parametrize("name", expensive.METHODS)


def stored(pinned, name):
    return pickle.loads((pinned / f"{name}.pickle").read_bytes())


@every_release
@both_methods
def test_a_log_is_never_paid_for_again_and_counts(pinned, name, tmp_path):
    log, then = shutil.copy(pinned / f"{name}-log.jsonl", tmp_path), stored(pinned, f"{name}-start")
    now = expensive.start(name, objective := Counted(expensive.simulate), log=log)
    assert now.report.n_logged == then.n_eval
    assert not set(objective.points) & set(map(tuple, then.report.X))
    assert now.n_eval == then.n_eval + len(objective.points) <= 90
    assert np.nanmin(now.F) <= np.nanmin(then.F)
    assert name == "sweep" or now.X.tolist() == then.X.tolist()
    assert Path(log).read_bytes().startswith((pinned / f"{name}-log.jsonl").read_bytes())
    assert expensive.start(name, pytest.fail, log=log).X.tolist() == now.X.tolist()


@every_release
@both_methods
def test_a_log_and_a_report_are_read_and_serve_as_history(pinned, name):
    path, report = pinned / f"{name}-log.jsonl", stored(pinned, f"{name}-start").report
    read = pp.read_log(path)
    for field in ("X", "F", "G", "front"):
        np.testing.assert_array_equal(getattr(read, field), getattr(report, field))
    for history in (path, report, read):
        assert expensive.start("groups", history=history).report.n_history == report.n_eval


@every_release
@both_methods
@pytest.mark.parametrize("kind", ["pickle", "log"])
@pytest.mark.parametrize("asks_first", [False, True])
def test_an_ask_tell_takes_the_round_that_was_out_and_goes_on(
    pinned, name, kind, asks_first, tmp_path
):
    told, out = json.loads((pinned / "rounds.json").read_text())[name].values()
    log = shutil.copy(pinned / f"{name}-steps.jsonl", tmp_path)
    steps = stored(pinned, f"{name}-steps") if kind == "pickle" else expensive.steps(name, log)
    if asks_first:
        steps.ask()
    for x in out[::-1]:
        expensive.tell(steps, [x], X=[x])
        steps = pickle.loads(pickle.dumps(steps))
    asked = []
    while (X := steps.ask()) is not None:
        asked += X.tolist()
        expensive.tell(steps, X)
    assert sorted(steps.start.report.X.tolist()) == sorted(told + out + asked)
    assert len({tuple(x) for x in told + out + asked}) == steps.start.n_eval <= 90
    assert name == "sweep" or steps.start.X.tolist() == stored(pinned, "groups-start").X.tolist()


@pytest.mark.parametrize("kind", ["pickle", "log"])
def test_results_in_order_are_taken_only_where_the_round_is_sure_to_be_the_same(kind, tmp_path):
    pinned = FOLDER / "v0_2_0"  # which did not record the points that were out

    def opened(name):
        log = shutil.copy(pinned / f"{name}-steps.jsonl", tmp_path)
        return stored(pinned, f"{name}-steps") if kind == "pickle" else expensive.steps(name, log)

    rounds = json.loads((pinned / "rounds.json").read_text())
    expensive.tell(steps := opened("groups"), rounds["groups"]["out"])
    assert steps.ask().tolist() != rounds["groups"]["out"]
    if kind == "pickle":
        with pytest.raises(ValueError, match="X="):
            expensive.tell(opened("sweep"), rounds["sweep"]["out"])
