"""Reading any kind of individual, and carrying over what an evaluation wrote on one."""

from __future__ import annotations

import array
import copy
import pickle
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from deap import gp

from .._content.digest import attributes_of, items_of
from .._evaluation.objective import Inputs
from .._log.members import GENES, contents_of, plain_attribute
from .._scores import Score
from .._space import Points

Individual = Any
"""One of the user's individuals. DEAP has no class that they share."""

_VIOLATION = "(constraint_violation)"


@items_of.register
def _nodes_of(tree: gp.PrimitiveTree) -> list[Any]:
    """A node's name stands for its types and its function, which are slow to go through."""
    return [(node.name, getattr(node, "value", None)) for node in tree]


def contents(individual: Individual) -> list[Any]:
    """Return an individual's genes as a list."""
    if isinstance(individual, np.ndarray):
        return individual.tolist()
    if isinstance(individual, Mapping):
        return list(individual.items())
    if hasattr(individual, "__iter__"):
        return list(individual)
    return []


def fill(individual: Individual, genes: list[Any]) -> None:
    """Replace an individual's genes by what `contents` gave for another."""
    if isinstance(individual, (set, dict)):
        individual.clear()
        individual.update(genes)
    elif isinstance(individual, array.array):
        individual[:] = array.array(individual.typecode, genes)
    elif isinstance(individual, list):  # a tree refuses a slice that is no subtree
        individual.clear()
        individual.extend(genes)
    else:
        individual[:] = genes


def fitness_values(score: Score, signs: Points, failure_values: Points) -> tuple[float, ...]:
    """Return a score as ``evaluate`` would give it."""
    if score.error is not None or np.isnan(score.F).any():
        return tuple(failure_values.tolist())
    return tuple((signs * score.F).tolist())


def inputs_of(individual: Individual, but: Collection[str] = ()) -> Inputs:
    """Return an individual's attributes as JSON, and digests of what JSON does not show of it."""
    attributes = attributes_of(individual)
    contents = contents_of(individual, attributes)
    return Inputs(
        attributes={
            name: plain_attribute(attributes[name]) for name in attributes if name not in but
        },
        contents={name: digest for name, digest in contents.items() if name not in but},
    )


def mark_violations(individual: Individual, score: Score) -> None:
    """Tell a ``ConstrainedFitness`` which constraints are violated."""
    fitness = individual.fitness
    if hasattr(fitness, "constraint_violation") and len(score.G):
        is_satisfied = np.asarray(score.G) <= 0
        if not is_satisfied.all():  # DEAP counts a violation only while the fitness is invalid
            del fitness.values
        fitness.constraint_violation = (~is_satisfied).tolist()


class Snapshot:
    """An individual before its evaluation."""

    def __init__(self, individual: Individual) -> None:
        self._genes = contents(individual)
        self._attributes = attributes_of(individual)
        self._pickles = {name: _pickled(value) for name, value in self._attributes.items()}

    def written(self, individual: Individual, outputs: Collection[str]) -> dict[str, Any]:
        """Return what has changed since. The attributes named in ``outputs`` count as changed."""
        written = {}
        for name, value in attributes_of(individual).items():
            if name in outputs or self._has_changed(name, value):
                written[name] = value
        violation = getattr(getattr(individual, "fitness", None), "constraint_violation", None)
        if violation is not None:
            written[_VIOLATION] = violation
        genes = contents(individual)
        if not are_equal(genes, self._genes):
            written[GENES] = genes
        return written

    def _has_changed(self, name: str, value: Any) -> bool:
        if name not in self._attributes or value is not self._attributes[name]:
            return True
        return _pickled(value) != self._pickles[name]


def rewrite(individual: Individual, written: dict[str, Any] | None) -> None:
    """Do to ``individual`` what an evaluation did to its twin."""
    attributes = copy.deepcopy(written or {})
    if GENES in attributes:
        fill(individual, attributes.pop(GENES))
    if _VIOLATION in attributes:
        individual.fitness.constraint_violation = attributes.pop(_VIOLATION)
    set_attributes(individual, attributes)


def set_attributes(individual: Individual, attributes: Mapping[str, Any]) -> None:
    for name, value in attributes.items():
        object.__setattr__(individual, name, value)  # this serves slots and frozen classes too


def are_equal(genes: list[Any], others: list[Any]) -> bool:
    if len(genes) != len(others):
        return False
    return all(a is b or np.array_equal(a, b) for a, b in zip(genes, others, strict=True))


def _pickled(value: Any) -> bytes:
    try:
        return pickle.dumps(value)
    except Exception:
        return b""
