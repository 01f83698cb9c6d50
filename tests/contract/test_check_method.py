import random
import threading
from dataclasses import dataclass, field

import numpy as np
import pytest

import popinit_plugins as pp
from popinit_plugins.testing import check_method
from tests.surfaces import METHODS, every_method


@every_method
def test_every_method_keeps_the_promises(method):
    assert check_method(method) is None


def test_every_exported_method_is_under_the_promises():
    exported = (getattr(pp, name) for name in set(pp.__all__) - {"Method", "Design"})
    methods = {cls for cls in exported if isinstance(cls, type) and issubclass(cls, pp.Method)}
    # Around cannot run without include=, so its own tests hold it to the promises.
    assert methods - {pp.Around} == set(map(type, METHODS))


@dataclass(frozen=True)
class Faulty(pp.Method):
    fault: str = ""
    held: list = field(default_factory=list)

    def points(self, space, n, rng, scorer):
        if self.fault != "spends unannounced":
            scorer.require(3 * n, self.label, "")
        source = {"own generator": np.random.default_rng(), "global generator": np.random}
        U = source.get(self.fault, rng).random((3 * n, space.d))
        if self.fault == "seeds":
            random.seed(0)
        if self.fault == "remembers":
            self.held.append(0)
            U /= len(self.held)
        scores = scorer.score(U[:n]) + scorer.score(U[n:] + (self.fault == "leaves the cube"))
        return U[
            scores.ranking()[::-1][:n]
            if self.fault == "keeps the worst"
            else scorer.best(scores, n)
        ]


@pytest.mark.parametrize(
    ("method", "promise"),
    [
        (Faulty("leaves the cube"), 1),
        (Faulty("keeps the worst"), 3),
        (Faulty("own generator"), 4),
        (Faulty("global generator"), 4),
        (Faulty("seeds"), 4),
        (Faulty("remembers"), 4),
        (Faulty(held=[threading.Lock()]), 4),
        (Faulty("spends unannounced"), 5),
    ],
)
def test_a_broken_promise_is_named(method, promise):
    with pytest.raises(AssertionError, match=f"breaks promise {promise} "):
        check_method(method)


def test_a_sound_method_of_the_users_own_passes():
    assert check_method(Faulty()) is None


def test_a_method_that_selects_by_the_objective_alone_is_caught():
    class ByValue(pp.Method):
        def points(self, space, n, rng, scorer):
            scorer.require(5 * n, self.label, "")
            U = rng.random((5 * n, space.d))
            return U[scorer.score(U).F[:, 0].argsort()[:n]]

    with pytest.raises(AssertionError, match=r"promise 3 .* not by the objective alone"):
        check_method(ByValue())
