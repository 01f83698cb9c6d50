"""How evenly a population covers its space."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

from scipy.spatial import KDTree
from scipy.stats import qmc

from .._checks import require_within_limit, warn
from .._space.bounds import read_bounds
from .._space.distances import distance_coordinates, n_distance_coordinates
from .._space.values import encode
from .._start.solutions import is_one_point, solutions_in

_MAX_VARIABLES = 1000
"""The discrepancy grows exponentially with the variables, and would soon overflow."""
_MAX_STEPS = 10**10


@dataclass(frozen=True)
class Coverage:
    """What `coverage` measured, in the unit cube.

    Attributes
    ----------
    discrepancy
        The squared centred L2 discrepancy, as `scipy.stats.qmc.discrepancy` gives it. Lower is
        more even.
    least_distance, mean_distance
        The least and the mean of each member's distance to its nearest neighbour. Higher means
        fewer clumps.

    Examples
    --------
    >>> from popinit_plugins.study import coverage
    >>> coverage([[0], [2], [8]], [(0, 8)]).least_distance
    0.25
    """

    discrepancy: float
    least_distance: float
    mean_distance: float


def coverage(X: Any, bounds: Any) -> Coverage:
    """Measure how evenly a population covers its space. Nothing is evaluated.

    Each variable is first scaled to the unit cube, on a log scale if it has one, and fixed ones
    are left out. Any two options of a `Choice` are 1 apart, but the discrepancy lays them along an
    axis, so it depends on their order, and a warning says so. The figures compare populations of
    the same size in the same space. Time grows as the square of that size.

    Parameters
    ----------
    X
        At least two members: rows, dicts, a DataFrame, a `Start` or a host's population.
    bounds
        As for `initialize`, but not a `Permutation`.

    Examples
    --------
    >>> from popinit_plugins import Sobol, Uniform, initialize
    >>> from popinit_plugins.study import coverage
    >>> bounds = [(-5, 5)] * 3
    >>> sobol = coverage(initialize(Sobol(), bounds, 64, rng=1), bounds)
    >>> uniform = coverage(initialize(Uniform(), bounds, 64, rng=1), bounds)
    >>> sobol.discrepancy < uniform.discrepancy
    True
    """
    space = read_bounds(bounds)
    if space.permutation:
        raise ValueError("coverage measures points in a box, and has no meaning for permutations.")
    if space.d == 0:
        raise ValueError("coverage needs a variable that is not fixed, but bounds has none.")
    require_within_limit("coverage", space.d, "variables", _MAX_VARIABLES, "Measure some of them.")

    rows = [solution.row for solution in solutions_in(X, "X", partial(is_one_point, space), None)]
    if len(rows) < 2:
        raise ValueError(f"X must have at least 2 members, got {len(rows)}.")
    n_steps = len(rows) ** 2 * n_distance_coordinates(space)
    what = f"coverage of {len(rows):,} members"
    require_within_limit(what, n_steps, "steps", _MAX_STEPS, "Measure a sample of them.")

    U = space.to_unit(encode(space, rows, "X")).clip(0, 1)
    if (space.unordered & (space.counts > 2)).any():
        warn(
            "The discrepancy depends on the order in which a Choice lists its options. The two "
            "distances do not, so compare by those."
        )
    coordinates = distance_coordinates(space, U)
    # A member's nearest point is itself, so its neighbour is the second nearest.
    distances, _ = KDTree(coordinates).query(coordinates, k=[2])
    return Coverage(
        discrepancy=float(qmc.discrepancy(U)),
        least_distance=float(distances.min()),
        mean_distance=float(distances.mean()),
    )
