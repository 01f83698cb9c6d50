import random
import warnings

import pytest
from deap import tools

from popinit_plugins.deap import double_diagonal_population, latin_population, sequence_population
from tests.surfaces import Counted, distinct, individual_class, toolbox_for

Individual = individual_class()
BOX = [(-1, 2)] * 3


def toolbox_with(factory, objective):
    toolbox = toolbox_for(objective)
    toolbox.register("population", factory, Individual, bounds=BOX, toolbox=toolbox)
    return toolbox


@pytest.mark.parametrize("factory", [sequence_population, double_diagonal_population])
def test_equal_islands_get_a_warning_whose_advice_works(factory):
    toolbox = toolbox_with(factory, Counted())
    with pytest.warns(UserWarning, match=r"toolbox.population\(n=30\).*everyone\[i::3\]") as caught:
        islands = [toolbox.population(n=10) for _ in range(3)]
    assert len(caught) == len(islands) - 1

    everyone = toolbox.population(n=30)
    islands = [everyone[i::3] for i in range(3)]
    assert distinct(member for island in islands for member in island) == 30


def test_islands_that_differ_and_runs_that_are_repeated_get_none():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        toolbox = toolbox_with(latin_population, Counted())
        islands = [toolbox.population(n=10) for _ in range(3)]
        assert islands[0] != islands[1]

        toolbox = toolbox_with(sequence_population, Counted())
        for seed in (1, 2, 3):
            random.seed(seed)
            population = toolbox.population(n=10)
            population[:] = tools.selTournament(population, 10, tournsize=3)
