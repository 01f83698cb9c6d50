"""Population initializers for evolutionary algorithms.

The names here know no host. The plugins are in `popinit_plugins.pymoo` and
`popinit_plugins.deap`, and `popinit_plugins.study` tells which start suits a problem.
"""

from . import _renamed
from ._checks import VERSION as __version__  # noqa: F401
from ._evaluation.scorer import Scorer
from ._methods.adaptive_random import AdaptiveRandom
from ._methods.around import Around
from ._methods.base import Design, Method
from ._methods.centered import Centered, Centroid
from ._methods.chaotic import Chaotic
from ._methods.density import Density
from ._methods.double_diagonal import DoubleDiagonal
from ._methods.hill_climbing import HillClimbing
from ._methods.interpolation import Interpolation
from ._methods.opposition import Opposition
from ._methods.orthogonal import Orthogonal
from ._methods.pool import sequence_pool
from ._methods.random_designs import Halton, Latin, Sobol, Uniform
from ._methods.sequence import SequenceBased, SequenceGroups
from ._methods.simplex import Simplex
from ._methods.smart_sampling import SmartSampling
from ._methods.sweep import Sweep
from ._methods.uniform_design import UniformDesign
from ._renamed import _new_instance
from ._rules.rules import Rules
from ._scores import Scores
from ._space import Space
from ._space.variables import Binary, Choice, Integer, Permutation, Real
from ._start.ask_tell import AskTell
from ._start.initialize import initialize
from ._start.read_log import read_log
from ._start.report import Report
from ._start.result import Start
from ._tables.table import Table, read_table

__all__ = [
    "AdaptiveRandom",
    "Around",
    "AskTell",
    "Binary",
    "Centered",
    "Centroid",
    "Chaotic",
    "Choice",
    "Density",
    "Design",
    "DoubleDiagonal",
    "Halton",
    "HillClimbing",
    "Integer",
    "Interpolation",
    "Latin",
    "Method",
    "Opposition",
    "Orthogonal",
    "Permutation",
    "Real",
    "Report",
    "Rules",
    "Scorer",
    "Scores",
    "SequenceBased",
    "SequenceGroups",
    "Simplex",
    "SmartSampling",
    "Sobol",
    "Space",
    "Start",
    "Sweep",
    "Uniform",
    "UniformDesign",
    "initialize",
    "read_log",
    "read_table",
    "sequence_pool",
]

_renamed.publish(__name__, *map(globals().get, __all__), Table, _new_instance)
_renamed.register_moved_modules()
