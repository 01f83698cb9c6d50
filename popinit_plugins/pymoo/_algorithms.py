"""All that is known of particular pymoo algorithms.

The manual's "Algorithms that need care" follows this table, and a test holds it to that.
"""

from __future__ import annotations

from enum import Enum, auto

from pymoo.core.algorithm import Algorithm


class Trait(Enum):
    """A way in which an algorithm differs from a plain genetic algorithm."""

    ASKS_TWICE = auto()
    """It asks its sampling once during its setup, and again for its first generation."""
    DISCARDS_REPAIR = auto()
    """Its constructor takes ``repair=``, and keeps nothing of it."""
    REPAIRS_NO_OFFSPRING = auto()
    """It keeps its repair, but applies it only to the first generation."""
    ADDS_UNREPAIRED_MUTANTS = auto()
    """Some of its offspring come from no mating, and so pass no repair."""
    HAS_NO_OPERATORS = auto()
    """It only asks its sampling again and again, so members of any form suit it."""
    DRAWS_WITHOUT_SEED = auto()
    """It draws random numbers that ``seed=`` does not cover."""
    RANKS_CONSTRAINTS_WITHOUT_SEED = auto()
    """It draws without a seed if the problem has constraints."""
    TAKES_ZERO_FOR_NO_SEED = auto()
    """It draws without a seed if ``seed=0``."""
    BREAKS_TIES_WITHOUT_SEED = auto()
    """It draws without a seed to choose between two members with the same violation."""
    SCALES_BY_THE_WORST = auto()
    """It takes a scale from its worst member, which a failure's 1e100 would ruin."""
    COUNTS_GENERATIONS = auto()
    """During its setup it turns a limit on evaluations into a number of generations."""
    PAIRS_MEMBERS_WITH_DIRECTIONS = auto()
    """It gives its i-th member to its i-th reference direction."""
    SEARCHES_LOCALLY = auto()
    """It goes on from its best member, with about one evaluation for each variable in a step."""
    MOVES_ONE_POINT = auto()
    """A step of it is about one evaluation."""


ALGORITHMS_THAT: dict[Trait, tuple[str, ...]] = {
    Trait.ASKS_TWICE: ("MOPSO_CD",),
    Trait.DISCARDS_REPAIR: ("MOPSO_CD", "RandomSearch", "DIRECT", "LocalSearch"),
    Trait.REPAIRS_NO_OFFSPRING: ("ES",),
    Trait.ADDS_UNREPAIRED_MUTANTS: ("BRKGA",),
    Trait.HAS_NO_OPERATORS: ("RandomSearch",),
    Trait.DRAWS_WITHOUT_SEED: ("PatternSearch", "CMOPSO", "MOPSO_CD"),
    Trait.RANKS_CONSTRAINTS_WITHOUT_SEED: ("SRES",),
    Trait.TAKES_ZERO_FOR_NO_SEED: ("CMAES", "SimpleCMAES"),
    Trait.BREAKS_TIES_WITHOUT_SEED: ("NSGA3", "NicheGA"),
    Trait.SCALES_BY_THE_WORST: ("OmniOptimizer", "AdaptiveEpsilonConstraintHandling"),
    Trait.COUNTS_GENERATIONS: ("RVEA",),
    Trait.PAIRS_MEMBERS_WITH_DIRECTIONS: ("MOEAD",),
    Trait.SEARCHES_LOCALLY: ("LocalSearch",),
    Trait.MOVES_ONE_POINT: ("NelderMead",),
}
"""Classes stand here by name, since some are slow to import. A subclass has its base's traits."""


def has_trait(algorithm: Algorithm | None, trait: Trait) -> bool:
    names = ALGORITHMS_THAT[trait]
    return any(cls.__name__ in names for cls in type(algorithm).__mro__)
