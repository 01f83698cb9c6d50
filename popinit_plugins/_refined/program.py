"""What a refined start needs of a program, and what it knows of each member."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from .._evaluation.objective import Objective
from .._evaluation.run_state import RunState
from .._scores import Score

Member = Any
"""One of the host's individuals. The search never looks inside it."""


@dataclass(eq=False)
class Candidate:
    member: Member
    score: Score | None = None


class Program(ABC):
    """A host's generator, mutation and evaluator. Its members may be anything."""

    generator_name: str
    """What the host's users call the thing that draws members."""
    can_mutate: bool
    objective: Objective
    """It says what the scores are about. The host evaluates in its own way."""
    run: RunState | None = None
    """That of a `SafeEvaluator` or `SafeMap`."""
    seed: int | None = None
    """The user's, if the host has one apart from the global generators."""
    draws_globally: bool = False
    """Whether its only seed is the state of `random`."""
    rng: Generator | None = None
    """The host's own generator, if it has one."""
    n_logged: int = 0
    """How many of the start's evaluations a log has answered."""

    @abstractmethod
    def example(self) -> Any:
        """Return the genes of a member, which show how a known solution is to be read."""

    @abstractmethod
    def candidate(self, genes: Any, score: Score | None, source: Any) -> Candidate:
        """Return a known solution as a member. ``source`` is the user's own object, or None.

        A score that does not fit the problem is dropped.
        """

    @abstractmethod
    def draw(self, count: int) -> list[Member]:
        """Return about ``count`` new members from the program's generator."""

    @abstractmethod
    def mutants(self, parents: Sequence[Member]) -> list[Member]:
        """Return a mutated copy of each parent, without a score."""

    @abstractmethod
    def evaluate(self, members: Sequence[Member]) -> list[Score]:
        """Evaluate the members as the host would, and leave their scores on them."""

    @abstractmethod
    def key(self, member: Member) -> Hashable:
        """Return what tells a member from others: all that an evaluation can read of it."""

    @abstractmethod
    def shown(self, member: Member) -> Any:
        """Return a member as the report holds it, which the host's generations cannot change."""

    @abstractmethod
    def end_start(self, history: Sequence[Candidate], n_left_behind: int) -> None:
        """Tell `run` of the history, and count logged generations that the run has given up."""

    def is_valid(self, member: Member) -> bool:
        """Tell whether a member of the history keeps today's bounds and repair."""
        return True

    def accepted(self, new: Sequence[Member], members: Sequence[Member]) -> list[bool]:
        """Tell which of the new members the host would not drop as duplicates."""
        return [True] * len(new)
