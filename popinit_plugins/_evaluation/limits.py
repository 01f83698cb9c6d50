"""What a start may spend."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Limits:
    """Where the run ends, and the part of that which the start may use."""

    evaluations: float = inf
    """The run may make no more, the start's included."""
    planned: float = inf
    """The evaluations that the run's generations imply; 0 if the start is its only generation."""
    seconds: float = inf
    target: float = -inf
    """A feasible value at or below this ends the run."""
    cap: float = inf
    """The method's own limit on the start's evaluations."""
    workers: int = 1
    """How many evaluations can run at once, if the user has said so with ``workers``."""

    @property
    def most(self) -> float:
        """The most evaluations that the start may make."""
        return min(self.evaluations, self.cap)

    @classmethod
    def first_of(cls, parts: Sequence[Limits]) -> Limits:
        """Return the limits of a run that ends when any of ``parts`` is reached."""
        parts = [cls(), *parts]
        return cls(
            evaluations=min(part.evaluations for part in parts),
            planned=min(part.planned for part in parts),
            seconds=min(part.seconds for part in parts),
            target=max(part.target for part in parts),
        )

    @classmethod
    def last_of(cls, parts: Sequence[Limits]) -> Limits:
        """Return the limits of a run that goes on until all of ``parts`` are reached."""
        if not parts:
            return cls()
        evaluations = max(part.evaluations for part in parts)
        planned = inf
        if evaluations == inf:  # no count ends the run, but the longest shows its likely length
            lengths = [min(part.evaluations, part.planned) for part in parts]
            planned = max((length for length in lengths if length < inf), default=inf)
        return cls(
            evaluations=evaluations,
            planned=planned,
            seconds=max(part.seconds for part in parts),
            target=min(part.target for part in parts),
        )


class LimitReached(BaseException):
    """Ends a method's search: the time is up, the target is reached, or the allowance is spent.

    It is no Exception, so that a method's own error handling lets it through.
    """
