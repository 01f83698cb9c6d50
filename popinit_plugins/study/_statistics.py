"""The tests behind a comparison's verdicts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from .._space import Points

ALPHA = 0.05
_FRIEDMAN_PROBLEMS = 5
"""With fewer, the chi-square approximation behind Friedman's p does not hold."""


def paired_test(gains: Points) -> tuple[float, float]:
    """Return Wilcoxon's two-sided p for paired gains, and their rank-biserial correlation.

    The correlation runs from -1, every pair lost, to 1, every pair won. Ties are left out.
    """
    gains = gains[gains != 0]
    if not len(gains):
        return 1.0, 0.0
    signed_ranks = np.sign(gains) * stats.rankdata(np.abs(gains))  # finite, even if a gain is not
    p = stats.wilcoxon(signed_ranks).pvalue
    correlation = signed_ranks.sum() / np.abs(signed_ranks).sum()
    return float(p), float(correlation)


def sign_test(gains: Points) -> tuple[float, float]:
    """Do as `paired_test`, by the signs alone. For successes, this is McNemar's exact test."""
    n_wins = int((gains > 0).sum())
    n_decided = int((gains != 0).sum())
    if n_decided == 0:
        return 1.0, 0.0
    return float(stats.binomtest(n_wins, n_decided).pvalue), 2 * n_wins / n_decided - 1


def holm(p: Points) -> Points:
    """Apply Holm's step-down correction to a family of p-values."""
    order = np.argsort(p)
    n_still_open = np.arange(len(p), 0, -1)
    corrected = np.empty(len(p))
    corrected[order] = np.maximum.accumulate(p[order] * n_still_open)
    return np.minimum(corrected, 1)


def fewest_runs(n_rivals: int) -> int:
    """Return the runs that a method needs to be significantly better if it wins every pair."""
    return int(np.log2(2 * n_rivals / ALPHA)) + 1


def verdict(p: float, effect: float) -> str:
    if p >= ALPHA:
        return "no evidence"
    return "better" if effect > 0 else "worse"


def ranks(losses: Sequence[Any]) -> Points:
    """Rank items that can be sorted, from 1 for the least. Equal ones share their mean rank."""
    distinct = sorted(set(losses))
    return stats.rankdata([distinct.index(loss) for loss in losses])


def friedman_p(ranks: Points) -> float | None:
    """Return Friedman's p for ranks with a row for each problem, or None if there are too few."""
    n_problems, n_methods = ranks.shape
    if n_problems < _FRIEDMAN_PROBLEMS:
        return None
    if not np.ptp(ranks, axis=1).any():
        return 1.0
    if n_methods > 2:
        return float(stats.friedmanchisquare(*ranks.T).pvalue)
    # With two methods, Friedman's test is the sign test.
    p, _ = sign_test(ranks[:, 0] - ranks[:, 1])
    return p


def name_of_rank_test(n_methods: int) -> str:
    """Return the test that `friedman_p` makes."""
    return "Friedman's test" if n_methods > 2 else "the sign test"


def post_hoc_p(ranks: Points) -> Points:
    """Test each later column's rank sum against the first one's, with Holm's correction.

    The test is exact. The usual z test gives a smaller p than a few problems can.
    """
    whole_ranks = np.rint(2 * ranks).astype(int)  # ties make halves
    widest = 2 * ranks.shape[1]
    is_pair = ~np.eye(ranks.shape[1], dtype=bool)

    # If the methods are alike, any two ranks of a problem are as likely to be these two methods'.
    chances = np.ones(1)
    for row in whole_ranks:
        differences = (row[:, None] - row)[is_pair]
        counts = np.bincount(differences + widest, minlength=2 * widest + 1)
        chances = np.convolve(chances, counts / counts.sum())

    sizes = np.abs(np.arange(len(chances)) - len(chances) // 2)
    sums = whole_ranks.sum(axis=0)
    return holm(np.array([chances[sizes >= abs(own - sums[0])].sum() for own in sums[1:]]))


def quartiles(values: Points) -> Points:
    """Return the three quartiles along the first axis, where values may be infinite."""
    shares = [0.25, 0.5, 0.75]
    with np.errstate(invalid="ignore"):
        interpolated = np.quantile(values, shares, axis=0)
    # Interpolation next to an infinity gives NaN.
    not_interpolated = np.quantile(values, shares, axis=0, method="higher")
    return np.where(np.isnan(interpolated), not_interpolated, interpolated)


def median(values: Points) -> float:
    return float(quartiles(values)[1])
