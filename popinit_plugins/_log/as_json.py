"""Values as plain JSON, and back. Reading builds numbers, text and containers, and runs no code."""

from __future__ import annotations

import math
from hashlib import sha256
from typing import Any

import numpy as np

_ARRAY_KINDS = "biufU"
"""NumPy's letters for booleans, integers, floats and text."""
_DEEPEST = 100
"""What is nested much deeper could be written, but Python could neither read nor copy it."""
_CONTAINERS: dict[str, type] = {"tuple": tuple, "set": set, "dict": dict}


def floats_to_json(values: Any) -> list[Any]:
    """Return a list of floats, with NaN and infinities as text, since JSON has neither."""
    return [x if math.isfinite(x) else repr(x) for x in np.asarray(values, float).tolist()]


def to_json(value: Any, depth: int = _DEEPEST) -> Any:
    """Return ``value`` in a form that `from_json` restores, or raise a TypeError."""
    if depth < 0:
        raise TypeError(f"it is nested over {_DEEPEST} deep")
    if isinstance(value, (np.ndarray, np.generic)) and value.dtype.kind in _ARRAY_KINDS:
        return _array_to_json(value)
    if value is None or type(value) in (bool, int, str):
        return value
    if type(value) is float:
        return value if math.isfinite(value) else {"float": repr(value)}
    if type(value) is list:
        return [to_json(item, depth - 1) for item in value]
    if type(value) in (tuple, set):
        return {type(value).__name__: [to_json(item, depth - 1) for item in value]}
    if type(value) is dict:
        return {"dict": [to_json(list(pair), depth) for pair in value.items()]}
    raise TypeError(type(value).__name__)


def from_json(value: Any) -> Any:
    if isinstance(value, list):
        return [from_json(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return _array_from_json(value)
    ((kind, content),) = value.items()
    if kind == "float":
        return float(content)
    return _CONTAINERS[kind](from_json(content))


def _array_to_json(value: Any) -> dict[str, Any]:
    if value.dtype.kind == "f":
        items = floats_to_json(value.ravel())
    else:
        items = value.ravel().tolist()
    shape = list(value.shape) if isinstance(value, np.ndarray) else None
    return {"array": items, "dtype": value.dtype.str, "shape": shape}


def _array_from_json(value: dict[str, Any]) -> Any:
    dtype = np.dtype(value["dtype"])
    if dtype.kind not in _ARRAY_KINDS:
        raise TypeError(f"an array of {dtype}")
    # Text gets the width that it needs, and not the width that the file asks for.
    items = np.array(value["array"], str if dtype.kind == "U" else dtype)
    is_scalar = value["shape"] is None
    if is_scalar:
        return items[0]
    return items.reshape(value["shape"])


def digest(value: Any) -> str:
    """Return a short text that stands for some bytes, or for the ``repr`` of any other value."""
    content = value if isinstance(value, bytes) else repr(value).encode()
    return sha256(content).hexdigest()[:24]
