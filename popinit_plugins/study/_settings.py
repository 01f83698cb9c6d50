"""A study's settings as flat text, so that a journal can tell whether it belongs to them."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import inspect
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from .. import Method
from .._content.definitions import definition_of, rebound_by
from .._log.as_json import digest
from ._arguments import sampling_option
from ._data import digests

_DEPTH = 5
_PROBLEM_FIELDS = {"n_var", "n_obj", "n_ieq_constr", "n_eq_constr", "xl", "xu", "vtype", "vars"}
_NO_BEARING = {"callback", "display", "elementwise_runner", "output", "termination", "verbose"}
_PLAIN = (type(None), bool, int, float, str, np.generic)


def describe(value: Any, path: str, depth: int = _DEPTH) -> Iterator[tuple[str, str]]:
    """Yield (path, text) for all that can be seen to define ``value``, the same in any process."""
    text, parts = _text_and_parts(value)
    yield path, text
    if depth > 0:
        for key, part in parts.items():
            yield from describe(part, f"{path}.{key}", depth - 1)


def _text_and_parts(value: Any) -> tuple[str, Mapping[Any, Any]]:
    if isinstance(value, np.generic):
        return repr(value.item()), {}
    if isinstance(value, _PLAIN):
        return repr(value), {}
    if isinstance(value, np.ndarray) and value.dtype != object:
        content = hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()[:12]
        return f"array {value.shape} {content}", {}
    if isinstance(value, Method) and dataclasses.is_dataclass(value):
        return value.label, {}
    if isinstance(value, Mapping):
        return f"{len(value)} items", value
    if isinstance(value, (list, tuple)):
        return f"{len(value)} items", dict(enumerate(value))
    if isinstance(value, functools.partial):
        return "partial", {"func": value.func, "args": value.args, **value.keywords}
    if inspect.isfunction(value):
        return value.__qualname__, _constants(value)
    if hasattr(value, "__qualname__"):
        return value.__qualname__, {}
    return type(value).__name__, _attributes(value)


def _constants(function: Any) -> dict[str, Any]:
    """Return what a function captures and defaults to, but not a count or a log of its calls."""
    definition = definition_of(function)
    assigned = rebound_by(function)
    given: dict[Any, Any] = dict(definition.closure)
    given.update(enumerate(definition.defaults))
    return {
        str(name): value
        for name, value in given.items()
        if isinstance(value, (*_PLAIN, np.ndarray)) and name not in assigned
    }


def _attributes(instance: Any) -> dict[str, Any]:
    """Return the attributes that define an object."""
    attributes = getattr(instance, "__dict__", {})
    attributes = {name: value for name, value in attributes.items() if name not in _NO_BEARING}
    is_pymoos = any("pymoo." in cls.__module__ for cls in type(instance).__mro__)
    if is_pymoos and not isinstance(instance, Problem):
        return attributes  # an algorithm or an operator that has not run holds only settings

    # Anything else may also keep counters and caches.
    arguments = set(inspect.signature(type(instance).__init__).parameters)
    return {
        name: value for name, value in attributes.items() if _is_setting(name, value, arguments)
    }


def _is_setting(name: str, value: Any, constructor_arguments: set[str]) -> bool:
    if name in _PROBLEM_FIELDS or isinstance(value, (np.ndarray, Problem)):
        return True
    if isinstance(value, list):  # only a list of functions is sure not to be a record of calls
        return bool(value) and all(map(callable, value))
    return name in constructor_arguments and not isinstance(value, dict)


def describe_method(start: Any, name: str) -> dict[str, str]:
    """Return a start's settings by path, with digests of the solutions and bounds that it holds."""
    path = f"methods.{name}"
    settings = dict(describe(start, path, _DEPTH - 1))
    for option in ("include", "history", "related", "bounds"):
        value = sampling_option(start, option)
        if value is not None:
            settings[f"{path}.{option}"] = f"data {digest(digests(value))}"
    return settings
