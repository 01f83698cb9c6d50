"""Find out which start helps on a problem."""

from .._renamed import publish
from ._compare import compare
from ._coverage import Coverage, coverage
from ._measures import Yardstick
from ._probe import Landscape, probe
from ._result import Comparison
from ._shifted import Shifted, shifted
from ._trial import Trial

__all__ = [
    "Comparison",
    "Coverage",
    "Landscape",
    "Trial",
    "compare",
    "coverage",
    "probe",
    "shifted",
]

# Stored results hold instances of the other classes, so they too keep a public path.
publish(__name__, *map(globals().get, __all__), Shifted, Yardstick)
