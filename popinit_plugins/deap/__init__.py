"""Starts for DEAP: register one as a toolbox's ``population``."""

from .._renamed import publish
from ._factory import Population, method_population
from ._functions import (
    adaptive_random_population,
    around_population,
    centered_population,
    centroid_population,
    chaotic_population,
    density_population,
    double_diagonal_population,
    halton_population,
    hill_climbing_population,
    interpolation_population,
    latin_population,
    opposition_population,
    orthogonal_population,
    sequence_groups_population,
    sequence_population,
    simplex_population,
    smart_sampling_population,
    sobol_population,
    sweep_population,
    uniform_design_population,
    uniform_population,
)
from ._refined import refined_population
from ._safe import SafeMap

__all__ = [
    "SafeMap",
    "adaptive_random_population",
    "around_population",
    "centered_population",
    "centroid_population",
    "chaotic_population",
    "density_population",
    "double_diagonal_population",
    "halton_population",
    "hill_climbing_population",
    "interpolation_population",
    "latin_population",
    "method_population",
    "opposition_population",
    "orthogonal_population",
    "refined_population",
    "sequence_groups_population",
    "sequence_population",
    "simplex_population",
    "smart_sampling_population",
    "sobol_population",
    "sweep_population",
    "uniform_design_population",
    "uniform_population",
]

# Stored results hold instances of the other classes, so they too keep a public path.
publish(__name__, *map(globals().get, __all__), Population)
