"""One DEAP population factory for each method."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .. import (
    AdaptiveRandom,
    Around,
    Centered,
    Centroid,
    Chaotic,
    Density,
    DoubleDiagonal,
    Halton,
    HillClimbing,
    Interpolation,
    Latin,
    Method,
    Opposition,
    Orthogonal,
    SequenceBased,
    SequenceGroups,
    Simplex,
    SmartSampling,
    Sobol,
    Sweep,
    Uniform,
    UniformDesign,
)
from .._methods.around import Spread
from .._start.plugins import plugin_of
from ._factory import Keywords, Population, method_population

if TYPE_CHECKING:
    from typing_extensions import Unpack

MakeIndividual = Callable[[Any], Any]


@plugin_of(Sweep, method_population)
def sweep_population(
    individual: MakeIndividual,
    n: int,
    budget: int | None = None,
    batch: int | None = None,
    model: bool = True,
    **options: Unpack[Keywords],
) -> Population:
    return method_population(individual, n, Sweep(budget, batch, model), **options)


@plugin_of(SequenceBased, method_population)
def sequence_population(
    individual: MakeIndividual,
    n: int,
    q: int | None = None,
    select: str = "best",
    **options: Unpack[Keywords],
) -> Population:
    return method_population(individual, n, SequenceBased(q, select), **options)


@plugin_of(SequenceGroups, method_population)
def sequence_groups_population(
    individual: MakeIndividual,
    n: int,
    q: int | None = None,
    n_groups: int | None = None,
    shift: float = 0.005,
    **options: Unpack[Keywords],
) -> Population:
    return method_population(individual, n, SequenceGroups(q, n_groups, shift), **options)


@plugin_of(AdaptiveRandom, method_population)
def adaptive_random_population(
    individual: MakeIndividual, n: int, k: int = 3, **options: Unpack[Keywords]
) -> Population:
    return method_population(individual, n, AdaptiveRandom(k), **options)


@plugin_of(Centered, method_population)
def centered_population(
    individual: MakeIndividual, n: int, fraction: float = 0.6, **options: Unpack[Keywords]
) -> Population:
    return method_population(individual, n, Centered(fraction), **options)


@plugin_of(DoubleDiagonal, method_population)
def double_diagonal_population(
    individual: MakeIndividual, n: int, **options: Unpack[Keywords]
) -> Population:
    return method_population(individual, n, DoubleDiagonal(), **options)


@plugin_of(Opposition, method_population)
def opposition_population(
    individual: MakeIndividual,
    n: int,
    kind: str = "plain",
    base: Method = Opposition.base,
    **options: Unpack[Keywords],
) -> Population:
    return method_population(individual, n, Opposition(kind, base), **options)


@plugin_of(Simplex, method_population)
def simplex_population(
    individual: MakeIndividual, n: int, elite: float | None = None, **options: Unpack[Keywords]
) -> Population:
    return method_population(individual, n, Simplex(elite), **options)


@plugin_of(Around, method_population, example_options="include=[1, 2, 3]")
def around_population(
    individual: MakeIndividual,
    n: int,
    spread: Spread = 0.1,
    fresh: float = 0.2,
    **options: Unpack[Keywords],
) -> Population:
    return method_population(individual, n, Around(spread, fresh), **options)


@plugin_of(Density, method_population)
def density_population(
    individual: MakeIndividual, n: int, low: float = 0, high: float = 1, **options: Unpack[Keywords]
) -> Population:
    return method_population(individual, n, Density(low, high), **options)


@plugin_of(Centroid, method_population)
def centroid_population(
    individual: MakeIndividual, n: int, k: int = 3, **options: Unpack[Keywords]
) -> Population:
    return method_population(individual, n, Centroid(k), **options)


@plugin_of(Chaotic, method_population)
def chaotic_population(
    individual: MakeIndividual, n: int, kind: str = "logistic", **options: Unpack[Keywords]
) -> Population:
    return method_population(individual, n, Chaotic(kind), **options)


@plugin_of(Orthogonal, method_population)
def orthogonal_population(
    individual: MakeIndividual,
    n: int,
    levels: int | None = None,
    select: str = "best",
    **options: Unpack[Keywords],
) -> Population:
    return method_population(individual, n, Orthogonal(levels, select), **options)


@plugin_of(UniformDesign, method_population)
def uniform_design_population(
    individual: MakeIndividual, n: int, **options: Unpack[Keywords]
) -> Population:
    return method_population(individual, n, UniformDesign(), **options)


@plugin_of(Uniform, method_population)
def uniform_population(
    individual: MakeIndividual, n: int, **options: Unpack[Keywords]
) -> Population:
    return method_population(individual, n, Uniform(), **options)


@plugin_of(Latin, method_population)
def latin_population(individual: MakeIndividual, n: int, **options: Unpack[Keywords]) -> Population:
    return method_population(individual, n, Latin(), **options)


@plugin_of(Sobol, method_population)
def sobol_population(individual: MakeIndividual, n: int, **options: Unpack[Keywords]) -> Population:
    return method_population(individual, n, Sobol(), **options)


@plugin_of(Halton, method_population)
def halton_population(
    individual: MakeIndividual, n: int, **options: Unpack[Keywords]
) -> Population:
    return method_population(individual, n, Halton(), **options)


@plugin_of(Interpolation, method_population)
def interpolation_population(
    individual: MakeIndividual, n: int, **options: Unpack[Keywords]
) -> Population:
    return method_population(individual, n, Interpolation(), **options)


@plugin_of(SmartSampling, method_population)
def smart_sampling_population(
    individual: MakeIndividual, n: int, rounds: int | None = None, **options: Unpack[Keywords]
) -> Population:
    return method_population(individual, n, SmartSampling(rounds), **options)


@plugin_of(HillClimbing, method_population)
def hill_climbing_population(
    individual: MakeIndividual, n: int, steps: int | None = None, **options: Unpack[Keywords]
) -> Population:
    return method_population(individual, n, HillClimbing(steps), **options)
