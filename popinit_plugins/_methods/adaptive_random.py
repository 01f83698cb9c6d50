"""Pan, Li, Wang, Wang and Jiang, "Adaptive Randomness: A New Population Initialization Method"."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .._checks import MAX_VALUES, require_integer, require_within_limit
from .._evaluation.scorer import Scorer
from .._space import Points, Space
from .._space.distances import distance_coordinates, n_distance_coordinates
from .base import Method

_BLOCK_TRIALS = 96
_MAX_DISTANCES = 10**11
_MAX_TRIALS = 10**4


@dataclass(frozen=True)
class AdaptiveRandom(Method):
    """Each next member is the one of k uniform trials farthest from its nearest member so far.

    Distances are measured in the unit cube, and known solutions count as members. Makes no
    evaluations; time grows as n squared.

    Parameters
    ----------
    k
        Trials for each member; 1 is uniform.

    References
    ----------
    Pan, Li, Wang, Wang and Jiang, "Adaptive Randomness: A New Population Initialization Method".

    Examples
    --------
    >>> from popinit_plugins import AdaptiveRandom, initialize
    >>> initialize(AdaptiveRandom(k=5), [(0, 1)] * 2, 30, rng=1).X.shape
    (30, 2)
    """

    k: int = 3
    permutations = True

    def __post_init__(self) -> None:
        require_integer("k", self.k)

    @property
    def evaluates(self) -> bool:
        return False

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        k = int(self.k)
        if k == 1:
            return rng.random((n, space.d))
        self._require_affordable(space, int(n))

        # The first member is uniform, unless there are known solutions to keep away from.
        n_uniform = 0 if len(scorer.known) else 1
        first = rng.random((n_uniform, space.d))
        members = [first]
        seeds = distance_coordinates(space, np.vstack([scorer.known, first]))
        chosen = _Chosen(seeds, capacity=len(scorer.known) + n)

        # The paper's Algorithm 1 picks one member at a time. Here the trials for several are
        # drawn together, which gives the same picks. tests/methods/test_adaptive_random.py has
        # the paper's loop.
        members_a_block = max(1, _BLOCK_TRIALS // k)
        for n_done in range(n_uniform, n, members_a_block):
            n_new = min(members_a_block, n - n_done)
            trials = rng.random((n_new * k, space.d))
            picks = chosen.extend(distance_coordinates(space, trials), k)
            members.append(trials[picks])
        return np.vstack(members)

    def _require_affordable(self, space: Space, n: int) -> None:
        k = int(self.k)
        n_coordinates = n_distance_coordinates(space)
        what = f"{self.label} with {n:,} members"
        advice = "Use a smaller k or population, or Latin."
        require_within_limit(what, k, "trials a member", _MAX_TRIALS, advice)
        require_within_limit(what, k * n * n // 2, "distances", _MAX_DISTANCES, advice)
        require_within_limit(what, (n + k) * n_coordinates, "values", MAX_VALUES, advice)


def _squared_norms(points: Points) -> Points:
    return np.einsum("ij,ij->i", points, points)


class _Chosen:
    """The members so far, and the paper's equation 2 for a block of trials at a time.

    Squared distances come from single-precision matrix products, as |x|^2 - 2 x.t + |t|^2. Where
    their rounding could change a pick, that pick is measured again exactly.
    """

    def __init__(self, seeds: Points, capacity: int) -> None:
        width = seeds.shape[1]
        self._exact = np.empty((capacity, width))
        self._rough = np.empty((capacity, width + 1), np.float32)  # rows (-2x, |x|^2)
        self._count = 0
        self._add(seeds)

    def _add(self, points: Points) -> None:
        rows = slice(self._count, self._count + len(points))
        self._exact[rows] = points
        self._rough[rows, :-1] = -2 * points
        self._rough[rows, -1] = _squared_norms(points)
        self._count = rows.stop

    def extend(self, trials: Points, k: int) -> list[int]:
        """Choose one of each ``k`` trials in turn, and return their rows."""
        members = self._rough[: self._count]
        norms = _squared_norms(trials)
        padded = np.ones((len(trials), trials.shape[1] + 1), np.float32)  # rows (t, 1)
        padded[:, :-1] = trials
        to_nearest_member = (members @ padded.T).min(axis=0) + norms
        if len(trials) > k:
            products = padded[:, :-1] @ padded[:, :-1].T
            between_trials = norms[:, None] + norms - 2 * products

        # Twice the worst rounding error of one product of this length and these magnitudes.
        largest_norm = max(norms.max(), members[:, -1].max())
        doubt = 3 * (padded.shape[1] + 2) * float(np.finfo(np.float32).eps) * largest_norm

        picks: list[int] = []
        for first in range(0, len(trials), k):
            if picks:  # the last pick is a member now
                np.minimum(to_nearest_member, between_trials[picks[-1]], out=to_nearest_member)
            distances = to_nearest_member[first : first + k].tolist()
            runner_up, farthest = sorted(distances)[-2:]
            if farthest - runner_up > doubt:
                pick = distances.index(farthest)
            else:
                pick = self._pick_exactly(trials[first : first + k], trials[picks])
            picks.append(first + pick)
        self._add(trials[picks])
        return picks

    def _pick_exactly(self, trials: Points, recent_picks: Points) -> int:
        from scipy.spatial.distance import cdist  # slow to import

        to_members = cdist(trials, self._exact[: self._count])
        to_recent_picks = cdist(trials, recent_picks)
        to_nearest = np.hstack([to_members, to_recent_picks]).min(axis=1)
        return int(to_nearest.argmax())
