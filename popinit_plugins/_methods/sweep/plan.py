"""Which stages each kind of problem gets."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from .bits import is_long_string
from .protocol import Description, Situation, Stage
from .stages.climb import climb_along_front, climb_from_best
from .stages.descent import descend, restart
from .stages.evolution import evolve, evolve_if_affordable
from .stages.looking import look_around, look_at_options, look_for_basins
from .stages.model import search_on_models
from .stages.settling import settle
from .stages.sweeping import sweep_on
from .stages.tally import tally_bits
from .stages.tracing import trace_front
from .survey import USUAL_STEP

MODEL_VARIABLES = 40
"""With more, a few hundred points cannot pin a model down, and fitting it takes long."""
_SHORT_FRONT = 500
"""The allowance up to which a model finds a front sooner than descents can trace it."""
_SHORT_CONSTRAINED_FRONT = 1500
"""The same, where there are constraints."""
_SHORT_RUN = 500
"""The allowance up to which one smooth objective is searched on models, at least in part."""
_SHORT_WITH_FEW = 44
"""Within that allowance, the evaluations a variable up to which a full survey costs too much."""
_SHORT = 22
"""With a larger allowance, the evaluations a variable up to which the run still counts as short."""
_SURVEY = 12
"""From this many evaluations a variable, a survey is made before the model is used.

Problems with constraints or whole numbers get none, since the model does better there than the
descent that the survey prepares.
"""
_SURVEY_OF_A_FRONT = 200
"""The least allowance with which a front gets that survey."""
_DISTINCT = 4
"""Evaluations a member with which a descent leaves enough distinct points to be the members."""
_FEW_VARIABLES = 8
"""With no more, the model finds a front before a survey could show which variables are settled."""
_SURVEY_OF_BITS = 3
"""From this many evaluations a bit, it is worth trying each bit on its own."""
UNSURVEYED = Description(step=USUAL_STEP)


class Resources(NamedTuple):
    """What decides whether a run is short."""

    allowance: int
    model: bool
    """Whether the user allows models."""
    n_obj: int | None
    """None until a result has shown it."""
    constrained: bool | None
    """None until a result has shown it."""


class PlannedStage(NamedTuple):
    """A stage as the plan lists it."""

    stage: Stage
    label: str
    """What the report calls its evaluations."""
    stall: float | None = None
    """Evaluations a variable without a gain after which it is closed, if not the usual."""


class Phase(NamedTuple):
    """Stages that take turns."""

    stages: tuple[PlannedStage, ...]
    repeats: bool = True
    """Whether the stages run again after a turn that gained."""
    generous: bool = False
    """Whether they may use the whole allowance even while the best point gets no better."""
    until: Callable[[Situation], bool] = lambda situation: False
    """Tells whether the phase's aim is reached."""
    resolution: Callable[[Situation], float] = lambda situation: 0.1 / situation.n
    """On a front, the least gain: an error that is small beside the spacing of the members."""


_NEVER = float("inf")
"""For a stage that knows best when it has stalled, or whose gains show only at its end."""
CLIMB = PlannedStage(climb_from_best, "climbing", _NEVER)
CLIMB_FRONT = PlannedStage(climb_along_front, "climbing", _NEVER)
DESCEND = PlannedStage(descend, "descent")
RESTART = PlannedStage(restart, "restarts")
EVOLVE = PlannedStage(evolve, "evolution", _NEVER)
LOOK_FOR_BASINS = PlannedStage(look_for_basins, "looking elsewhere", _NEVER)
EVOLVE_IF_TIME = PlannedStage(evolve_if_affordable, "evolution", _NEVER)
LOOK_AT_OPTIONS = PlannedStage(look_at_options, "looking elsewhere", _NEVER)
TALLY = PlannedStage(tally_bits, "tallying", _NEVER)
SWEEP_ON = PlannedStage(sweep_on, "sweeps", _NEVER)
SETTLE = PlannedStage(settle, "settling variables", _NEVER)
MODEL = PlannedStage(search_on_models, "the model", 6)  # a model gains in most rounds, or in none
LOOK = PlannedStage(look_around, "looking elsewhere", _NEVER)
TRACE = PlannedStage(trace_front, "finding the front", 80)  # its descents gain at their very ends


def _until_feasible(*stages: PlannedStage) -> Phase:
    return Phase(stages, generous=True, until=lambda situation: situation.feasible)


def _once(*stages: PlannedStage) -> Phase:
    return Phase(stages, repeats=False, generous=True)


_FEASIBILITY = _until_feasible(DESCEND, MODEL, RESTART, EVOLVE, CLIMB)
_SETTLING = Phase((SETTLE,), repeats=False)
_POLISHING = Phase((MODEL, DESCEND), generous=True)
_CLIMBING = Phase((CLIMB_FRONT,), repeats=False)
# In a short run every evaluation is part of the result, so the least gain counts.
_ON_MODELS = Phase((MODEL,), repeats=False, generous=True, resolution=lambda situation: 1e-4)

PLANS: dict[str, tuple[Phase, ...]] = {
    "flat": (),
    "orderings": (Phase((CLIMB,), generous=True),),  # a tolerant climber gains last
    "choices": (Phase((CLIMB,)),),
    "bits": (Phase((TALLY,), repeats=False),),
    "additive": (Phase((SWEEP_ON, DESCEND)), _once(LOOK_AT_OPTIONS)),
    "smooth": (
        _once(LOOK_AT_OPTIONS),
        Phase((DESCEND, RESTART, EVOLVE, DESCEND, CLIMB)),
    ),
    "rugged": (
        _once(LOOK_AT_OPTIONS),
        Phase((EVOLVE, DESCEND, CLIMB)),
    ),
    "noisy": (Phase((EVOLVE,), repeats=False),),
    "short": (_once(LOOK), _POLISHING),
    "short and surveyed": (_once(DESCEND, LOOK_FOR_BASINS, EVOLVE_IF_TIME), _POLISHING),
    "short front": (_until_feasible(MODEL, DESCEND, RESTART, EVOLVE, CLIMB), _ON_MODELS),
    "short and surveyed front": (_SETTLING, _ON_MODELS),
    "smooth front": (
        _SETTLING,
        _FEASIBILITY,
        _once(TRACE, MODEL),
        _CLIMBING,
    ),
    "rugged front": (
        _SETTLING,
        _FEASIBILITY,
        _once(MODEL, TRACE),
        _CLIMBING,
    ),
    "discrete front": (_until_feasible(CLIMB), _CLIMBING),
}


def can_model(situation: Situation, model: bool) -> bool:
    return model and situation.d <= MODEL_VARIABLES and not situation.space.permutation


def is_short(situation: Situation, run: Resources) -> bool:
    """Tell whether the model takes part from the beginning. What is unknown counts in favour."""
    if not can_model(situation, run.model):
        return False
    if run.n_obj == 1 and run.allowance <= _SHORT_RUN:
        has_choices = situation.space.unordered.any()  # a survey would see only one option
        return bool(has_choices or run.allowance <= _SHORT_WITH_FEW * situation.d)
    if run.n_obj == 1:
        return run.allowance <= _SHORT * situation.d
    if run.constrained is False:
        return run.allowance <= _SHORT_FRONT
    return run.allowance <= _SHORT_CONSTRAINED_FRONT


def kind_before_survey(situation: Situation, run: Resources) -> str | None:
    """Return the problem's kind if a survey would cost much and tell little, or else None."""
    if situation.space.permutation:
        if run.n_obj == 1:
            return "orderings"
        return "discrete front"
    if not is_short(situation, run):
        return _kind_of_unaffordable_bits(situation, run)
    if _short_run_gets_survey(situation, run):
        return None
    if run.n_obj == 1:
        return "short"
    return "short front"


def _kind_of_unaffordable_bits(situation: Situation, run: Resources) -> str | None:
    if not is_long_string(situation.space) or run.allowance >= _SURVEY_OF_BITS * situation.d:
        return None
    return "bits" if run.n_obj == 1 else "discrete front"


def _short_run_gets_survey(situation: Situation, run: Resources) -> bool:
    if run.constrained is not False or situation.space.discrete.any():
        return False
    if run.allowance < _SURVEY * situation.d:
        return False
    if run.n_obj == 1:
        return run.allowance >= _DISTINCT * situation.n
    return situation.d > _FEW_VARIABLES and run.allowance >= _SURVEY_OF_A_FRONT


def kind_of(situation: Situation, short: bool, run: Resources) -> str:
    """Return the kind of a problem that has been surveyed, as a key of `PLANS`."""
    if situation.problem.flat:
        return "flat"
    if situation.n_obj > 1:
        return _kind_of_front(situation, short)

    problem = situation.problem
    if short and not problem.additive:
        return "short and surveyed"
    if problem.noisy:
        return "noisy"
    if problem.additive:
        return "additive"
    if is_long_string(situation.space):
        return "bits"
    if _has_only_choices(situation):
        return "choices"
    if not _is_smooth(problem):
        return "rugged"
    if run.allowance <= _SHORT_RUN and can_model(situation, run.model):
        return "short and surveyed"
    return "smooth"


def _kind_of_front(situation: Situation, short: bool) -> str:
    if short:
        return "short and surveyed front"
    if _has_only_choices(situation):
        return "discrete front"
    if _is_smooth(situation.problem):
        return "smooth front"
    return "rugged front"


def _has_only_choices(situation: Situation) -> bool:
    space = situation.space
    return bool((space.unordered | (space.counts == 2)).all())


def _is_smooth(problem: Description) -> bool:
    return not problem.rugged and problem.step is not None


def phases(kind: str, situation: Situation, model: bool) -> list[Phase]:
    """Return the phases for a kind of problem, with the stages that can run on this one."""
    return [_without_barred(phase, situation, model) for phase in PLANS[kind]]


def feasibility(situation: Situation, model: bool) -> Phase:
    """Return the phase that runs for as long as only the constraints have had values."""
    phase = _FEASIBILITY._replace(until=lambda situation: not situation.archive.blind)
    return _without_barred(phase, situation, model)


def _without_barred(phase: Phase, situation: Situation, model: bool) -> Phase:
    barred = []
    if not can_model(situation, model):
        barred += [MODEL, LOOK, LOOK_AT_OPTIONS, LOOK_FOR_BASINS]
    if situation.space.permutation:  # these move through a continuous space
        barred += [DESCEND, RESTART, EVOLVE]
    stages = [planned for planned in phase.stages if planned not in barred]
    return phase._replace(stages=tuple(stages))
