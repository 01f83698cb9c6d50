"""The global generators of `random` and NumPy, which hosts, repairs and objectives draw from.

A run replays from its log only if they stand where they stood, although the calls that once moved
them are not made again.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

PYTHONS = 0
"""The place of Python's own generator in `global_states`. NumPy's comes after it."""


def global_states() -> list[Any]:
    return [random.getstate(), np.random.get_state(legacy=False)]


def set_global_state(which: int, state: Any) -> None:
    setters = [random.setstate, np.random.set_state]
    setters[which](state)


@contextmanager
def undisturbed(rng: np.random.Generator | None = None) -> Iterator[None]:
    """Put the global generators, and ``rng``, back to where they stood."""
    states = global_states()
    own_state = {} if rng is None else rng.bit_generator.state
    try:
        yield
    finally:
        for which, state in enumerate(states):
            set_global_state(which, state)
        if rng is not None:
            rng.bit_generator.state = own_state


@contextmanager
def on_a_side_stream(salt: int) -> Iterator[None]:
    """Let an objective draw random numbers without moving the host's."""
    with undisturbed():
        random.seed(random.getrandbits(64) + salt)
        np.random.seed([np.random.randint(2**31), salt])
        yield
