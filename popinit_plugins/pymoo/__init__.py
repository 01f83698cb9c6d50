"""Starts for pymoo: pass one as an algorithm's ``sampling=``."""

from .._renamed import publish
from ._classes import (
    AdaptiveRandomSampling,
    AroundSampling,
    CenteredSampling,
    CentroidSampling,
    ChaoticSampling,
    DensitySampling,
    DoubleDiagonalSampling,
    HaltonSampling,
    HillClimbingSampling,
    InterpolationSampling,
    LatinSampling,
    OppositionSampling,
    OrthogonalSampling,
    SequenceInitialization,
    SequenceSampling,
    SimplexSampling,
    SmartSampling,
    SobolSampling,
    SweepSampling,
    UniformDesignSampling,
    UniformSampling,
)
from ._filters import narrow_pymoos_filters
from ._refined import RefinedSampling
from ._rules import RulesRepair
from ._safe import SafeEvaluator
from ._sampling import MethodSampling

__all__ = [
    "AdaptiveRandomSampling",
    "AroundSampling",
    "CenteredSampling",
    "CentroidSampling",
    "ChaoticSampling",
    "DensitySampling",
    "DoubleDiagonalSampling",
    "HaltonSampling",
    "HillClimbingSampling",
    "InterpolationSampling",
    "LatinSampling",
    "MethodSampling",
    "OppositionSampling",
    "OrthogonalSampling",
    "RefinedSampling",
    "RulesRepair",
    "SafeEvaluator",
    "SequenceInitialization",
    "SequenceSampling",
    "SimplexSampling",
    "SmartSampling",
    "SobolSampling",
    "SweepSampling",
    "UniformDesignSampling",
    "UniformSampling",
]

publish(__name__, *map(globals().get, __all__))
narrow_pymoos_filters()
