"""The first look at a problem. It ends in a `Description`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._space import Mask, Points
from .bits import N_DENSITIES, at_several_densities, is_long_string
from .outputs import Order, without_penalties
from .protocol import Description, Note, Situation
from .solvers.levels import has_peak
from .solvers.steps import Steps, together
from .sweeps import Sweeps

_ADDITIVE = 1e-3
"""How nearly the variables' effects must add up for each to be searched on its own."""
_FINE = 1e-6 * np.array([1, 1.7, 2.9, 3.3, 4.6, 6.9])
"""Distances along a line, unevenly spaced so that no regular ripple hides between them."""
_COARSE = 0.014 * np.arange(1, 8)
"""A tenth of the box: minima this close together would trap a descent far from the best."""
_TEXTURE_COST = len(_FINE) + len(_COARSE)
USUAL_STEP = 1e-7
"""Of a finite difference."""
_LEAST_STEP = 1e-9
"""Below this, rounding spoils a finite difference."""
_GREATEST_STEP = 1.5e-3
"""Beyond this, a finite difference is no slope."""
_TWIN = 1e-13
"""A distance over which a smooth function all but keeps its value."""
_NOISE = 1e-8
"""Over that distance, a change by this share of the typical range is noise."""
_AMPLE = 200
"""Evaluations a variable with which the bounds are worth a look for one free objective too."""
_TRIES = 100
"""Points beyond the members' number that may all fail before the search gives up."""


def find_foothold(situation: Situation, alone: bool) -> Steps[Sweeps | None]:
    """Evaluate until some point has outputs, and return the sweeps if they have been begun.

    The search begins at the best earlier point or the centre, which is nearest on average to any
    optimum. With ``alone``, the centre is wanted for its own sake, even beside earlier points.
    """
    archive = situation.archive
    is_permutation = situation.space.permutation
    centre = _centre(situation)
    sweeps = None
    if is_long_string(situation.space):  # the middle density may be far from all good strings
        yield Note(label="spread")
        count = min(situation.whole_rounds(N_DENSITIES), max(situation.left, 1))
        yield at_several_densities(situation.space, count, situation.rng)
    elif alone and situation.width > 1 and not is_permutation and not archive.has_best:
        # The centre is not worth a round of its own, so the first sweeps go with it.
        yield Note(label="sweeps")
        sweeps = yield from _first_sweeps(situation, centre[0])
    elif alone or not archive.has_best:
        yield Note(label=_label_of_centre(is_permutation, alone))
        yield centre

    yield Note(label="spread")
    while not archive.has_best and situation.spent < _TRIES + situation.n:
        yield situation.spread(min(8, situation.left) or 1)
    if archive.blind:
        return None
    return sweeps


def _centre(situation: Situation) -> Points:
    space = situation.space
    # Not the very centre, where objectives often divide by zero.
    centre = 0.5 + 1e-9 * situation.rng.uniform(-1, 1, (1, space.d))
    has_no_centre = space.unordered | space.permutation
    return situation.inside(np.where(has_no_centre, situation.rng.random(space.d), centre))


def _label_of_centre(is_permutation: bool, alone: bool) -> str:
    if is_permutation:
        return "climbing"
    if alone:
        return "sweeps"
    return "spread"


def _first_sweeps(situation: Situation, base: Points, bounds: bool = False) -> Steps[Sweeps]:
    sweeps = Sweeps(situation, base)
    yield from sweeps.begin(bounds)
    return sweeps


def survey(situation: Situation, sweeps: Sweeps | None, brief: bool) -> Steps[Description]:
    """Sweep each variable, test for interactions, and look for noise.

    Without ``brief``, it looks for ripples too.
    """
    sweeps = yield from _telling_sweeps(situation, sweeps)
    if sweeps is None:
        return Description(flat=True)
    problem = Description(typical_range=sweeps.typical_range(), sweeps=sweeps)
    curvature = sweeps.curvature()
    if brief or situation.left < 3 * _TEXTURE_COST:
        texture = _check_noise(situation, problem)
    else:
        texture = _read_texture(situation, problem)

    if situation.n_obj > 1:
        # No other stage will move the discrete variables soon.
        yield from sweeps.deepen(situation.left // 4, situation.space.discrete, refine=True)
        yield Note(label="measuring noise")
        problem = yield from texture
        return replace(problem, curvature=curvature)

    yield from sweeps.deepen(situation.left // 4, situation.space.unordered, refine=False)
    tested: Mask | None = np.ones(situation.d, bool)
    if situation.constrained:  # costs are ranks then, which never add up
        tested = None
    combining = sweeps.combine(tested, brief)
    if situation.width > 1:
        interaction, problem = yield from together([combining, texture])
    else:
        interaction = yield from combining
        yield Note(label="measuring noise")
        problem = yield from texture
    return replace(problem, additive=interaction < _ADDITIVE, curvature=curvature)


def _telling_sweeps(situation: Situation, sweeps: Sweeps | None) -> Steps[Sweeps | None]:
    """Return first sweeps from a base that has a value, or None if nothing makes a difference."""
    archive = situation.archive
    if sweeps is None:
        is_ample = situation.left > _AMPLE * situation.d
        bounds = situation.n_obj > 1 or situation.constrained or is_ample
        sweeps = yield from _first_sweeps(situation, archive.best, bounds)
    if np.isnan(sweeps.Y[0, 0]):  # the base turned out to be a failure or a penalty
        sweeps = yield from _first_sweeps(situation, archive.best)
    if not sweeps.flat():
        return sweeps

    # The base lies on a plateau, so look for other ground.
    before = archive.outputs
    U = situation.spread(min(situation.n, situation.left))
    yield Note(replace(situation.found, multimodal=True), label="spread")
    yield U
    if archive.outputs is before:
        yield Note(replace(situation.found, multimodal=True, proposed=U))
        return None
    yield Note(label="sweeps")
    return (yield from _first_sweeps(situation, archive.best, bounds=True))


def even_weights(situation: Situation) -> Points:
    """Return weights that give the objectives equal say, whatever their units."""
    _, Y = situation.archive.ranked()
    F = Y[:, : situation.n_obj]
    low, high = np.quantile(F, [0, 0.9], axis=0)
    span = np.where(high > low, high - low, F.max(axis=0) - low)
    return 1 / np.where(span > 1e-100, span, 1)


def _check_noise(situation: Situation, problem: Description) -> Steps[Description]:
    """Take the function for smooth, unless the best point and two very near it all differ."""
    is_real = ~situation.space.discrete
    if not is_real.any():
        return problem
    origin = situation.archive.best
    outputs = situation.archive.outputs
    inwards = np.where(origin > 0.5, -1, 1)
    Y = yield origin + np.outer([1, 2], _TWIN * inwards * is_real)

    # The two are compared with each other too, since the best point's score may be a rounded one.
    scatter = np.abs([*(Y - outputs), Y[0] - Y[1]]).min(axis=0)
    assert problem.typical_range is not None
    is_rough = scatter > _NOISE * problem.typical_range
    if is_rough.any():
        return replace(problem, noisy=bool(is_rough[: situation.n_obj].any()))
    return replace(problem, step=USUAL_STEP)


def _read_texture(situation: Situation, problem: Description) -> Steps[Description]:
    """Look along one line, very near the best point and at a distance, for noise and ripples."""
    if situation.space.discrete.all():
        return problem
    m = situation.n_obj
    origin, direction = _line_from_best(situation)
    distances = np.concatenate([_FINE, _COARSE])
    Y = yield origin + distances[:, None] * direction
    Y = without_penalties(Y, m)

    is_sound = ~np.isnan(Y[:, 0])
    is_fine_sound = is_sound[: len(_FINE)]
    n_fine = is_fine_sound.sum()
    if n_fine < 4:
        return problem
    fine = Y[is_sound][:n_fine]
    coarse = Y[is_sound][n_fine - 1 :]  # the last fine point stands for the origin
    problem = replace(problem, rugged=_is_rugged(coarse[:, :m]))

    noise = _noise(_FINE[is_fine_sound], fine)
    step = _step_for(noise, coarse, problem)
    if step > _GREATEST_STEP:
        # Roughness fades at a still finer scale, and noise does not.
        twins = yield origin + 1e-8 * _FINE[:3, None] * direction
        twins = without_penalties(np.vstack([fine, twins])[:, :m], m)[-3:]
        scatter = np.fmax.reduce(twins) - np.fmin.reduce(twins)
        return replace(problem, noisy=bool((scatter > noise[:m] / 100).any()))
    if (fine == fine[0]).all():  # a plateau has no slope
        return problem
    return replace(problem, step=max(step, _LEAST_STEP))


def _line_from_best(situation: Situation) -> tuple[Points, Points]:
    """Return the best point, and a random direction in which the coarse points stay in the box."""
    origin = situation.archive.best
    if situation.n_obj > 1:
        U, Y = situation.archive.ranked()
        origin = U[Order(even_weights(situation)).ranking(Y)[0]]

    lengths = situation.rng.uniform(0.3, 1.7, situation.d)
    signs = situation.rng.choice([-1, 1], situation.d)
    direction = lengths * signs * ~situation.space.discrete
    leaves_the_box = np.abs(origin + _COARSE[-1] * direction - 0.5) > 0.5
    direction[leaves_the_box] *= -1
    return origin, direction


def _noise(distances: Points, Y: Points) -> Points:
    """Return each output's largest departure from a parabola, which a smooth one is so close up."""
    powers = np.vander(distances / _FINE[-1], 3)
    rises = Y - Y[0]
    coefficients = np.linalg.lstsq(powers, rises, rcond=None)[0]
    return np.abs(rises - powers @ coefficients).max(axis=0)


def _step_for(noise: Points, coarse: Points, problem: Description) -> float:
    """Return the step of a finite difference that balances the noise against the curvature."""
    assert problem.typical_range is not None
    variation = np.maximum(np.ptp(coarse, axis=0), problem.typical_range / 100)
    relative_noise = noise / np.where(variation > 0, variation, np.inf)
    return 0.1 * np.sqrt(relative_noise.max())


def _is_rugged(F: Points) -> bool:
    """Tell whether the objectives along a line show several minima."""
    if F.shape[1] == 1:
        return has_peak(F[:, 0])
    # One of several objectives may be concave, so it must turn twice.
    directions = np.sign(np.diff(F, axis=0))
    turns = np.abs(np.diff(directions, axis=0)) == 2
    return bool(turns.sum(axis=0).max() > 1)
