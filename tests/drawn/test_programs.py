"""Hypothesis writes users' programs, so that features meet in ways that nobody thought of."""

import os
from collections import Counter

import pytest
from hypothesis import given, settings

import popinit_plugins as pp
from tests.drawn import promises
from tests.drawn.program import FAMILIES, REFINED, Program, programs

N_PROGRAMS = int(os.environ.get("POPINIT_EXAMPLES", 90))
"""For each family of hosts."""


KNOWN_FAULTS = {
    "members that print alike": Program("GA", REFINED, "objects", log=True),
    "a refined start with history": Program("GA", REFINED, history=True),
    "a changed limit": Program("GA", REFINED, log=True, change="a larger limit"),
    "a new run": Program("GA", pp.Opposition(), log=True, change="the size"),
}


def meets_a_known_fault(program):
    if program.start == REFINED and (program.history or program.include):
        return True
    is_changed = program.change not in (None, "nothing")
    return is_changed or (program.log and program.members == "objects")


@pytest.mark.xfail(strict=True, raises=AssertionError)
@pytest.mark.parametrize("fault", KNOWN_FAULTS)
def test_a_known_fault(fault, tmp_path):
    assert promises.check(KNOWN_FAULTS[fault], tmp_path) == "ran"


@pytest.mark.timeout(max(600, 5 * N_PROGRAMS))
@pytest.mark.parametrize("family", FAMILIES)
def test_a_program_is_refused_at_once_or_keeps_every_promise(family, tmp_path_factory):
    verdicts = Counter()

    @settings(max_examples=N_PROGRAMS)
    @given(programs(family).filter(lambda program: not meets_a_known_fault(program)))
    def try_out(program):
        verdicts[promises.check(program, tmp_path_factory.mktemp("program"))] += 1

    try_out()
    print(family, dict(verdicts))
    assert verdicts["ran"] > 0.5 * verdicts.total(), "refusals must not make this test pass"
