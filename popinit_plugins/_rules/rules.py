"""`Rules`, the repair that users make from what they know without a simulation."""

from __future__ import annotations

import array
from collections.abc import Mapping, Sequence
from typing import Any
from zlib import crc32

import numpy as np

from .._space import Points, Space
from .._space.bounds import read_bounds
from .._space.values import decode, read_rows
from .functions import name_of
from .region import Region
from .system import System


def _find_region(space: Space, rules: Sequence[Any]) -> Region | None:
    """Return the region of the rules, or None if no valid point is found."""
    with np.errstate(all="ignore"):
        region = Region(System(space, rules))
        if region.n_missed > len(region.anchors) / 4:
            # Inequalities that leave no room are met only by chance, unless they are loosened.
            loosened = Region(System(space, rules, loose=True))
            if len(loosened.anchors) > 1.25 * len(region.anchors):
                region = loosened
    if len(region.anchors) == 0:
        return None
    return region


def region_of(space: Space, rules: Sequence[Any]) -> Region:
    """Return the region of the rules, or raise an error that names the one that cannot be met."""
    region = _find_region(space, rules)
    if region is None:
        culprit = _culprit(space, rules)
        raise ValueError(f"No point within the bounds was found that satisfies {culprit}.")
    return region


def _culprit(space: Space, rules: Sequence[Any]) -> str:
    if len(rules) == 1:
        return name_of(1, rules[0])
    for number, rule in enumerate(rules, 1):
        if _find_region(space, [rule]) is None:
            return name_of(number, rule)
    number = 2
    while number < len(rules) and _find_region(space, rules[:number]) is not None:
        number += 1
    return f"{name_of(number, rules[number - 1])} together with the rules before it"


def flattened(rules: Sequence[Any]) -> tuple[Any, ...]:
    """Return the rules, with those in a list or tuple taken out of it."""
    flat: list[Any] = []
    for rule in rules:
        if isinstance(rule, (list, tuple)):
            flat.extend(rule)
        else:
            flat.append(rule)
    if not flat:
        raise TypeError("At least one rule is needed.")
    return tuple(flat)


def repaired(region: Region, codes: Points, *, nearest: bool) -> Points:
    """Return valid points. The same point always gets the same answer, so this takes no seed."""
    space = region.system.space
    with np.errstate(all="ignore"):
        codes = space.nearest(np.nan_to_num(codes).clip(space.low, space.high))
        if space.permutation:
            codes = space.from_unit(codes)
        for x in codes:
            if not region.system.holds(x):
                rng = np.random.default_rng(crc32(x.tobytes()))
                x[:] = region.place(x.copy(), rng, inward=not nearest)
    return codes


class Rules:
    """A repair that keeps rules which are known without a simulation. Pass it as ``repair=``.

    A valid point is left as it is. Any other is moved into the valid region, and as far inside as
    it had been outside, so that members do not pile up on the boundary. Call it on a point or on
    rows of points for the same result. A DEAP individual is changed in place.

    Parameters
    ----------
    bounds
        As for `initialize`, with up to 1,000 variables.
    *rules
        SciPy's ``LinearConstraint`` or ``NonlinearConstraint``, which may be equalities; or
        functions of a point that return one or several numbers, which must be at most 0.

    Raises
    ------
    ValueError
        Naming a rule that has the wrong width, or for which no valid point is found.

    Examples
    --------
    >>> from scipy.optimize import LinearConstraint
    >>> from popinit_plugins import Latin, Rules, initialize
    >>> bounds = [(0, 1)] * 3
    >>> rules = Rules(bounds, LinearConstraint([1, 1, 1], 1, 1), lambda x: x[0] - x[1])
    >>> X = initialize(Latin(), bounds, 50, repair=rules).X
    >>> bool(np.allclose(X.sum(axis=1), 1) and (X[:, 0] <= X[:, 1]).all())
    True
    """

    takes_nearest = True

    def __init__(self, bounds: Any, *rules: Any) -> None:
        rules = flattened(rules)
        self._given = (bounds, *rules)
        self._region = region_of(read_bounds(bounds), rules)

    def __getstate__(self) -> tuple[Any, ...]:
        return self._given

    def __setstate__(self, given: tuple[Any, ...]) -> None:
        Rules.__init__(self, *given)

    def __deepcopy__(self, memo: dict[int, Any]) -> Rules:
        return self

    def __call__(self, x: Any, *, nearest: bool = False) -> Any:
        """Return ``x`` repaired. With ``nearest``, that is the nearest valid point."""
        if _has_rows(x):
            return self._repaired_rows(x, nearest)
        (point,) = self._repaired_rows([x], nearest)
        if not hasattr(x, "fitness"):
            return point
        _write_into_individual(x, point)
        return x

    def _repaired_rows(self, rows: Any, nearest: bool) -> Any:
        space = self._region.system.space
        codes = read_rows(space, rows, "The point for Rules")
        return decode(space, repaired(self._region, codes, nearest=nearest))


def _has_rows(x: Any) -> bool:
    """Tell whether ``x`` is an array of several points, and not one point."""
    if not isinstance(x, np.ndarray) or len(x) == 0:
        return False
    return x.ndim == 2 or isinstance(x[0], Mapping)


def _write_into_individual(individual: Any, point: Any) -> None:
    if isinstance(individual, dict):
        individual.update(point)
        return
    genes = list(point.values()) if isinstance(point, dict) else point.tolist()
    if isinstance(individual, array.array):
        individual[:] = array.array(individual.typecode, genes)
    else:
        individual[:] = genes
