"""What a refined start needs of a program, and what it knows of each member."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from .._scores import Score


class Program(ABC):
    """A host's generator, mutation and evaluator. Its members may be anything."""

    can_mutate: bool
    workers: int = 1
    """How many evaluations can run at once."""
    n_logged: int = 0
    """How many of the start's evaluations a log has answered."""

    @abstractmethod
    def draw(self, count: int) -> list[Any]:
        """Return about ``count`` new members from the program's generator."""

    @abstractmethod
    def mutants(self, parents: Sequence[Any]) -> list[Any]:
        """Return a mutated copy of each parent, without a score."""

    @abstractmethod
    def evaluate(self, members: Sequence[Any]) -> list[Score]:
        """Evaluate the members as the host would, and leave their scores on them."""

    @abstractmethod
    def key(self, member: Any) -> Hashable:
        """Return what tells a member from others: all that an evaluation can read of it."""

    @abstractmethod
    def shown(self, member: Any) -> Any:
        """Return a member as the report holds it, which the host's generations cannot change."""

    def accepted(self, new: Sequence[Any], members: Sequence[Any]) -> list[bool]:
        """Tell which of the new members the host would not drop as duplicates."""
        return [True] * len(new)


@dataclass(eq=False)
class Candidate:
    member: Any
    score: Score | None = None
