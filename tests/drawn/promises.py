"""The promises that every program keeps, unless it is refused before its first evaluation."""

import traceback
import warnings
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

import popinit_plugins as pp
from tests.drawn import hosts
from tests.drawn.encodings import ENCODINGS
from tests.drawn.program import DEAP_LOOPS, NEW_RUN, OWN, REFUSED_RUN, SAME_RUN
from tests.drawn.simulation import Simulation, label_of


@dataclass
class Seen:
    """One run of a program, from outside."""

    program: object
    simulation: Simulation
    ended: hosts.Ended | None = None
    error: BaseException | None = None
    calls: list = field(default_factory=list)
    warnings: list = field(default_factory=list)
    """The text of each, and how many calls had been made before it."""

    @property
    def was_refused(self):
        """Whether we stopped it before any call. An accident in some library is no refusal."""
        if self.calls or not isinstance(self.error, (ValueError, TypeError)):
            return False
        last_frame = traceback.extract_tb(self.error.__traceback__)[-1]
        return "popinit_plugins" in last_frame.filename and last_frame.line.startswith("raise")

    def was_told(self, words, *, first=False):
        return any(words in text and not (first and n_calls) for text, n_calls in self.warnings)


def observe(program, folder, name, log="run.jsonl"):
    simulation = Simulation(program, folder / f"{name} calls")
    seen = Seen(program, simulation)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_: seen.warnings.append(
            (str(message), len(simulation.calls()))
        )
        try:
            seen.ended = hosts.run(program, simulation, folder / log)
        except (Exception, KeyboardInterrupt) as error:
            seen.error = error
    seen.calls = simulation.calls()
    return seen


def check(program, folder):
    """Run a program, and whatever happens to it. Return "ran", or why it could not."""
    first = observe(program, folder, "first")
    if first.was_refused:
        return f"refused: {first.error!s:.40}"
    if not isinstance(first.error, (KeyboardInterrupt, type(None))):
        return _as_the_host_alone(first, folder)
    _check_one_run(first, [])
    if program.change is None:
        return "ran"

    second = observe(program.changed(), folder, "second")
    if program.change in REFUSED_RUN:
        has_scores = any(not np.isnan(values).any() for _, values in first.calls)
        if program.host == "initialize" and second.error is None:
            # Only a call shows how many values a plain function has.
            assert not second.calls or not has_scores, "other outputs were mixed with the log's"
            return "ran"
        if program.host == "initialize":
            assert isinstance(second.error, ValueError), "other outputs must end the start"
            return "ran"
        assert second.was_refused or not has_scores, "a log for other outputs must be refused"
        return "ran"
    if second.was_refused:
        assert _may_be_refused(second), f"the log was refused: {second.error}"
        return f"refused: {second.error!s:.40}"
    if second.error is not None:
        return _as_the_host_alone(second, folder)
    _check_one_run(second, first.calls)
    _check_nothing_is_paid_again(first, second)
    if program.change in NEW_RUN:
        _check_new_run(first, second)
    if program.change in SAME_RUN and _can_be_resumed(first) and _can_be_resumed(second):
        _check_same_run(first, second, folder)
    return "ran"


def _as_the_host_alone(seen, folder):
    """Promise 6: what the host can run alone does not crash."""
    program = seen.program
    if program.has_generations:
        alone = observe(program.without_us(), folder, "alone")
        if alone.error is not None:
            return "the host cannot run it"
    raise AssertionError(f"it crashed after {len(seen.calls)} calls") from seen.error


def _may_be_refused(second):
    """Tell whether a refusal of the changed program is due to the change, and not to the log."""
    if second.program.host in DEAP_LOOPS and second.program.start == OWN:
        return "began with other individuals" in str(second.error)
    return "log" not in str(second.error) and second.program.change != "nothing"


def _can_be_resumed(seen):
    return not seen.was_told("cannot be resumed")


def _n_checks(seen):
    """Return how many checks for an outage the program's log holds."""
    log = seen.simulation.calls_file.with_name("run.jsonl")
    return pp.read_log(log).stages.get("checks for an outage", 0) if log.exists() else 0


def _check_one_run(seen, earlier_calls):
    program = seen.program
    encoding = ENCODINGS[program.members]
    keeps_rules = program.rules and not seen.was_told("ignores repair=", first=True)
    # pymoo's swarms repair no members of their own start, and we are never asked.
    keeps_rules &= not (program.start == OWN and program.host in ("PSO", "CMOPSO"))
    keeps_rules &= program.start != OWN or program.is_looked_after or program.host in DEAP_LOOPS
    for features, _ in seen.calls:
        assert -1e-9 <= min(features) <= max(features) <= 1 + 1e-9, "promise 4: the bounds"
        assert not keeps_rules or encoding.keeps_the_rule(features), "promise 4: the rule"
    if seen.ended is None:
        return

    for member in seen.ended.members:
        _check_member(seen, *member, seen.calls + earlier_calls)
    ended = seen.ended
    # AskTell reads its log again after a change, and then counts what it was just told as logged.
    has_read_again = program.host == "AskTell" and program.change not in (None, "nothing")
    assert has_read_again or len(seen.calls) == ended.n_eval - ended.n_logged, "promise 2"
    assert len(seen.calls) <= program.limit + ended.generation, "promise 2: the limit"


def _check_member(seen, point, values, label, calls):
    """Promise 1: each member has the score of its own values."""
    simulation = seen.simulation
    features = simulation.features(point)
    if values is None or len(values) == 0:
        return
    if not (np.abs(values) < 1e100).all():
        # CMA-ES itself gives an infeasible member an infinite value.
        is_ruled_out = "CMAES" in seen.program.host and simulation.constraint(point) > 0
        assert is_ruled_out or simulation.fails_at(features), "promise 1: it has not failed"
        return
    own_values = [each for known, each in calls if known == features]
    assert list(values) in [*own_values, simulation.true_values(features)], "promise 1"
    # pymoo makes numbers of a batch in which all labels look like numbers.
    if isinstance(label, str):
        assert label == label_of(features), "promise 1: another member's output"


def _check_nothing_is_paid_again(first, second):
    """Promise 3. A call that was in flight is lost, and so is a retry that was still due."""
    program = first.program
    paid_before = {features for features, _ in first.calls}
    repeats = Counter(features for features, _ in second.calls if features in paid_before)
    if program.retries:
        repeats = [features for features in repeats if not first.simulation.fails_at(features)]
    n_in_flight = 2 if program.workers and first.error else 0
    assert len(repeats) <= n_in_flight + _n_checks(second), "promise 3"


def _check_new_run(first, second):
    program = second.program
    if not (first.calls and second.calls):
        return
    is_told = second.was_told("new run", first=True)
    if program.start == OWN:  # the log shows such a run to be new only once it leaves the old path
        is_told |= second.was_told("asks for other points")
    assert is_told, "a new run must begin with a warning"
    has_values = any(not np.isnan(values).any() for _, values in first.calls)
    can_be_read_back = ENCODINGS[program.members].bounds is not None
    if program.start != OWN and has_values and can_be_read_back:
        assert second.ended.report.n_history > 0, "a new run must build on the log"


def _check_same_run(first, second, folder):
    program = first.program
    assert not second.was_told("new run")
    n_in_flight = 2 if program.workers and first.error else 0
    limit = max(program.limit, second.program.limit) + second.ended.generation + n_in_flight
    if not (program.host == "RVEA" and second.was_told("depends on its limit", first=True)):
        assert len(first.calls) + len(second.calls) <= limit, "only the rest of the limit is paid"
    if program.change != "nothing":
        return

    unbroken = first
    if first.error is not None:
        if program.fault == "noise":
            return
        unbroken = observe(replace(program, interrupted_at=None), folder, "unbroken", "other.jsonl")
    if _can_be_resumed(unbroken):
        assert _last_points(second) == _last_points(unbroken), "promise 5"


def _last_points(seen):
    return [seen.simulation.features(point) for point, _, _ in seen.ended.members]
