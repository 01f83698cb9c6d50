"""A study's settings as flat text, so that a journal can tell whether it belongs to them."""

from __future__ import annotations

import dataclasses
import dis
import functools
import hashlib
import inspect
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from .. import Method

_DEPTH = 5
_PROBLEM_FIELDS = {"n_var", "n_obj", "n_ieq_constr", "n_eq_constr", "xl", "xu", "vtype", "vars"}
_NO_BEARING = {"callback", "display", "elementwise_runner", "output", "termination", "verbose"}
_PLAIN = (type(None), bool, int, float, str, np.generic)


def describe(value: Any, path: str, depth: int = _DEPTH) -> Iterator[tuple[str, str]]:
    """(path, text) for all that can be seen to define ``value``, the same in any process."""
    parts: Mapping[Any, Any] = {}
    if isinstance(value, _PLAIN):
        text = repr(value.item() if isinstance(value, np.generic) else value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        digest = hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()[:12]
        text = f"array {value.shape} {digest}"
    elif isinstance(value, Method) and dataclasses.is_dataclass(value):
        text = value.label
    elif isinstance(value, (list, tuple, Mapping)):
        text = f"{len(value)} items"
        parts = value if isinstance(value, Mapping) else dict(enumerate(value))
    elif isinstance(value, functools.partial):
        text, parts = "partial", {"func": value.func, "args": value.args, **value.keywords}
    elif inspect.isfunction(value):
        text = value.__qualname__
        parts = _constants(value)
    elif hasattr(value, "__qualname__"):
        text = value.__qualname__
    else:
        text = type(value).__name__
        parts = {k: v for k, v in getattr(value, "__dict__", {}).items() if k not in _NO_BEARING}
        if isinstance(value, Problem) or not any(
            "pymoo." in c.__module__ for c in type(value).__mro__
        ):
            parts = _defining(value, parts)
    yield path, text
    for key, part in parts.items() if depth else ():
        yield from describe(part, f"{path}.{key}", depth - 1)


def _constants(function: Any) -> dict[str, Any]:
    """What a function captures and defaults to, but not a count or a log of its calls."""
    assigned = {op.argval for op in dis.get_instructions(function) if op.opname == "STORE_DEREF"}
    given: dict[Any, Any] = {
        **inspect.getclosurevars(function).nonlocals,
        **dict(enumerate(function.__defaults__ or ())),
    }
    return {
        str(name): value
        for name, value in given.items()
        if isinstance(value, (*_PLAIN, np.ndarray)) and name not in assigned
    }


def _defining(instance: Any, attributes: Mapping[str, Any]) -> dict[str, Any]:
    """An object's constructor arguments and arrays, but not the counters and caches it may keep."""
    arguments = set(inspect.signature(type(instance).__init__).parameters)
    return {
        name: value
        for name, value in attributes.items()
        if name in _PROBLEM_FIELDS
        or isinstance(value, (np.ndarray, Problem))
        or (name in arguments and not isinstance(value, (list, dict)))
        or (isinstance(value, list) and value and all(map(callable, value)))
    }
