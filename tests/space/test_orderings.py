import numpy as np
import pytest

from popinit_plugins._space.orderings import MOVES, draw_move


@pytest.mark.parametrize("number", range(len(MOVES)))
@pytest.mark.parametrize("reach", [1, 3, None])
def test_a_move_gives_another_ordering_and_stays_within_its_reach(number, reach):
    rng = np.random.default_rng(0)
    order = np.arange(8.0)
    for _ in range(50):
        moved = draw_move(8, rng, number, reach)(order)
        changed = np.flatnonzero(moved != order)
        assert sorted(moved) == order.tolist()
        assert 0 < changed[-1] - changed[0] <= (reach or 7)
