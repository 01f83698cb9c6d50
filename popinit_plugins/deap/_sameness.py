"""Telling whether two functions would give the same scores."""

from __future__ import annotations

import types
from functools import partial
from typing import Any

_DEPTH = 6
_PLAIN = (int, float, str, bytes, type(None))


def are_the_same(a: Any, b: Any, depth: int = _DEPTH) -> bool:
    """Tell whether two functions have the same code, and the same values bound to it.

    A decorator such as ``DeltaPenalty`` gives every function the same code, so its closure counts.
    """
    if a is b:
        return True
    if type(a) is not type(b) or depth == 0:
        return False
    if isinstance(a, (*_PLAIN, types.CodeType)):
        return bool(a == b)
    parts_of_a = _parts_of(a)
    parts_of_b = _parts_of(b)
    if parts_of_a is None or parts_of_b is None or len(parts_of_a) != len(parts_of_b):
        return False
    return all(are_the_same(x, y, depth - 1) for x, y in zip(parts_of_a, parts_of_b, strict=True))


def _parts_of(value: Any) -> list[Any] | None:
    if isinstance(value, partial):
        return [value.func, *value.args, *value.keywords, *value.keywords.values()]
    if isinstance(value, types.FunctionType):
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, *(value.__defaults__ or ()), *closure]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, (tuple, list)):
        return list(value)
    if callable(value) and hasattr(value, "__dict__") and not isinstance(value, type):
        return [*vars(value), *vars(value).values()]
    return None
