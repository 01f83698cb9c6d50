import inspect
import pickle
import random

import pytest
from deap import base

import popinit_plugins as pp
import popinit_plugins.deap as plugins
from tests.surfaces import (
    bowl,
    individual_class,
    other_arguments,
)

BOX = [(-0.1, 0.7)] * 3


Minimising = individual_class()


@pytest.mark.parametrize(
    "name", sorted(set(plugins.__all__) - {"method_population", "refined_population", "SafeMap"})
)
def test_each_factory_shows_its_methods_parameters_and_repeats_under_random_seed(name):
    factory, toolbox = getattr(plugins, name), base.Toolbox()
    needed = {"include": [0.25] * 3} if name == "around_population" else {}
    toolbox.register("population", factory, Minimising, bounds=BOX, toolbox=toolbox, **needed)
    toolbox.register("evaluate", lambda x: (bowl(x),))  # after the factory, as users do
    populations = []
    for _ in range(2):
        random.seed(3)
        populations.append(toolbox.population(n=8))
    assert populations[0] == populations[1]
    method = getattr(pp, populations[0].report.method.removesuffix("()"))
    assert method.__name__.lower().startswith(name.removesuffix("_population").replace("_", ""))
    own, shown = inspect.signature(method).parameters, list(inspect.signature(factory).parameters)
    assert shown[: len(own) + 4] == ["individual", "n", *own, "bounds", "toolbox"]
    assert inspect.getdoc(method) in factory.__doc__
    arguments = other_arguments(method)
    options = {"bounds": BOX, "toolbox": toolbox, "include": [0.25] * 3, "rng": 1}
    for pop in (
        factory(Minimising, 6, **arguments, **options),
        factory(Minimising, 6, *arguments.values(), **options),
    ):
        assert (pop.report.method, pop[0]) == (method(**arguments).label, [0.25] * 3)
    assert pickle.loads(pickle.dumps(factory)) is factory
