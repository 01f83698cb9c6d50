"""The seventh promise: changing the start changes neither the problem nor the run's limits."""

import pytest

import popinit_plugins as pp
from tests.contract.programs import PROGRAMS
from tests.surfaces import label

STARTS = [None, pp.Sweep(), pp.SequenceBased(), pp.Opposition(), pp.Latin()]
STARTS += [pp.DoubleDiagonal()]
REFUSED = {"subset_by_operators_of_its_own": "bounds="}
BY_GENERATIONS = ("ended_by_generations", "epsilon_constraints")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("start", STARTS, ids=label)
@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_runs_over_the_same_values_and_within_its_limits_or_is_refused(name, start):
    run, belongs, most = PROGRAMS[name]
    seen, fix = [], REFUSED.get(name)
    if belongs.__name__ == "ordering" and not getattr(start, "permutations", True):
        fix = "no meaning for permutations. Use .*Sweep"
    if start is not None and fix:
        with pytest.raises(ValueError, match=fix):
            run(start, seen.append)
        assert seen == []
        return
    if name in BY_GENERATIONS and start == pp.SequenceBased():
        # A paper fixes this design's size, and a run that ends by generations does not shrink it.
        with pytest.warns(UserWarning, match="more than the run's generations"):
            run(start, seen.append)
        most += 451
    else:
        run(start, seen.append)
    assert 0 < len(seen) <= most
    assert [x for x in seen if not belongs(x)] == []
