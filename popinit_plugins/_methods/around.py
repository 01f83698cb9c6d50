"""A cloud of members around designs that are known to work."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from .._checks import require_fraction
from .._evaluation.scorer import Scorer
from .._space import Points, Space, keys_of
from .._space.neighbours import neighbour
from .._space.rows import is_row
from .arithmetic import reflected_into_cube
from .base import Method
from .random_designs import Latin

Spread = float | Sequence[float] | Mapping[Any, float]

_SPREAD = 0.1
_DRAWS = 60
"""How often a member that repeats another is drawn again."""
_DRAWS_BEFORE_WIDENING = 6
"""After so many repeats the neighbourhood is taken to be full, and the spread is doubled."""


@dataclass(frozen=True)
class Around(Method):
    """Members near the known solutions in ``include`` and ``related``, which share them equally.

    A real or integer variable takes a normal step, on a log scale if it has one, and is mirrored
    at its bounds. A bit or a Choice changes now and then, and a permutation gets a few reversals,
    exchanges or insertions. Where too few distinct points are near, the cloud widens. Makes no
    evaluations.

    Parameters
    ----------
    spread
        The deviation of a step, as a share of the variable's range. It is also the probability
        that a bit or a Choice changes. A list gives one for each variable, and a dict one for
        each variable that it names, while the others keep 0.1. There, 0 holds a variable still.
    fresh
        The share of the population that is a Latin hypercube over the whole space, so that the
        run can still leave a poor design.

    References
    ----------
    This project's own method. Many optimizers start in a similar way from one given point.

    Examples
    --------
    >>> from popinit_plugins import Around, initialize
    >>> start = initialize(Around(0.01, fresh=0), [(0, 100)] * 2, 20, include=[30, 70], rng=1)
    >>> start.X[0].tolist(), bool(abs(start.X - [30, 70]).max() < 5)
    ([30.0, 70.0], True)
    """

    spread: Spread = field(default=_SPREAD, hash=False)
    fresh: float = 0.2
    permutations = True

    def __post_init__(self) -> None:
        require_fraction("fresh", self.fresh, zero=True)
        given: Any = self.spread
        if not is_row(given):
            require_fraction("spread", given)
            return
        has_names = hasattr(given, "keys")
        spreads = dict(given) if has_names else dict(enumerate(given))
        for name, spread in spreads.items():
            require_fraction(f"spread[{name!r}]", spread, zero=True)
        spreads = {name: float(spread) for name, spread in spreads.items()}
        object.__setattr__(self, "spread", spreads if has_names else list(spreads.values()))

    def check(self, space: Space) -> None:
        super().check(space)
        if space.permutation and is_row(self.spread):
            raise ValueError(f"A permutation has one spread for all its items, got {self.spread}.")
        if space.d and not np.any(self._spreads(space)):
            raise ValueError("spread must be above 0 for at least one variable that is not fixed.")

    def _spreads(self, space: Space) -> Points:
        """Return the spread of each variable that is not fixed."""
        D = len(space.variables)
        spreads = self.spread
        if isinstance(spreads, Mapping):
            names = list(space.names or range(D))
            unknown = [name for name in spreads if name not in names]
            if unknown:
                raise ValueError(
                    f"spread names {unknown[0]!r}, but the variables are {reprlib.repr(names)}."
                )
            spreads = [spreads.get(name, _SPREAD) for name in names]
        if isinstance(spreads, Sequence) and len(spreads) != D:
            raise ValueError(f"spread has {len(spreads)} values, but there are {D} variables.")
        return np.full(D, spreads, float)[space.free]

    @property
    def evaluates(self) -> bool:
        return False

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        if not len(scorer.known) + len(scorer.related):
            raise ValueError(
                f"{self.label} makes members near known solutions, but got none. Pass at least "
                "one as include= or related=, or use Latin."
            )
        # In pymoo, a known solution may lie outside the region that bounds= gives to the start.
        known = np.vstack([scorer.known.clip(0, 1), scorer.related[:n]])

        population_size = len(known) + n
        n_fresh = min(round(self.fresh * population_size), n)
        fresh = Latin().unit_points(n_fresh, space.d, rng)

        centres = known[np.arange(n - n_fresh) % len(known)]
        cloud = self._cloud(centres, np.vstack([known, fresh]), space, rng)
        return np.vstack([cloud, fresh])

    def _cloud(self, centres: Points, others: Points, space: Space, rng: Generator) -> Points:
        """Return a point near each centre, unlike the ``others`` and unlike each other."""
        seen = set(keys_of(space.from_unit(others)))
        cloud = centres.copy()
        open_rows = list(range(len(centres)))
        for draw in range(_DRAWS):
            if not open_rows:
                break
            widening = 2 ** (draw // _DRAWS_BEFORE_WIDENING)
            spread = self._spreads(space)
            if widening > 1:  # beyond a half, changing more bits gives fewer distinct points
                spread = np.minimum(widening * spread, 0.5)
            cloud[open_rows] = _scattered(centres[open_rows], spread, space, rng)

            repeats = []
            keys = keys_of(space.from_unit(cloud[open_rows]))
            for row, key in zip(open_rows, keys, strict=True):
                if key in seen:
                    repeats.append(row)
                seen.add(key)
            open_rows = repeats
        return cloud


def _scattered(centres: Points, spread: Points, space: Space, rng: Generator) -> Points:
    if space.permutation:
        return np.array([_reordered(centre, spread[0], space, rng) for centre in centres])

    # With c values, the range from the first to the last is (c - 1) / c of the cube's edge.
    counts = np.maximum(space.counts, 2)
    ranges = np.where(space.discrete, (counts - 1) / counts, 1)
    stepped = reflected_into_cube(rng.normal(centres, spread * ranges))

    places_onward = rng.integers(1, counts.astype(int), centres.shape)
    other_values = (centres + places_onward / counts) % 1
    switched = np.where(rng.random(centres.shape) < spread, other_values, centres)

    has_no_steps = space.unordered | (space.counts == 2)
    return np.where(has_no_steps, switched, stepped)


def _reordered(order: Points, spread: float, space: Space, rng: Generator) -> Points:
    # A move changes the neighbours of about two items, so about the share ``spread`` is affected.
    n_moves = max(1, rng.binomial(space.d, spread / 2))
    for _ in range(n_moves):
        order = neighbour(space, order, rng, spread)
    return order
