"""Hypothesis writes users' programs, so that features meet in ways that nobody thought of."""

import os
from collections import Counter

import pytest
from hypothesis import given, settings

from tests.drawn import promises
from tests.drawn.program import FAMILIES, programs

N_PROGRAMS = int(os.environ.get("POPINIT_EXAMPLES", 90))
"""For each family of hosts."""


@pytest.mark.timeout(max(600, 5 * N_PROGRAMS))
@pytest.mark.parametrize("family", FAMILIES)
def test_a_program_is_refused_at_once_or_keeps_every_promise(family, tmp_path_factory):
    verdicts = Counter()

    @settings(max_examples=N_PROGRAMS)
    @given(programs(family))
    def try_out(program):
        verdicts[promises.check(program, tmp_path_factory.mktemp("program"))] += 1

    try_out()
    print(family, dict(verdicts))
    assert verdicts["ran"] > 0.5 * verdicts.total(), "refusals must not make this test pass"
