import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import popinit_plugins as pp
from tests.surfaces import CUBE, Counted, bowl, every_surface, label, plain

GUIDED = [pp.Sweep(150), pp.Sweep(40, 8), pp.SequenceBased(3), pp.SequenceGroups(3)]
GUIDED += [pp.Opposition(), pp.Simplex(), pp.Orthogonal()]
POOL = pp.SequenceBased(2)


class Interrupted(Counted):
    def __init__(self, function, after=math.inf):
        super().__init__(function)
        self.after = after

    def __call__(self, x):
        if len(self.points) >= self.after:
            raise KeyboardInterrupt
        return super().__call__(x)


def fragile(x):
    return 1 / 0 if x[0] > 0.9 else np.nan if x[1] > 0.9 else bowl(x) + x[0] * x[2]


def noisy_repair(seed):
    rng = np.random.default_rng(seed)

    def repair(x):
        x[3] = rng.random()
        return x

    return repair


def same(a, b):
    counts = [(m.report.n_eval, m.report.stages, m.report.n_failed) for m in (a, b)]
    return (a.X, a.F, counts[0]) == (b.X, b.F, counts[1])


@every_surface
@pytest.mark.parametrize("method", GUIDED, ids=label)
@settings(max_examples=5)
@given(
    stops=st.lists(st.integers(0, 40), min_size=1, max_size=3),
    repaired=st.booleans(),
    retries=st.integers(0, 1),
)
def test_a_start_interrupted_anywhere_ends_as_one_that_was_not(
    surface, method, stops, repaired, retries, tmp_path_factory
):
    def call(objective, **options):
        repair = noisy_repair(0) if repaired else None
        return surface(
            method, CUBE, 8, objective, on_error="skip", retries=retries, repair=repair, **options
        )

    whole, log, paid = call(fragile), tmp_path_factory.mktemp("log") / "start.jsonl", 0
    for after in [*stops, math.inf]:
        try:
            made = call(objective := Interrupted(fragile, after), log=log)
        except KeyboardInterrupt:
            continue
        finally:
            paid += len(objective.points)
    assert same(made, whole)
    assert paid == whole.report.n_eval
    assert made.report.n_logged == paid - len(objective.points)


@every_surface
@pytest.mark.parametrize("method", GUIDED, ids=label)
def test_without_any_seed_and_with_a_random_repair_nothing_is_paid_twice(surface, method, tmp_path):
    options = {"seed": None, "log": tmp_path / "log"}
    with pytest.raises(KeyboardInterrupt):
        surface(method, CUBE, 8, Interrupted(bowl, 7), repair=noisy_repair(None), **options)
    made = surface(method, CUBE, 8, objective := Counted(), repair=noisy_repair(None), **options)
    assert (made.report.n_logged, made.report.n_eval) == (7, 7 + len(objective.points))
    assert "7 from the log" in str(made.report)
    again = surface(method, CUBE, 8, Interrupted(bowl, 0), repair=noisy_repair(None), **options)
    assert same(again, made)


@pytest.mark.parametrize(
    "then", [pp.Sweep(90), pp.Opposition(), pp.SequenceBased(1), pp.Latin()], ids=label
)
def test_a_replay_that_diverges_keeps_everything_as_history_and_resumes_in_turn(then, tmp_path):
    log = tmp_path / "log"
    first = plain(pp.Sweep(120), CUBE, 8, earlier := Counted(), log=log)
    content = log.read_bytes()
    with pytest.warns(UserWarning, match="a new run"):
        second = plain(then, CUBE, 8, objective := Counted(), log=log, seed=2)
    assert second.report.n_history == first.report.n_eval
    assert first.X[0] in second.X
    assert not set(objective.points) & set(earlier.points)
    assert log.read_bytes().startswith(content)
    assert same(plain(then, CUBE, 8, Interrupted(bowl, 0), log=log, seed=2), second)


def test_an_error_that_ended_the_start_is_not_logged_and_skip_may_be_turned_on(tmp_path):
    with pytest.raises(ZeroDivisionError):
        plain(POOL, CUBE, 5, fragile, log=tmp_path / "log")
    made = plain(POOL, CUBE, 5, fragile, log=tmp_path / "log", on_error="skip")
    assert made.report.n_logged > 0
    assert same(made, plain(POOL, CUBE, 5, fragile, on_error="skip"))


def test_the_format_is_strict_json_in_the_users_values(tmp_path):
    bounds = {"n": pp.Integer(1, 2), "on": pp.Binary(), "f": pp.Choice([None, (8, 8), bowl])}
    options = {
        "objective": lambda x: [x["n"], np.inf],
        "constraints": lambda x: -1,
        "log": tmp_path / "log",
    }
    start = pp.initialize(POOL, bounds, 4, **options)
    header, opening, *lines = (
        json.loads(line, parse_constant=pytest.fail)
        for line in options["log"].read_text().splitlines()
    )
    assert (header["popinit_log"], header["variables"]["n"]) == (3, "Integer(1, 2, step=1)")
    assert opening["method"] == "SequenceBased(q=2)"
    point = {"n": 1, "on": False, "f": None}
    assert lines[0].pop("seconds") < 60
    assert lines[0] == {"x": point, "F": [1.0, "inf"], "G": [-1.0], "stage": "pool", "n": 0}
    assert lines[-1]["members"][0]["n"] == start.X[0]["n"]
    assert {line["x"]["f"] for line in lines[:-1]} == {None, "(8, 8)", "<function bowl>"}
    again = pp.initialize(POOL, bounds, 4, **options)
    assert (again.X.tolist(), again.report.n_logged) == (start.X.tolist(), start.n_eval)


@pytest.mark.parametrize(
    ("edit", "lost"),
    [
        (lambda text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n"), 0),
        (lambda text: b"\n" + text.replace(b"\n", b"\n \n"), 0),
        (lambda text: text[:-1], 0),
        (lambda text: text[:-9], 1),
        (lambda text: text[:-9] + b"\r\n", 1),
        (lambda text: text + b"\0" * 50, 0),
        (lambda text: text[:9], 27),
    ],
)
def test_torn_and_edited_logs_are_read_and_stay_readable(edit, lost, tmp_path):
    log = tmp_path / "log"
    first = plain(POOL, CUBE, 5, log=log)
    log.write_bytes(edit(b"".join(log.read_bytes().splitlines(keepends=True)[:-1])))
    for expected in (lost, 0):
        assert same(plain(POOL, CUBE, 5, objective := Counted(), log=log), first)
        assert len(objective.points) == expected


@pytest.mark.parametrize(
    ("edit", "bounds", "message"),
    [
        (str, {"a": (0, 1), "c": (0, 1)}, "variable 'c' was absent"),
        (
            str,
            {"a": (0, 1), "b": (0, 2)},
            r"variable 'b' was Real\(0.0, 1.0\) and is now Real\(0.0, 2.0\)",
        ),
        (lambda text: "my notes", None, "not a log's"),
        (lambda text: text.replace('log": 3', 'log": 4'), None, "format version 4"),
        (lambda text: text.replace('"F"', '"f"', 1), None, "Line 3 .* damaged"),
        (
            lambda text: text.replace(
                '"F"', '"extra": {"a": {"array": [1], "dtype": "O", "shape": []}}, "F"', 1
            ),
            None,
            "Line 3",
        ),
    ],
)
def test_other_files_are_refused_untouched(edit, bounds, message, tmp_path):
    log, named = tmp_path / "log", {"a": (0, 1), "b": (0, 1)}
    pp.initialize(POOL, named, 5, objective=len, log=log)
    log.write_text(content := edit(log.read_text()))
    with pytest.raises(ValueError, match=message):
        pp.initialize(POOL, bounds or named, 5, objective=pytest.fail, log=log)
    assert log.read_text() == content


def test_a_second_writer_is_refused_and_a_reader_is_not(tmp_path):
    log = tmp_path / "log"

    def intruding(x):
        with pytest.raises(ValueError, match="another writer"):
            plain(POOL, CUBE, 5, log=log)
        return plain(pp.Latin(), CUBE, 5, history=log).report.n_history

    assert plain(POOL, CUBE, 5, intruding, log=log).report.F[:, 0].tolist() == list(range(27))


def test_the_size_limit_holds_for_a_file_and_for_a_plan(tmp_path):
    with (tmp_path / "big").open("wb") as file:
        file.truncate(10**9 + 1)
    for name, bounds in (("big", CUBE), ("new", [(0, 1)] * 1000)):
        with pytest.raises(ValueError, match="bytes, but the limit is 1,000,000,000"):
            pp.initialize(
                pp.SequenceBased(10), bounds, 5, objective=pytest.fail, log=tmp_path / name
            )


@pytest.mark.parametrize("n_obj", [1, 2])
@pytest.mark.parametrize(
    "bounds", [CUBE, pp.Permutation(9), [pp.Binary()] * 24], ids=["box", "ordering", "bits"]
)
def test_sweeps_stages_for_fronts_orderings_and_bits_resume_too(bounds, n_obj, tmp_path):
    def objective(x):
        return [bowl(x) + x[0] * x[2], bowl(1.0 * x[::-1] - 0.5)][:n_obj]

    def call(function, **options):
        return plain(
            pp.Sweep(250, model=False),
            bounds,
            8,
            function,
            constraints=lambda x: x[1] - 0.9,
            **options,
        )

    with pytest.raises(KeyboardInterrupt):
        call(Interrupted(objective, 60), log=tmp_path / "log")
    resumed = call(objective, log=tmp_path / "log")
    assert same(resumed, call(objective))
    assert resumed.report.n_logged == 60
