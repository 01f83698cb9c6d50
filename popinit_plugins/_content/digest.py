"""Telling values apart by their content: items, arrays, slots and attributes, but no fitness."""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from functools import partial, singledispatch
from hashlib import sha256
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .definitions import definition_of

_PLAIN = frozenset({type(None), bool, int, float, complex, str, bytes, range})
_WIDEST = {"i": np.int64, "f": np.float64}
"""An array is the same in a narrower type, if its values are."""
SCRIPT = ("__main__", "__mp_main__")


class Unreadable(Exception):
    """A value holds something that shows no content, such as a lock or an open file."""


def content_digest(value: Any, but: Collection[str] = (), *, of_what_shows: bool = False) -> str:
    """Return a short text that is equal for equal content, in any process.

    ``but`` names attributes of ``value`` itself that do not count. With ``of_what_shows``, a part
    that cannot be read counts only by its class, and nothing is raised.
    """
    try:
        outline = _Outliner(of_what_shows).outline(value, but)
    except Exception as error:
        raise Unreadable(str(error)) from error
    return sha256(ascii(outline).encode()).hexdigest()[:24]


def content_key(value: Any, but: Collection[str] = ()) -> Hashable:
    """Return the digest, or for an unreadable value a key that equals no other."""
    try:
        return content_digest(value, but)
    except Unreadable:
        return object()


def attributes_of(value: Any) -> dict[str, Any]:
    """Return an object's own attributes and slots, without its fitness."""
    attributes = dict(getattr(value, "__dict__", {}))
    for cls in type(value).__mro__:
        if "__slots__" in vars(cls):
            attributes |= _slots_in(value, cls)
    attributes.pop("fitness", None)
    return attributes


def _slots_in(value: Any, cls: type) -> dict[str, Any]:
    # The descriptors have the slots' real names, which differ for private ones.
    names = [name for name, each in vars(cls).items() if type(each).__name__ == "member_descriptor"]
    return {name: getattr(value, name) for name in names if hasattr(value, name)}


@singledispatch
def items_of(sequence: Any) -> Any:
    """Return a sequence's items. A host may register a quicker form for a class of its own."""
    return sequence


class _Outliner:
    def __init__(self, passes_over_unreadable: bool) -> None:
        self._passes_over_unreadable = passes_over_unreadable
        self._holders: list[int] = []

    def outline(self, value: Any, but: Collection[str] = ()) -> Any:
        """Return plain values whose ``repr`` shows all of ``value``."""
        if type(value) in _PLAIN:
            return value
        if isinstance(value, np.generic):
            is_long_double = value.dtype.char in "gG"  # which has no type of Python's
            return repr(value) if is_long_double else self.outline(value.item())
        if isinstance(value, (type, ModuleType)) or _is_known_by_name(value):
            return "named", getattr(value, "__qualname__", value.__name__)
        if id(value) in self._holders:
            return "a holder", len(self._holders) - self._holders.index(id(value))

        self._holders.append(id(value))
        try:
            return _outline_of_parts(value, self.outline, but)
        except Exception:
            if not self._passes_over_unreadable:
                raise
            return "unreadable", type(value).__qualname__
        finally:
            self._holders.pop()


def _is_known_by_name(value: Any) -> bool:
    """Tell whether it is a function that an installed module has under its name."""
    if isinstance(value, np.ufunc):
        return True
    if not isinstance(value, (FunctionType, BuiltinFunctionType)) or value.__module__ in SCRIPT:
        return False
    return getattr(sys.modules.get(value.__module__), value.__name__, None) is value


def _outline_of_parts(value: Any, outline: Callable[[Any], Any], but: Collection[str]) -> Any:
    if isinstance(value, FunctionType):
        return "function", outline(definition_of(value).own_parts)
    if isinstance(value, partial):  # without the name that a toolbox gives it
        return "partial", outline([value.func, value.args, value.keywords])

    items = _outline_of_items(value, outline)
    if type(value) in (list, tuple, dict, set, frozenset, np.ndarray):
        return items
    if items is None:
        # Compiled types show their content only to pickle, and this raises for those that do not.
        recipe = value.__reduce_ex__(4)
        if _says_how_to_pickle(value):
            return outline(_content_in(recipe, but))

    attributes = attributes_of(value)
    counted = [(name, outline(attributes[name])) for name in sorted(attributes) if name not in but]
    return type(value).__qualname__, items, counted


def _outline_of_items(value: Any, outline: Callable[[Any], Any]) -> Any:
    """Return None for a value that is no container."""
    if isinstance(value, np.ndarray):
        return _outline_of_array(value, outline)
    if isinstance(value, (list, tuple)) or hasattr(value, "typecode"):
        items = [each if type(each) in _PLAIN else outline(each) for each in items_of(value)]
        return ("tuple", items) if isinstance(value, tuple) else items
    if isinstance(value, (set, frozenset)):  # its order differs from process to process
        return "set", sorted(ascii(outline(item)) for item in value)
    if isinstance(value, Mapping):
        return "dict", sorted(ascii((outline(key), outline(item))) for key, item in value.items())
    return None


def _outline_of_array(array: Any, outline: Callable[[Any], Any]) -> Any:
    if array.dtype.kind not in "biufc":
        return "array", array.shape, outline(array.tolist())
    dtype = np.promote_types(array.dtype, _WIDEST.get(array.dtype.kind, array.dtype))
    values = np.ascontiguousarray(array, dtype)
    return "array", array.shape, dtype.kind, sha256(values.tobytes()).hexdigest()


def _says_how_to_pickle(value: Any) -> bool:
    ways = {"__reduce__", "__reduce_ex__", "__getstate__", "__getnewargs__", "__getnewargs_ex__"}
    return any(ways & vars(cls).keys() for cls in type(value).__mro__[:-1])


def _content_in(recipe: str | tuple[Any, ...], but: Collection[str]) -> Any:
    """Return what pickle would store of an object, without its fitness."""
    if isinstance(recipe, str):
        return recipe
    make, arguments, *state_and_items = recipe
    parts = [list(part) if isinstance(part, Iterator) else part for part in state_and_items]
    if parts and isinstance(parts[0], dict):
        parts[0] = {name: part for name, part in parts[0].items() if name not in ("fitness", *but)}
    return [make, arguments, *parts]
