"""`Rules` as a pymoo ``Repair``."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair

from .._checks import warn
from .._rules.region import Region
from .._rules.rules import flattened, region_of, repaired
from .._space.values import decode, read_rows
from ._algorithms import Trait, has_trait
from ._operators import kind_of
from ._problem import read_space

_unclaimed: set[int] = set()
"""The ids of the repairs that no run has touched. Some algorithms drop ``repair=`` unseen, and a
repair that is left over when one of those begins is the only sign of that."""


class RulesRepair(Repair):
    """Keep rules that are known without a simulation: pass it as the algorithm's ``repair=``.

    It is `Rules` with the problem's own variables, for the start and for every offspring.

    Parameters
    ----------
    *rules
        SciPy's ``LinearConstraint`` or ``NonlinearConstraint``, or functions of a point that are
        at most 0 where they hold.

    Examples
    --------
    >>> from pymoo.algorithms.soo.nonconvex.ga import GA
    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> from scipy.optimize import LinearConstraint
    >>> from popinit_plugins.pymoo import RulesRepair
    >>> algorithm = GA(10, repair=RulesRepair(LinearConstraint([1, 1, 1], 1, 1)))
    >>> res = minimize(get_problem("sphere", n_var=3), algorithm, ("n_gen", 3), seed=1)
    >>> round(float(res.X.sum()), 9)
    1.0
    """

    takes_nearest = True

    def __init__(self, *rules: Any) -> None:
        super().__init__()
        self._rules = flattened(rules)
        self._regions: dict[Any, Region] = {}
        _unclaimed.add(id(self))

    def __deepcopy__(self, memo: dict[int, Any]) -> RulesRepair:
        _unclaimed.discard(id(self))
        return self

    def __getstate__(self) -> dict[str, Any]:
        _unclaimed.discard(id(self))
        return vars(self) | {"_regions": {}}

    def _do(self, problem: Problem, X: Any, nearest: bool = False, **kwargs: Any) -> Any:
        _unclaimed.discard(id(self))
        if not len(X):
            return X
        algorithm = kwargs.get("algorithm")
        if getattr(algorithm, "repair", None) is self:
            _reach_offspring(self, algorithm)
        # Not every algorithm passes itself, but the points show their kind too.
        space = read_space(problem, None, algorithm, kind_of(X.dtype))
        key = (space.permutation, space.names, repr(space.variables))
        if key not in self._regions:
            self._regions[key] = region_of(space, self._rules)
        codes = repaired(self._regions[key], read_rows(space, X, "A point"), nearest=nearest)
        values = decode(space, codes)
        if space.names:
            return values
        return values.astype(np.result_type(X.dtype, values.dtype))


def keep_rules(algorithm: Algorithm, repair_of_the_start: object = None) -> None:
    """See that the algorithm's offspring keep its rules, or say that they will not.

    pymoo does not call the repair for members that have scores, so a start cannot leave this to it.
    """
    repair = getattr(algorithm, "repair", None)
    has_rules = isinstance(repair, RulesRepair) or isinstance(repair_of_the_start, RulesRepair)
    if has_trait(algorithm, Trait.DISCARDS_REPAIR):
        if has_rules or _unclaimed:
            _unclaimed.clear()
            warn(
                f"{type(algorithm).__name__} ignores repair=, so it will evaluate points that "
                "break the rules of a RulesRepair. Use another algorithm, such as GA or NSGA2."
            )
    elif isinstance(repair, RulesRepair):
        _reach_offspring(repair, algorithm)


def _reach_offspring(rules: RulesRepair, algorithm: Algorithm) -> None:
    """pymoo gives an algorithm's repair only to a mating that it builds itself."""
    if has_trait(algorithm, Trait.REPAIRS_NO_OFFSPRING):
        raise ValueError(
            f"{type(algorithm).__name__} repairs no offspring, so it would evaluate points "
            "that break the rules. Use another algorithm, such as GA or DE. To keep the rules "
            "in the start alone, pass RulesRepair as the repair= of one of our samplings."
        )
    mating = getattr(algorithm, "mating", None)
    own_repair = getattr(mating, "repair", rules)
    if own_repair is not rules and not isinstance(own_repair, _InTurn):
        algorithm.mating = copy.copy(mating)  # a default one is shared
        algorithm.mating.repair = _InTurn(own_repair, rules)
    if has_trait(algorithm, Trait.ADDS_UNREPAIRED_MUTANTS):
        algorithm.infill = _RepairedInfill(algorithm)


class _RepairedInfill:
    """Stands in for an algorithm's ``infill``, and repairs all that it returns."""

    def __init__(self, algorithm: Algorithm) -> None:
        self._algorithm = algorithm

    def __call__(self) -> Any:
        algorithm = self._algorithm
        was_initialized = algorithm.is_initialized
        pop = type(algorithm).infill(algorithm)
        if pop is None or not was_initialized:
            return pop
        return algorithm.repair.do(algorithm.problem, pop)


class _InTurn(Repair):
    """Applies several repairs, one after the other."""

    def __init__(self, *repairs: Repair) -> None:
        super().__init__()
        self._repairs = repairs

    def do(self, problem: Problem, pop: Population, **kwargs: Any) -> Any:
        for repair in self._repairs:
            pop = repair.do(problem, pop, **kwargs)
        return pop
