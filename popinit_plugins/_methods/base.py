"""What a method is."""

from __future__ import annotations

import dataclasses
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NoReturn

import numpy as np
from numpy.random import Generator

from .._evaluation.limits import Limits
from .._evaluation.scorer import Scorer
from .._space import Points, Space


class Method(ABC):
    """A way to choose a first generation. Subclass it, as a frozen dataclass, to use fitness.

    A method supplies `points` and nothing else. Variable types, known solutions, repair,
    duplicates, failures, counting and the hosts are taken care of around it.
    `popinit_plugins.testing.check_method` tells whether it keeps the promises.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> from popinit_plugins import Method, initialize
    >>> @dataclass(frozen=True)
    ... class BetterHalf(Method):
    ...     def points(self, space, n, rng, scorer):
    ...         scorer.require(2 * n, self.label, "Use a smaller population.")
    ...         U = rng.random((2 * n, space.d))
    ...         return U[scorer.best(scorer.score(U), n)]
    >>> print(initialize(BetterHalf(), [(0, 1)] * 2, 5, objective=sum).report)
    BetterHalf(): 10 evaluations (10 on search)
    """

    permutations: ClassVar[bool] = False
    """Whether the method still means something when only the ranks of coordinates count."""
    searches_fixed_spaces: ClassVar[bool] = False
    """Whether `points` is called even if every variable is fixed, and so ``space.d`` is 0."""

    @property
    def evaluates(self) -> bool:
        """Whether the method needs an objective."""
        return True

    @abstractmethod
    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        """About ``n`` points of the unit cube, shape (n, space.d), most wanted first.

        Too few are topped up with uniform points, and any beyond the first ``n`` distinct ones
        are dropped.
        """

    def check(self, space: Space) -> None:
        """Refuse a space in which the method has no meaning."""
        if space.permutation and not self.permutations:
            others = methods_that(lambda other: other.permutations)
            raise ValueError(f"{self.label} has no meaning for permutations. Use {others}.")

    def evaluation_cap(self, space: Space, n: int, run_budget: float) -> float:
        """The most that the whole start may spend, the members' own evaluations included."""
        return np.inf

    def own_limits(self, space: Space, n: int, run: Limits) -> Limits:
        """The run's limits, narrowed to what the start may spend."""
        return dataclasses.replace(run, cap=self.evaluation_cap(space, n, run.evaluations))

    def _continues(self, label: str) -> bool:
        """Whether a logged start under ``label`` was made by this method."""
        return label == self.label

    @property
    def batch_size(self) -> int:
        """How many evaluations the user has said can run at once."""
        return 1

    def __call__(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError(
            f"{self.label} is a method, and a host needs its plugin. In pymoo, write "
            f"sampling=MethodSampling({self.label}), from popinit_plugins.pymoo. In DEAP, register "
            f"method_population, from popinit_plugins.deap, with method={self.label}."
        )

    @property
    def label(self) -> str:
        """The call that makes this method, without the parameters left at their defaults."""
        arguments = []
        fields: Any = dataclasses.fields(self) if dataclasses.is_dataclass(self) else ()
        for field in fields:
            value = getattr(self, field.name)
            # Compared as arrays, since a parameter of the user's own method may be one.
            if np.array_equal(np.array(value, object), np.array(field.default, object)):
                continue
            text = value.label if isinstance(value, Method) else repr(value)
            arguments.append(f"{field.name}={text}")
        return f"{type(self).__name__}({', '.join(arguments)})"


class Design(Method):
    """A method that makes no evaluations. Subclass it, and supply `unit_points`.

    Examples
    --------
    >>> from popinit_plugins import Design, initialize
    >>> class LowerHalf(Design):
    ...     def unit_points(self, n, d, rng):
    ...         return rng.random((n, d)) / 2
    >>> bool(initialize(LowerHalf(), [(0, 10)] * 2, 20).X.max() < 5)
    True
    """

    @property
    def evaluates(self) -> bool:
        return False

    @abstractmethod
    def unit_points(self, n: int, d: int, rng: Generator) -> Points:
        """``n`` points of the unit cube in ``d`` dimensions."""

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        return self.unit_points(n, space.d, rng)


class NeedsOrder(Method):
    """A method that averages or extrapolates values, and so needs variables that have an order."""

    def check(self, space: Space) -> None:
        super().check(space)
        if space.d and space.unordered.all():
            others = methods_that(lambda other: not isinstance(other, NeedsOrder))
            raise ValueError(
                f"{self.label} has no meaning when every variable is a Choice, since options have "
                f"no order. Use {others}."
            )


def _subclasses(cls: Any) -> Iterator[Any]:
    for subclass in cls.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


def methods_that(suits: Callable[[Method], bool]) -> str:
    """List this package's own methods for which ``suits`` is true, for use in a message."""
    labels = set()
    for cls in _subclasses(Method):
        if not cls.__module__.startswith("popinit_plugins") or inspect.isabstract(cls):
            continue
        if cls.__name__.startswith("_"):
            continue
        method = cls()
        if not suits(method) and hasattr(cls, "select"):
            method = cls(select="spread")  # the variant that evaluates nothing
        if suits(method):
            labels.add(method.label.removesuffix("()"))
    return ", ".join(sorted(labels))


def require_method(name: str, value: Any) -> None:
    if isinstance(value, Method):
        return
    example = "Latin()"
    if isinstance(value, type) and issubclass(value, Method):
        example = f"{value.__name__}(), with the parentheses"
    raise TypeError(f"{name} must be a method such as {example}, got {value!r}.")
