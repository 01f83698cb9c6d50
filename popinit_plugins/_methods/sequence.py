"""Choosing a population from the sequence pool.

Elsayed, Sarker and Coello Coello, "Sequence-based Deterministic Initialization for
Evolutionary Algorithms".
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .._checks import require_fraction, require_integer, require_one_of
from .._evaluation.scorer import GroupedPool, Scorer
from .._scores import Scores
from .._space import Indices, Points, Space
from .arithmetic import unscaled_values_of, values_of
from .base import Method
from .costs import require_members
from .pool import Pool
from .pool_plan import PAPER_Q, evaluate_pool, paper_q

# Section IV-A takes 60% of the members from the best area, and the rest from four others.
_SHARE_OF_THE_BEST_REGION = 0.6
_OTHER_REGIONS = 4


@dataclass(frozen=True)
class SequenceBased(Method):
    """The best points of a pool that sweeps each variable from anchors on the main diagonal.

    Costs up to (q + 1)(Dq + 1) evaluations. Helps most when the optimum lies near the diagonal:
    at the centre, or with most variables on the same bound.

    Parameters
    ----------
    q
        The number of intervals in each range. By default the paper's 10, or 5 with several
        objectives, lowered so that the pool takes at most a quarter of the run's stated budget.
        If not even q=2 fits, that quarter is spread over the pool of q=4. The report gives q.
        With an odd q the pool has no point at the centre of the box, and the report says so too.
    select
        ``"best"``: the best n. ``"regions"``: 60% from the best anchor's points and the rest
        evenly from the next four. ``"spread"``: no evaluation; n points spread over the pool.

    References
    ----------
    Elsayed, Sarker and Coello Coello, "Sequence-based Deterministic Initialization for Evolutionary
    Algorithms", Algorithm 2.

    Examples
    --------
    >>> from popinit_plugins import SequenceBased, initialize
    >>> initialize(SequenceBased(q=4), [(-2, 2)] * 3, 5, objective=sum).best.tolist()
    [-2.0, -2.0, -2.0]
    """

    q: int | None = None
    select: str = "best"

    def __post_init__(self) -> None:
        if self.q is not None:
            require_integer("q", self.q)
        require_one_of("select", self.select, ("best", "regions", "spread"))

    @property
    def evaluates(self) -> bool:
        return self.select != "spread"

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        if self.select == "spread":
            pool = Pool(space, self.q or paper_q(scorer))
            if self.q is None:
                scorer.notes.append(f"q={pool.q}")
            return pool.unit_points(pool.spread(n))

        require_members(self, scorer, n)
        scored = evaluate_pool(self.q, space, scorer, at_least=n, keep=0)
        scorer.grouped_pool = GroupedPool(scored.scores.ids, _without_gaps(scored.anchors))
        ranking = scorer.best(scored.scores, len(scored.scores))
        if self.select == "regions":
            successes = ranking[~scored.scores.failed[ranking]]
            ranking = _by_regions(successes, scored.anchors, n)
        return scored.unit_points(ranking[:n])


def _by_regions(ranking: Indices, anchors: Indices, n: int) -> Indices:
    """Move to the front of ``ranking`` the ``n`` rows that the best regions give (section IV-A).

    A region is the points of one anchor, and regions are ranked by their best point.
    """
    ranked_anchors = anchors[ranking]
    regions = list(dict.fromkeys(ranked_anchors.tolist()))[: 1 + _OTHER_REGIONS]

    quotas = [round(_SHARE_OF_THE_BEST_REGION * n)]
    n_others = len(regions) - 1
    if n_others > 0:
        even_share, remainder = divmod(n - quotas[0], n_others)
        quotas += [even_share + 1] * remainder
        quotas += [even_share] * (n_others - remainder)

    is_picked = np.zeros(len(ranking), bool)
    for region, quota in zip(regions, quotas, strict=False):
        places = np.flatnonzero(ranked_anchors == region)
        is_picked[places[:quota]] = True
    # Where a region is too small, the best of the other points make up for it.
    return np.concatenate([ranking[is_picked], ranking[~is_picked]])


@dataclass(frozen=True)
class SequenceGroups(Method):
    """Half from the groups of the sequence pool, by their means, and half uniform (Algorithm 3).

    Each group gives its best point and then random others, and each of those tries one small
    random move. Costs the pool, (q + 1)(Dq + 1), plus n evaluations.

    Parameters
    ----------
    q
        The number of intervals in each range. By default the paper's 10, or 5 with several
        objectives, lowered so that the pool takes at most a quarter of the run's stated budget.
        If not even q=2 fits, that quarter is spread over the pool of q=4. The report gives q.
        With an odd q the pool has no point at the centre of the box, and the report says so too.
    n_groups
        Into how many consecutive groups the pool is cut. By default, one for each anchor.
    shift
        The largest move, as a share of each range. The paper's 1 in 200 is the default.

    References
    ----------
    Elsayed, Sarker and Coello Coello, "Sequence-based Deterministic Initialization for Evolutionary
    Algorithms", Algorithm 3.

    Examples
    --------
    >>> from popinit_plugins import SequenceGroups, initialize
    >>> start = initialize(SequenceGroups(q=4), [(-2, 2)] * 3, 10, objective=sum)
    >>> start.report.stages["pool"]
    65
    """

    q: int | None = None
    n_groups: int | None = None
    shift: float = 0.005

    def __post_init__(self) -> None:
        if self.q is not None:
            require_integer("q", self.q)
        if self.n_groups is not None:
            require_integer("n_groups", self.n_groups)
        require_fraction("shift", self.shift, zero=True)

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        require_members(self, scorer, n)
        self._require_enough_points(space)
        if n == 1:  # the pool's half of one member is none
            return rng.random((1, space.d))

        # Lines 1-3: make the pool and evaluate it.
        scored = evaluate_pool(self.q, space, scorer, at_least=n // 2, keep=n)
        scores = scored.scores

        # Line 5: divide it into groups.
        groups = self._groups(scored.anchors)
        ranked_groups = _ranked_by_group(groups, scores, scorer)

        # Lines 6-8: a group's share of half the population follows from its mean.
        sizes = np.array([len(rows) for rows in ranked_groups])
        rates = _rates(groups, scores)
        shares = _apportion(min(n // 2, sizes.sum()), rates, caps=sizes)
        scorer.grouped_pool = GroupedPool(scores.ids, groups, _reported(groups, scores, shares))

        # Lines 9-12: each group gives its best point, and then random others.
        chosen = _draw_from_groups(ranked_groups, shares, rng)
        U = scored.unit_points(chosen)

        # Lines 13-23: each tries one small move. If the budget is short, the uniform half is
        # paid for first.
        n_uniform = n - len(U)
        n_movers = int(np.clip(scorer.left - n_uniform, 0, len(U)))
        if self.shift:
            movers = slice(n_movers)
            U[movers] = self._after_one_move(U[movers], scores[chosen[movers]], space, rng, scorer)

        # Line 24: the other half is uniform.
        return np.vstack([U, rng.random((n_uniform, space.d))])

    def _require_enough_points(self, space: Space) -> None:
        if self.n_groups is None:
            return
        size = len(Pool(space, self.q or PAPER_Q))
        if self.n_groups > size:
            raise ValueError(
                f"n_groups must be at most the pool's {size:,} points, got {self.n_groups}."
            )

    def _groups(self, anchors: Indices) -> Indices:
        """Return the group of each point. Groups are consecutive, and numbered without gaps."""
        groups = anchors
        if self.n_groups is not None:
            groups = np.arange(len(anchors)) * self.n_groups // len(anchors)
        return _without_gaps(groups)

    def _after_one_move(
        self, U: Points, scores: Scores, space: Space, rng: Generator, scorer: Scorer
    ) -> Points:
        delta = self.shift * rng.uniform(-1, 1, U.shape)  # line 15
        delta[:, space.unordered] = 0
        moved = np.clip(space.snap(U) + delta, 0, 1)  # line 16
        is_better = scorer.score(moved, "moves").beats(scores)  # lines 17-18
        return np.where(is_better[:, None], moved, U)  # line 19


def _without_gaps(groups: Indices) -> Indices:
    _, numbers = np.unique(groups, return_inverse=True)
    return numbers


def _ranked_by_group(groups: Indices, scores: Scores, scorer: Scorer) -> list[Indices]:
    """Return, for each group, the rows that can become members, best first."""
    ranking = scorer.best(scores, len(scores))
    ranking = ranking[~scores.failed[ranking]]
    by_group = ranking[np.argsort(groups[ranking], kind="stable")]
    sizes = np.bincount(groups[ranking], minlength=groups.max() + 1)
    return np.split(by_group, sizes.cumsum()[:-1])


def _rates(groups: Indices, scores: Scores) -> Points:
    """Return each group's claim to members. Lines 6-8 come to 1 / (the group's mean)."""
    values = values_of(scores)
    means = np.bincount(groups, values) / np.bincount(groups)
    if means.min() <= 0:  # the formula needs positive means, so measure from the best value
        means -= values.min()
    return 1 / np.maximum(means, 1e-300)


def _reported(groups: Indices, scores: Scores, shares: Indices) -> list[dict[str, float]]:
    """Return `Report.groups`."""
    means = np.bincount(groups, unscaled_values_of(scores) / np.bincount(groups)[groups])
    pairs = zip(means.tolist(), shares.tolist(), strict=True)
    return [{"mean": mean, "members": share} for mean, share in pairs]


def _apportion(total: int, claims: Points, caps: Indices) -> Indices:
    """Divide ``total`` into whole shares by largest remainder, none of them above its cap.

    What a cap cuts off goes to the others.
    """
    is_full = caps == 0
    while not is_full.all():
        largest_claim = max(claims[~is_full].max(), 1e-300)
        weights = np.where(is_full, 0, claims / largest_claim)
        unassigned = total - caps[is_full].sum()
        exact = np.where(is_full, caps, unassigned * weights / weights.sum())
        overflows = exact > caps
        if not overflows.any():
            return _rounded_to_total(exact, total)
        is_full |= overflows
    return caps


def _rounded_to_total(exact: Points, total: int) -> Indices:
    shares = exact.astype(np.intp)
    largest_remainder_first = np.argsort(shares - exact, kind="stable")
    n_left = total - shares.sum()
    shares[largest_remainder_first[:n_left]] += 1
    return shares


def _draw_from_groups(ranked_groups: list[Indices], shares: Indices, rng: Generator) -> Indices:
    chosen: list[int] = []
    for rows, share in zip(ranked_groups, shares, strict=True):
        if share == 0:
            continue
        chosen.append(rows[0])  # line 10
        chosen.extend(rng.choice(rows[1:], share - 1, replace=False))  # line 11
    return np.array(chosen, dtype=np.intp)
