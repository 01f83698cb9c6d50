import inspect
import pickle

import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.initialization import Initialization
from pymoo.core.sampling import Sampling
from pymoo.optimize import minimize

import popinit_plugins as pp
import popinit_plugins.pymoo as plugins
from tests.pymoo.problems import FIRST, Bowl
from tests.surfaces import other_arguments


@pytest.mark.parametrize(
    "name",
    sorted(
        set(plugins.__all__) - {"MethodSampling", "RefinedSampling", "RulesRepair", "SafeEvaluator"}
    ),
)
def test_each_plugin_is_pymoos_kind_and_shows_its_methods_parameters(name):
    cls = getattr(plugins, name)
    start = cls(include=[0.25] * 3) if name == "AroundSampling" else cls()
    assert isinstance(start, Initialization if name == "SequenceInitialization" else Sampling)
    method = getattr(start, "sampling", start).method
    assert method == type(method)()
    assert type(method).__name__.startswith(
        name.removesuffix("Sampling").removesuffix("Initialization")
    )
    own, shown = inspect.signature(type(method)).parameters, inspect.signature(cls).parameters
    assert list(shown) == [
        *own,
        "bounds",
        "include",
        "repair",
        "on_error",
        "progress",
        "rng",
        "log",
        "history",
        "retries",
        "related",
    ]
    assert inspect.getdoc(type(method)) in cls.__doc__
    with pytest.raises(TypeError, match=f"{name} has no parameter 'incldue'. Did you mean include"):
        cls(incldue=[])
    with pytest.raises(TypeError, match=rf"sampling={name}\(\), with the parentheses"):
        minimize(Bowl(), DE(10, sampling=cls), FIRST)
    arguments = other_arguments(type(method))
    for made in (
        cls(**arguments, include=[0.25] * 3),
        cls(*arguments.values(), include=[0.25] * 3),
    ):
        pop = made.do(Bowl(), 6, algorithm=(algorithm := DE(6).setup(Bowl(), termination=FIRST)))
        assert algorithm.data["popinit"].method == type(method)(**arguments).label
        assert pop[0].X.tolist() == [0.25] * 3
    problem = Bowl()
    result = minimize(problem, DE(10, sampling=pickle.loads(pickle.dumps(start))), ("n_eval", 200))
    assert problem.calls == result.algorithm.evaluator.n_eval


def test_a_bare_method_names_its_plugin():
    with pytest.raises(TypeError, match=r"sampling=MethodSampling\(Sweep\(\)\)"):
        minimize(Bowl(), DE(10, sampling=pp.Sweep()), FIRST)
