"""The tests behind a comparison's verdicts."""

from __future__ import annotations

import numpy as np
from scipy import stats

from .._space import Points

ALPHA = 0.05
_FRIEDMAN_PROBLEMS = 5
"""With fewer, the chi-square approximation behind Friedman's p does not hold."""


def paired_test(gains: Points) -> tuple[float, float]:
    """Wilcoxon's two-sided p for paired gains, and their rank-biserial correlation.

    The correlation runs from -1, every pair lost, to 1, every pair won. Ties are left out.
    """
    gains = gains[gains != 0]
    if not len(gains):
        return 1.0, 0.0
    ranks = np.sign(gains) * stats.rankdata(np.abs(gains))  # finite, even if a gain is not
    return float(stats.wilcoxon(ranks).pvalue), float(ranks.sum() / np.abs(ranks).sum())


def holm(p: Points) -> Points:
    """Holm's step-down correction of a family of p-values."""
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def fewest_runs(n_rivals: int) -> int:
    """With fewer, not even a method that wins every pair is significantly better."""
    return int(np.log2(2 * n_rivals / ALPHA)) + 1


def verdict(p: float, effect: float) -> str:
    return "no evidence" if p >= ALPHA else "better" if effect > 0 else "worse"


def friedman(losses: Points) -> tuple[Points, float | None]:
    """Mean ranks of the columns over the rows (1 is best), and p if there are enough rows."""
    ranks = stats.rankdata(losses, axis=1)
    if len(ranks) < _FRIEDMAN_PROBLEMS:
        return ranks.mean(axis=0), None
    if not np.ptp(ranks, axis=1).any():
        p = 1.0
    elif ranks.shape[1] == 2:  # with two methods, Friedman's test is the sign test
        wins, defeats = int((ranks[:, 0] == 1).sum()), int((ranks[:, 0] == 2).sum())
        p = stats.binomtest(wins, wins + defeats).pvalue
    else:
        p = stats.friedmanchisquare(*ranks.T).pvalue
    return ranks.mean(axis=0), float(p)


def quartiles(values: Points) -> Points:
    """The three quartiles along the first axis, where values may be infinite."""
    with np.errstate(invalid="ignore"):
        linear = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
    higher = np.quantile(values, [0.25, 0.5, 0.75], axis=0, method="higher")
    return np.where(np.isnan(linear), higher, linear)
