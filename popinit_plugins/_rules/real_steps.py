"""The shortest step in the real variables that makes a point valid."""

from __future__ import annotations

import warnings
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._methods.sweep.solvers import quadratic_program
from .._space import Points
from .functions import Values
from .system import TOLERANCE, System

_MARGINS = (1e-13, 1e-11, 1e-9, 1e-7, 0)
"""How far inside an inequality to aim, so that rounding does not leave the point outside."""
_ITERATIONS = 40
_DIFFERENCE = 1e-7
"""The step of a finite difference."""


class Plane(NamedTuple):
    """The steps that end on the linear equalities: ``offset + basis @ z`` for any z."""

    offset: Points
    """The shortest of them."""
    basis: Points


def plane_of_equalities(system: System, x: Points) -> Plane:
    E = system.E[:, system.real] * system.width[system.real]
    inverse, basis = _decomposed(E.tobytes(), E.shape)
    return Plane(inverse @ (system.e - system.E @ x), basis)


@lru_cache(maxsize=4)
def _decomposed(content: bytes, shape: tuple[int, int]) -> tuple[Points, Points]:
    """Return a matrix's pseudo-inverse and a basis of its null space."""
    from scipy.linalg import null_space  # slow to import

    E = np.frombuffer(content).reshape(shape)
    norms = np.linalg.norm(E, axis=1, keepdims=True).clip(1e-300)
    inverse = np.linalg.pinv(E / norms) / norms.T
    if len(E) == 0:
        return inverse, np.eye(shape[1])
    return inverse, null_space(E / norms)


def by_reals(system: System, x: Points) -> Points | None:
    """Return the nearest valid point that differs only in real variables, if one is found."""
    if system.holds(x):
        return x
    if not system.real.any():
        return None
    if not system.functions:
        return _by_projection(system, x)

    found = _by_slsqp(system, x)
    if system.holds(found):
        return found
    found = _polished(system, found)
    if system.holds(found):
        return found
    return None


def _by_projection(system: System, x: Points) -> Points | None:
    """Solve for linear rules alone, aiming farther inside each time that rounding spoils it."""
    A, room = system.limits_of_step(x).with_bounds()
    plane = plane_of_equalities(system, x)
    is_rule = np.arange(len(A)) < len(system.b)  # the other rows are bounds
    for margin in _MARGINS:
        step = _shortest_step(A, room, np.where(is_rule, margin, 0.0), plane)
        if step is None:
            continue
        found = system.moved(x, step)
        if system.holds(found):
            return found
    return None


def _shortest_step(A: Points, room: Points, margins: Points, plane: Plane) -> Points | None:
    """Return the shortest step in the plane that keeps ``margins`` inside ``A @ step <= room``."""
    in_plane = A @ plane.basis
    norms = np.linalg.norm(in_plane, axis=1)
    can_change = norms > 1e-12 * np.linalg.norm(A, axis=1)
    if not can_change.any():
        return plane.offset

    room = room - A @ plane.offset + (1e-15 - margins) * norms
    size = plane.basis.shape[1]
    solution = quadratic_program.solve(
        np.eye(size), np.zeros(size), in_plane[can_change], room[can_change]
    )
    if solution is None:
        return None
    return plane.offset + plane.basis @ solution.step


def _by_slsqp(system: System, x: Points) -> Points:
    """Return the nearest valid point, give or take the solver's tolerance."""
    from scipy.optimize import Bounds, minimize  # slow to import

    limits = system.limits_of_step(x)
    plane = plane_of_equalities(system, x)
    no_step = np.zeros(len(limits.up))
    normals = np.empty((0, len(no_step)))
    if len(system.e) > 0:  # SLSQP needs independent equalities, which the user's may not be
        axes = np.linalg.svd(plane.basis)[0]
        normals = axes[:, plane.basis.shape[1] :].T

    @lru_cache(maxsize=4 * len(no_step) + 4)  # both kinds are asked for at the same points
    def values_after(step: bytes) -> Values:
        return system.values(system.moved(x, np.frombuffer(step)))

    def inequalities(step: Points) -> Points:
        G = values_after(step.tobytes()).G.clip(-1e30, 1e30)
        return np.append(limits.room - limits.A @ step, -G)

    def equalities(step: Points) -> Points:
        H = values_after(step.tobytes()).H.clip(-1e30, 1e30)
        return np.append(normals @ (step - plane.offset), H)

    constraints = []
    for kind, function in (("ineq", inequalities), ("eq", equalities)):
        if len(function(no_step)) > 0:
            constraints.append({"type": kind, "fun": function})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        result = minimize(
            _half_squared_length,
            no_step,
            method="SLSQP",
            jac=True,
            bounds=Bounds(-limits.down, limits.up),
            constraints=constraints,
            options={"ftol": 1e-12, "maxiter": _ITERATIONS},
        )
    return system.moved(x, np.nan_to_num(result.x))


def _half_squared_length(step: Points) -> tuple[float, Points]:
    """Return the value and its gradient."""
    return float(step @ step) / 2, step


def _polished(system: System, x: Points) -> Points:
    """Take Newton's steps from a point that is all but valid, to just inside the inequalities."""
    J = _jacobian(system, x)
    for margin in _MARGINS:
        A, room = system.limits_of_step(x).with_bounds()
        G, H = system.values(x)
        n_rules = len(system.b)
        n_bounds = len(A) - n_rules

        # An equality is two inequalities, with a tenth of its tolerance on either side.
        all_A = np.vstack([A, J, -J[len(G) :]])
        all_room = np.concatenate([room, -G, TOLERANCE / 10 - H, TOLERANCE / 10 + H])
        margins = np.repeat([margin, 0, margin, 0], [n_rules, n_bounds, len(G), 2 * len(H)])
        if system.loose:  # there is no inside, so aim within the tolerance
            units = np.append(system.linear_units, np.ones(len(margins) - n_rules))
            all_room += (margins > 0) * units * TOLERANCE / 10
            margins = np.zeros(len(margins))

        step = _shortest_step(all_A, all_room, margins, plane_of_equalities(system, x))
        if step is not None:
            x = system.moved(x, step)
        if system.holds(x):
            break
    return x


def _jacobian(system: System, x: Points) -> Points:
    """Return the slopes of the functions' values, with a row for each value."""
    is_in_lower_half = system.limits_of_step(x).up > 0.5
    differences = np.where(is_in_lower_half, _DIFFERENCE, -_DIFFERENCE)
    here = np.hstack(system.values(x))
    there = [np.hstack(system.values(system.moved(x, step))) for step in np.diag(differences)]
    return (np.array(there) - here).T / differences
