"""`Rules`."""

from __future__ import annotations

import array
from collections.abc import Mapping, Sequence
from typing import Any
from zlib import crc32

import numpy as np

from .._evaluation.repair import SEEKS_OPTIMUM
from .._space import Points, Space
from .._space.bounds import read_bounds
from .._space.values import decode, object_array, read_rows
from .region import Region
from .system import System, name_of


def _region(space: Space, rules: Sequence[Any]) -> Region | None:
    """Inequalities that leave no room are met only by chance, unless they are loosened."""
    with np.errstate(all="ignore"):
        strict = Region(System(space, rules))
        if strict.n_missed <= len(strict.anchors) / 4:
            return strict
        loose = Region(System(space, rules, loose=True))
    best = loose if len(loose.anchors) > 1.25 * len(strict.anchors) else strict
    return best if len(best.anchors) else None


def region_of(space: Space, rules: Sequence[Any]) -> Region:
    """Or an error that names the rule which cannot be met."""
    if (region := _region(space, rules)) is not None:
        return region
    alone = [k for k, rule in enumerate(rules) if len(rules) == 1 or not _region(space, [rule])]
    k = (
        alone[0]
        if alone
        else next(k for k in range(1, len(rules)) if not _region(space, rules[: k + 1]))
    )
    raise ValueError(
        f"No point within the bounds was found that satisfies {name_of(k + 1, rules[k])}"
        f"{'' if alone else ' together with the rules before it'}."
    )


def flattened(rules: Sequence[Any]) -> tuple[Any, ...]:
    flat = tuple(r for rule in rules for r in (rule if isinstance(rule, (list, tuple)) else [rule]))
    if not flat:
        raise TypeError("At least one rule is needed.")
    return flat


def repaired(region: Region, codes: Points) -> Points:
    """The same point always gets the same answer, so a run needs no generator for this."""
    space, inward = region.system.space, not SEEKS_OPTIMUM.get()
    with np.errstate(invalid="ignore"):
        codes = space.nearest(np.nan_to_num(codes).clip(space.low, space.high))
    if space.permutation:
        codes = space.from_unit(codes)
    with np.errstate(all="ignore"):
        for x in (x for x in codes if not region.system.holds(x)):
            x[:] = region.place(x.copy(), np.random.default_rng(crc32(x.tobytes())), inward=inward)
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

    def __init__(self, bounds: Any, *rules: Any) -> None:
        self._given = bounds, *flattened(rules)
        self._region = region_of(read_bounds(bounds), self._given[1:])

    def __getstate__(self) -> tuple[Any, ...]:
        return self._given

    def __setstate__(self, given: tuple[Any, ...]) -> None:
        Rules.__init__(self, *given)

    def __deepcopy__(self, memo: dict[int, Any]) -> Rules:
        return self

    def __call__(self, x: Any) -> Any:
        space = self._region.system.space
        many = isinstance(x, np.ndarray) and len(x) and (x.ndim == 2 or isinstance(x[0], Mapping))
        codes = read_rows(space, x if many else [x], "The point for Rules")
        values = decode(space, repaired(self._region, codes))
        if many or not hasattr(x, "fitness"):
            return values if many else values[0]
        if isinstance(x, dict):
            x.update(values[0])
            return x
        genes = object_array([*values[0].values()]) if space.names else values[0]
        x[:] = (
            array.array(x.typecode, genes.tolist())
            if isinstance(x, array.array)
            else genes.tolist()
        )
        return x
