"""Building the user's individuals from genes."""

from __future__ import annotations

import array
import copy
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np
from deap import gp
from numpy.typing import NDArray

from .._content.digest import attributes_of, content_key
from .._evaluation.generators import undisturbed
from .._evaluation.repair import RepairStep, batchwise, keywords_for
from .._log.members import GENES
from .._space import Points, Space, key_of, keys_of
from .._space.values import decode, encode
from .._start.solutions import signs_of
from ._individuals import Individual, are_equal, contents, fill, set_attributes

_SAMPLE_LEVEL = 0.37
"""Where on the unit cube's diagonal the sample is made. No round values come of it."""


class Builder:
    """Makes individuals with the user's callable, and knows what they are like.

    Attributes
    ----------
    sample
        One individual, which is never evaluated.
    signs
        What makes the fitness's values minimised, or None if the individuals have no fitness.
    """

    def __init__(self, individual: Callable[[Any], Any], space: Space) -> None:
        self._individual = individual
        self._space = space
        self._takes_dict = isinstance(individual, type) and issubclass(individual, dict)
        self._sources: dict[bytes, Any] = {}
        self._first_genes: dict[Hashable, Any] = {}

        self.sample = self._tried_at(_SAMPLE_LEVEL)
        if isinstance(self.sample, (array.array, np.ndarray)):  # its items may be too narrow
            self._tried_at(0.0)
            self._tried_at(1.0)
        if is_plain_class(individual):
            self.is_random = False
            self._may_merge_points = isinstance(self.sample, (set, frozenset))
        else:  # a function may round, sort or redraw the genes
            with undisturbed():
                second_sample = self._tried_at(_SAMPLE_LEVEL)
            self.is_random = contents(second_sample) != contents(self.sample)
            self._may_merge_points = not self.is_random

        self.takes_genes_as_they_are = is_plain_class(individual) and not self._may_merge_points
        _require_no_tree_of_numbers(self.sample)

        weights = getattr(getattr(self.sample, "fitness", None), "weights", None)
        self.signs = None if weights is None else signs_of(weights)

    def __call__(self, codes: Points) -> list[Any]:
        individuals = self.from_values(decode(self._space, codes))
        if self._sources:
            for individual, key in zip(individuals, keys_of(codes), strict=True):
                if key in self._sources:
                    set_attributes(individual, copy.deepcopy(attributes_of(self._sources[key])))
        return individuals

    @property
    def changes_genes(self) -> bool:
        """Whether the sample's genes are other than the values that it was made from."""
        if self.takes_genes_as_they_are:
            return False
        space = self._space
        genes = self._genes(decode(space, space.from_unit(np.full((1, space.d), _SAMPLE_LEVEL)))[0])
        if _is_single_precision(self.sample):
            genes = np.array(genes, np.float32)
        return not are_equal(contents(self.sample), contents(genes))

    def can_rebuild(self, individual: Individual) -> bool:
        """Tell whether an individual's genes, taken for the variables, would make it again."""
        if self.takes_genes_as_they_are or self.is_random:
            return True
        try:
            codes = encode(self._space, [individual], "")
        except ValueError:
            return not self.changes_genes  # in which case it is refused for what it is
        with undisturbed():
            (twin,) = self.from_values(decode(self._space, codes))
        return are_equal(contents(twin), contents(individual))

    def keep_source(self, code: Points, source: Any) -> None:
        """Keep a known individual's attributes, such as its strategy, whatever its class."""
        if hasattr(source, "fitness") and hasattr(self.sample, "__dict__"):
            self._sources[key_of(code)] = source

    def repair_steps(self, repair: Callable[[Any], Any] | None) -> list[RepairStep]:
        if repair is None:
            return []
        if isinstance(self.sample, (set, frozenset)):
            raise TypeError(
                "A set cannot be read back as genes, so it cannot be repaired. Repair the list of "
                "genes in the function that makes the individual, and pass that in its place."
            )
        return [partial(self._repair_each, repair)]

    def storage_steps(self) -> list[RepairStep]:
        """Return the steps that do to a point what making an individual of it does."""
        steps: list[RepairStep] = []
        if _is_single_precision(self.sample):
            steps.append(batchwise(self._to_single_precision))
        if self._may_merge_points:
            steps.append(batchwise(self._one_list_for_each_individual))
        return steps

    def outputs_to_keep(
        self, written: dict[str, Any], individual: Individual
    ) -> dict[str, Any] | None:
        """Return what an evaluation wrote on ``individual``, and all else that its member needs."""
        outputs = attributes_of(individual) | written
        if self.is_random:
            outputs.setdefault(GENES, contents(individual))
        elif GENES in outputs and not self._are_in_bounds(outputs[GENES], individual):
            del outputs[GENES]
        return outputs or None

    def _tried_at(self, level: float) -> Any:
        """Return an individual on the unit cube's diagonal, or refuse one that cannot hold that."""
        space = self._space
        codes = space.from_unit(np.full((1, space.d), level))
        genes = self._genes(decode(space, codes)[0])
        advice = f"individual must make an individual from genes such as {genes!r:.60}"
        try:
            made = self._individual(genes.copy())
        except (TypeError, OverflowError) as error:
            raise TypeError(
                f"{advice}, as creator.Individual does, but {self._individual!r} raised: "
                f"{error}. To start from a generator such as toolbox.individual, use "
                "refined_population."
            ) from error
        if isinstance(made, np.ndarray) and not _is_single_precision(made) and list(made) != genes:
            raise TypeError(f"{advice} unchanged, got {made!r}. Base its class on list.")
        return made

    def _genes(self, point: Any) -> Any:
        if not isinstance(point, dict):
            return point.tolist()
        if self._takes_dict:
            return point
        return list(point.values())

    def from_values(self, values: Iterable[Any]) -> list[Any]:
        return [self._individual(self._genes(point)) for point in values]

    def _repair_each(
        self, repair: Callable[..., Any], values: NDArray[Any], nearest: bool
    ) -> list[Any]:
        keywords = keywords_for(repair, nearest)
        individuals = self.from_values(values)
        return [individual_in(repair(each, **keywords), each) for each in individuals]

    def _one_list_for_each_individual(self, values: NDArray[Any]) -> list[Any]:
        """Many lists of genes may make the same individual. The first of them stands for all."""
        with undisturbed():
            individuals = self.from_values(values)
        representatives = []
        for individual, point in zip(individuals, values, strict=True):
            representatives.append(self._first_genes.setdefault(_key_of_genes(individual), point))
        return representatives

    def _to_single_precision(self, values: NDArray[Any]) -> NDArray[Any]:
        """Round as the individuals will, but never across a bound."""
        low, high = self._space.limits
        rounded = np.array([self._genes(point) for point in values], np.float32)
        rounded = np.where(rounded < low, np.nextafter(rounded, np.float32(np.inf)), rounded)
        rounded = np.where(rounded > high, np.nextafter(rounded, np.float32(-np.inf)), rounded)
        return np.clip(rounded, low, high)

    def _are_in_bounds(self, genes: list[Any], individual: Individual) -> bool:
        twin = copy.deepcopy(individual)
        fill(twin, genes)
        if isinstance(twin, set) or len(twin) != len(self._space.variables):
            return True  # these are not the variables, so there is no telling
        try:
            encode(self._space, [twin], "")
        except ValueError:
            return False
        return True


def individual_in(result: Any, individual: Individual) -> Any:
    """Return what an operator made of ``individual``: in place, or returned bare or wrapped."""
    if result is None:
        return individual
    if type(result) in (tuple, list) and len(result) == 1 and hasattr(result[0], "fitness"):
        return result[0]
    return result


def is_plain_class(individual: object) -> bool:
    """Tell whether `creator` made the class, and no ``__init__`` of the user's sees the genes."""
    if not isinstance(individual, type) or individual.__module__ != "deap.creator":
        return False
    modules = [cls.__module__ for cls in individual.__mro__ if "__init__" in vars(cls)]
    return all(module.partition(".")[0] in ("deap", "builtins", "array") for module in modules)


def _require_no_tree_of_numbers(individual: Individual) -> None:
    if isinstance(individual, gp.PrimitiveTree) and not hasattr(individual[0], "arity"):
        raise TypeError(
            "The individuals are trees, which this start would fill with numbers. Write "
            "toolbox.register('population', refined_population, toolbox.individual, "
            "toolbox=toolbox), which uses your own generator and mutation."
        )


def _key_of_genes(individual: Individual) -> Hashable:
    """Beside genes, attributes such as a strategy may be random, and do not make another point."""
    return content_key(individual, but=attributes_of(individual) if contents(individual) else ())


def _is_single_precision(individual: Individual) -> bool:
    if isinstance(individual, array.array):
        return individual.typecode == "f"
    return isinstance(individual, np.ndarray) and individual.dtype == np.float32
