"""What a log means for a refined start.

Its members are the host's own, so the log answers them as it does the generations. The start only
has to ask for the same ones again. It therefore keeps the course and the random states of its
first opening, and today's limits decide only where it ends.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

from .._checks import VERSION
from .._evaluation.generators import PYTHONS, global_states, set_global_state
from .._evaluation.limits import Limits
from .._log.as_json import digest
from .._log.records import DAMAGE, Opening, Plan
from .._log.run import RunRecord
from .._refined.program import Candidate, Program
from .._refined.search import Course
from .finish import warn_of_another_seed

LABEL = "Refined"


class Setting(NamedTuple):
    """How a refined start is to search."""

    course: Course
    limits: Limits
    climbs: bool


def take_up(
    record: RunRecord,
    program: Program,
    label: str,
    n: int,
    known: Sequence[Candidate],
    wanted: Setting,
) -> Setting | None:
    """Find the start in the log, or open it. Return None for a run that 0.4.0 began.

    That release logged a refined start as it did a host's own, and such a run goes on in that way.
    """
    record.hold(program.objective.signature(), exactly=False)
    with closing(record.log):
        last = record.last_opening(_is_refined)
        if last is None and any(batch.version is None for batch in record.log.first_batches):
            return None

        seed = last.seed if program.seed is None and last is not None else program.seed
        keys = [program.key(candidate.member) for candidate in known]
        include = digest([key for key in keys if isinstance(key, str)])
        plan = Plan(wanted.course.allowance, wanted.climbs, _states_of(program))
        opening = Opening(
            label, VERSION, seed, wanted.course.workers, size=n, include=include, plan=plan
        )
        latest = record.openings_like(opening, _is_refined)[-1:]
        if not latest:
            record.open_start(opening, _is_refined)
            return wanted
        return _resumed(record, program, opening, latest[0], wanted)


def _is_refined(label: str) -> bool:
    return label.partition("(")[0] == LABEL  # its budget is only a limit


def _states_of(program: Program) -> list[Any]:
    own_state = None if program.rng is None else program.rng.bit_generator.state
    return [*global_states(), own_state]


def _resumed(
    record: RunRecord, program: Program, opening: Opening, latest: Opening, wanted: Setting
) -> Setting:
    record.open_start(replace(latest, leaves_generations=False), _is_refined)
    first = record.openings[0]
    try:
        assert first.plan is not None
        assert latest.plan is not None
        _restore_states(record, program, first.plan.generator_states or [])
    except (*DAMAGE, AssertionError):
        raise ValueError(
            f"The plan of the start in the log {record.log.path} is damaged."
        ) from None
    course = Course(first.plan.allowance, first.plan.climbs, first.workers or 1)

    has_generations = record.n_in_generations > 0
    searches_on = opening.method != latest.method and wanted.limits.most > record.n_held
    if has_generations and not searches_on:  # it must end just where it did
        limits = Limits(target=wanted.limits.target, cap=latest.plan.allowance)
        return Setting(course, limits, latest.plan.climbs)

    # What the log holds is used in any case, and generations that are given up count too.
    n_left_behind = record.n_left_behind + record.n_in_generations
    allowance = int(max(wanted.limits.most - n_left_behind, record.members_evaluated()))
    plan = Plan(allowance, wanted.climbs or latest.plan.climbs)
    if has_generations or plan != latest.plan._replace(generator_states=None):
        changed = replace(opening, plan=plan, leaves_generations=has_generations)
        record.log.note(changed)
        record.open_start(replace(changed, leaves_generations=False), _is_refined)
    limits = Limits(seconds=wanted.limits.seconds, target=wanted.limits.target, cap=allowance)
    return Setting(course, limits, plan.climbs)


def _restore_states(record: RunRecord, program: Program, states: Sequence[Any]) -> None:
    *of_globals, own_state = states
    if program.draws_globally and of_globals[PYTHONS] != global_states()[PYTHONS]:
        warn_of_another_seed(record)
    for which, state in enumerate(of_globals):
        set_global_state(which, state)
    if program.rng is not None and own_state is not None:
        program.rng.bit_generator.state = own_state


def note_early_end(record: RunRecord, n_evaluated: int, climbs: bool) -> None:
    """Write where the time ended the start. A replay is quicker, and would go on past there."""
    record.reopen(plan=Plan(n_evaluated, climbs))
