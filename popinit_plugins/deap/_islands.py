"""Noticing islands that all begin with the same members."""

from __future__ import annotations

import weakref
from typing import Any, NamedTuple

from deap.base import Toolbox

from .._checks import warn
from ._individuals import contents


class _Made(NamedTuple):
    method: str
    seed: str
    population: weakref.ref[Any]


_last_made: weakref.WeakKeyDictionary[Any, _Made] = weakref.WeakKeyDictionary()
"""The last population of each toolbox. It keeps neither of them alive."""


def check_islands(population: Any, toolbox: Toolbox, seed: str, method: str) -> None:
    """Warn if ``toolbox`` has just been given the same members for another seed.

    A program that repeats a run uses the same seed again, or has evolved the last population by
    then. One that makes islands does neither.
    """
    try:
        last = _last_made.get(toolbox)
        _last_made[toolbox] = _Made(method, seed, weakref.ref(population))
    except TypeError:  # a stand-in for a toolbox may allow no weak reference
        return
    if last is None or last.method != method or last.seed == seed:
        return
    earlier = last.population()
    if earlier is not None and list(map(contents, earlier)) == list(map(contents, population)):
        n = len(population)
        warn(
            f"{method} has given the same {n} members as in the last call. If these are islands, "
            "make one population and deal it out, which also pays for the start only once: for "
            f"three islands, everyone = toolbox.population(n={3 * n}), and then "
            "islands = [everyone[i::3] for i in range(3)]."
        )
