import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import popinit_plugins as pp
from benchmarks._functions import FORMULAS, YAO


def algorithm_2(S):
    """The paper's loops, which the package's faster form must match. S has one row an anchor."""
    D = len(S[0])
    points = {}  # a dict keeps the first of equal points, in order
    for k in range(len(S)):
        for j in reversed(range(D)):
            for r in range(len(S)):
                x = list(S[k])
                x[j] = S[r][j]
                points.setdefault(tuple(x), x)
    return list(points.values())


def test_example_2_point_for_point():
    paper = "111 112 113 121 131 211 311 221 222 223 212 232 122 322 331 332 333 313 323 133 233"
    assert pp.sequence_pool([(1, 3)] * 3, q=2).tolist() == [
        list(map(int, p)) for p in paper.split()
    ]


@pytest.mark.parametrize(
    ("D", "q", "size"), [(1, 10, 11), (2, 10, 121), (10, 10, 1111), (30, 10, 3311), (30, 5, 906)]
)
def test_sizes(D, q, size):
    assert pp.sequence_pool([(0, 1)] * D, q).shape == (size, D)


@settings(max_examples=300)
@given(st.lists(st.integers(0, 12), min_size=1, max_size=5), st.integers(1, 9))
def test_pool_equals_the_papers_loops_with_fixed_and_few_valued_variables(highs, q):
    levels = [[min(int(k / q * (high + 1)), high) for high in highs] for k in range(q + 1)]
    pool = pp.sequence_pool([pp.Integer(0, high) for high in highs], q)
    assert pool.tolist() == algorithm_2(levels)


@pytest.mark.parametrize("name", YAO)
def test_table_1(name):
    paper = {"F5": (9, 29), "F8": (-3651.78, -10955.34), "F12": (2.65072, 1.66897), "F13": (1, 3)}
    formula, box = YAO[name]
    for D, expected in zip((10, 30), paper.get(name, (0, 0)), strict=True):
        start = pp.initialize(
            pp.SequenceBased(), [(-box, box)] * D, 5, objective=FORMULAS[formula], vectorized=True
        )
        assert start.n_eval == 11 * (10 * D + 1)
        assert start.F[0] == pytest.approx(expected, rel=1e-5, abs=1 if name == "F7" else 1e-12)
