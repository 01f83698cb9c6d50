"""How the points of a space are written in a log."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._space import Points, Space
from .._space.orderings import Orderings
from .._space.variables import Binary, Choice, Integer, Real
from .as_json import digest
from .members import digest_or_mark, is_written_whole, text_of

_BYTES_A_VALUE = 20
_OTHER_VALUES_A_LINE = 3
_UNTELLING_TOKEN = re.compile(r" object>| #\d+$")


class PointFormat:
    """Writes the points of one space: as a list, or as a dict if the variables have names."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self._names = None
        if space.names is not None:
            self._names = [str(name) for name in space.names]
            _require_distinct(self._names, space.names)
        self._tokens: dict[int, list[Any]] = {}
        self._whole_types: dict[int, type] = {}
        self._token_choices: dict[int, Choice] = {}
        for j, variable in enumerate(space.variables):
            if j - 1 in self._tokens and variable is space.variables[j - 1]:
                self._tokens[j] = self._tokens[j - 1]
                self._token_choices[j] = self._token_choices[j - 1]
            elif isinstance(variable, Choice):
                self._tokens[j] = tokens_of(variable)
                self._token_choices[j] = Choice(self._tokens[j])
            elif isinstance(variable, Binary):
                self._whole_types[j] = bool
            elif isinstance(variable, Integer):
                self._whole_types[j] = int

    @property
    def n_variables(self) -> int:
        return len(self.space.variables)

    def bytes_for(self, n_evaluations: int) -> int:
        """Return about how much room so many evaluations take in a log."""
        return n_evaluations * (self.n_variables + _OTHER_VALUES_A_LINE) * _BYTES_A_VALUE

    def to_json(self, code: Points) -> Any:
        values = code.tolist()
        for j, whole_type in self._whole_types.items():
            values[j] = whole_type(values[j])
        for j, tokens in self._tokens.items():
            values[j] = tokens[int(values[j])]
        if self._names is None:
            return values
        return dict(zip(self._names, values, strict=True))

    def from_json(self, point: Any) -> list[float]:
        """Return the unchecked code of a point. An unknown option gives -1."""
        if self._names is None or isinstance(point, list):  # DEAP's lists have no names
            values = list(point)
        else:
            values = [point[name] for name in self._names]
        for j, choice in self._token_choices.items():
            position = choice.position(values[j])
            values[j] = -1 if position is None else position
        if len(values) != self.n_variables or isinstance(point, str):
            raise ValueError("a point of another length")
        return [float(value) for value in values]

    def variables(self) -> dict[str, str]:
        """Describe each variable, by its name or number."""
        return {self._label(j): self._description(j) for j in range(self.n_variables)}

    def nameless_options(self) -> dict[str, str]:
        """Return a digest for each choice among objects whose text does not say which is which."""
        digests = {}
        for j, tokens in self._tokens.items():
            choice = self.space.variables[j]
            assert isinstance(choice, Choice)
            if any(map(_is_nameless, choice.options, tokens)):
                digests[self._label(j)] = digest([_traits(option) for option in choice.options])
        return digests

    def option_contents(self) -> dict[str, str]:
        """Return a digest for each option that is a value, and may hold more than it prints.

        An object without ``==`` is left out, since it may well change as it is used.
        """
        contents = {}
        for j, tokens in self._tokens.items():
            choice = self.space.variables[j]
            assert isinstance(choice, Choice)
            if j > 0 and choice is self.space.variables[j - 1]:
                continue
            for option, token in zip(choice.options, tokens, strict=True):
                is_a_value = any("__eq__" in vars(cls) for cls in type(option).__mro__[:-1])
                if is_a_value and not is_written_whole(option):
                    contents[f"{self._label(j)}: {digest(token)}"] = digest_or_mark([option])
        return contents

    def _label(self, j: int) -> str:
        return self._names[j] if self._names else str(j)

    @cached_property
    def _permutation(self) -> str:
        """A short description, since every variable repeats it."""
        assert isinstance(self.space, Orderings)
        permutation = self.space.of
        if permutation.is_from_zero:
            return f"Permutation({permutation.size})"
        tokens = sorted(repr(_token_of(item)) for item in permutation.items)
        return f"Permutation({permutation.size} items with the digest {digest(tokens)})"

    def _description(self, j: int) -> str:
        variable = self.space.variables[j]
        kind = type(variable).__name__
        if isinstance(self.space, Orderings):
            return self._permutation
        if isinstance(variable, Binary):
            return f"{kind}()"
        if isinstance(variable, Choice):
            return f"{kind}({self._tokens[j]})"
        return f"{kind}({_range_of(variable)})"


def _require_distinct(texts: list[str], names: Sequence[Any]) -> None:
    for text, count in Counter(texts).items():
        if count > 1:
            alike = [name for name in names if str(name) == text]
            raise ValueError(
                f"The variables {alike} would have the same name in a log. Rename one."
            )


def _range_of(variable: Real | Integer) -> str:
    number = int if isinstance(variable, Integer) else float
    text = f"{number(variable.low)}, {number(variable.high)}"
    if variable.step:
        text += f", step={number(variable.step)}"
    if variable.log:
        text += ", log=True"
    return text


def tokens_of(choice: Choice) -> list[Any]:
    """Return what stands for each option. Those that would be alike get their position added."""
    tokens = [_token_of(option) for option in choice.options]
    counts = Counter(map(repr, tokens))
    for position, token in enumerate(tokens):
        if counts[repr(token)] > 1:
            tokens[position] = f"{token} #{position}"
    return tokens


def _token_of(option: Any) -> Any:
    """Return the option itself if JSON can hold it, or else text that is alike in any process."""
    if isinstance(option, np.generic):
        option = option.item()
    if option is None or type(option) in (bool, int, str):
        return option
    if type(option) is float and math.isfinite(option):
        return option
    if isinstance(option, (set, frozenset)):
        option = sorted(map(repr, option))
    return text_of(option)


def _is_nameless(option: Any, token: Any) -> bool:
    return type(option) is not str and _UNTELLING_TOKEN.search(str(token)) is not None


def _traits(option: Any) -> list[Any]:
    """Return what can be seen of an object that prints only its class."""
    traits = []
    for name, value in getattr(option, "__dict__", {}).items():
        if not name.startswith("_") and type(value) in (int, float, str):
            traits.append((name, value))
    return sorted(traits)
