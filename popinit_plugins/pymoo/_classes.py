"""One pymoo class for each method."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pymoo.core.initialization import Initialization
from pymoo.core.problem import Problem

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
    Sobol,
    Sweep,
    Uniform,
    UniformDesign,
)
from .. import SmartSampling as Smart
from .._methods.around import Spread
from .._start.plugins import plugin_of
from ._sampling import Keywords, MethodSampling

if TYPE_CHECKING:
    from typing_extensions import Unpack


@plugin_of(Sweep, MethodSampling)
class SweepSampling(MethodSampling):
    def __init__(
        self,
        budget: int | None = None,
        batch: int | None = None,
        model: bool = True,
        **options: Unpack[Keywords],
    ) -> None:
        super().__init__(Sweep(budget, batch, model), **options)


@plugin_of(SequenceBased, MethodSampling)
class SequenceSampling(MethodSampling):
    def __init__(
        self, q: int | None = None, select: str = "best", **options: Unpack[Keywords]
    ) -> None:
        super().__init__(SequenceBased(q, select), **options)


@plugin_of(SequenceGroups, MethodSampling)
class SequenceInitialization(Initialization):
    def __init__(
        self,
        q: int | None = None,
        n_groups: int | None = None,
        shift: float = 0.005,
        **options: Unpack[Keywords],
    ) -> None:
        super().__init__(MethodSampling(SequenceGroups(q, n_groups, shift), **options))

    def do(self, problem: Problem, n_samples: int, **kwargs: Any) -> Any:
        """The first generation, after the algorithm's own repair and duplicate elimination."""
        return self.sampling(problem, n_samples, **kwargs)

    __call__ = do  # what an algorithm calls when this is passed as sampling=


@plugin_of(AdaptiveRandom, MethodSampling)
class AdaptiveRandomSampling(MethodSampling):
    def __init__(self, k: int = 3, **options: Unpack[Keywords]) -> None:
        super().__init__(AdaptiveRandom(k), **options)


@plugin_of(Centered, MethodSampling)
class CenteredSampling(MethodSampling):
    def __init__(self, fraction: float = 0.6, **options: Unpack[Keywords]) -> None:
        super().__init__(Centered(fraction), **options)


@plugin_of(DoubleDiagonal, MethodSampling)
class DoubleDiagonalSampling(MethodSampling):
    def __init__(self, **options: Unpack[Keywords]) -> None:
        super().__init__(DoubleDiagonal(), **options)


@plugin_of(Opposition, MethodSampling)
class OppositionSampling(MethodSampling):
    def __init__(
        self, kind: str = "plain", base: Method = Opposition.base, **options: Unpack[Keywords]
    ) -> None:
        super().__init__(Opposition(kind, base), **options)


@plugin_of(Simplex, MethodSampling)
class SimplexSampling(MethodSampling):
    def __init__(self, elite: float | None = None, **options: Unpack[Keywords]) -> None:
        super().__init__(Simplex(elite), **options)


@plugin_of(Around, MethodSampling, example_options="include=[0.5] * 10")
class AroundSampling(MethodSampling):
    def __init__(
        self, spread: Spread = 0.1, fresh: float = 0.2, **options: Unpack[Keywords]
    ) -> None:
        super().__init__(Around(spread, fresh), **options)


@plugin_of(Density, MethodSampling)
class DensitySampling(MethodSampling):
    def __init__(self, low: float = 0, high: float = 1, **options: Unpack[Keywords]) -> None:
        super().__init__(Density(low, high), **options)


@plugin_of(Centroid, MethodSampling)
class CentroidSampling(MethodSampling):
    def __init__(self, k: int = 3, **options: Unpack[Keywords]) -> None:
        super().__init__(Centroid(k), **options)


@plugin_of(Chaotic, MethodSampling)
class ChaoticSampling(MethodSampling):
    def __init__(self, kind: str = "logistic", **options: Unpack[Keywords]) -> None:
        super().__init__(Chaotic(kind), **options)


@plugin_of(Orthogonal, MethodSampling)
class OrthogonalSampling(MethodSampling):
    def __init__(
        self, levels: int | None = None, select: str = "best", **options: Unpack[Keywords]
    ) -> None:
        super().__init__(Orthogonal(levels, select), **options)


@plugin_of(UniformDesign, MethodSampling)
class UniformDesignSampling(MethodSampling):
    def __init__(self, **options: Unpack[Keywords]) -> None:
        super().__init__(UniformDesign(), **options)


@plugin_of(Uniform, MethodSampling)
class UniformSampling(MethodSampling):
    def __init__(self, **options: Unpack[Keywords]) -> None:
        super().__init__(Uniform(), **options)


@plugin_of(Latin, MethodSampling)
class LatinSampling(MethodSampling):
    def __init__(self, **options: Unpack[Keywords]) -> None:
        super().__init__(Latin(), **options)


@plugin_of(Sobol, MethodSampling)
class SobolSampling(MethodSampling):
    def __init__(self, **options: Unpack[Keywords]) -> None:
        super().__init__(Sobol(), **options)


@plugin_of(Halton, MethodSampling)
class HaltonSampling(MethodSampling):
    def __init__(self, **options: Unpack[Keywords]) -> None:
        super().__init__(Halton(), **options)


@plugin_of(Interpolation, MethodSampling)
class InterpolationSampling(MethodSampling):
    def __init__(self, **options: Unpack[Keywords]) -> None:
        super().__init__(Interpolation(), **options)


@plugin_of(Smart, MethodSampling)
class SmartSampling(MethodSampling):
    def __init__(self, rounds: int | None = None, **options: Unpack[Keywords]) -> None:
        super().__init__(Smart(rounds), **options)


@plugin_of(HillClimbing, MethodSampling)
class HillClimbingSampling(MethodSampling):
    def __init__(self, steps: int | None = None, **options: Unpack[Keywords]) -> None:
        super().__init__(HillClimbing(steps), **options)
