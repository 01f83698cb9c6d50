"""How calls run: in turn, in local processes, on an executor or Dask, or through the user's map.

A runner calls a function on tasks. It knows nothing of scores or of the log.
"""

from .base import Calls, Finished, Runner, Together, subset
from .choice import check_workers, choose_runner, is_known_map, unwrapped
from .failure import Failure

__all__ = [
    "Calls",
    "Failure",
    "Finished",
    "Runner",
    "Together",
    "check_workers",
    "choose_runner",
    "is_known_map",
    "subset",
    "unwrapped",
]
