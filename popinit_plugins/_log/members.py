"""How a host's members are written in a log, where no space describes them."""

from __future__ import annotations

import array
import math
import pickle
import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .._content.digest import Unreadable, attributes_of, content_digest, items_of
from .as_json import digest

GENES = "(genes)"
"""Among names of attributes, this stands for the point itself."""
UNREADABLE = "unreadable"
"""In place of a digest. Such points are told apart only by how they print."""

_JSON_TYPES = frozenset({type(None), bool, int, float, str})
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


class _ShowsAnAddress(Exception):
    """A value prints its place in memory, which is another in each process."""


def plain_point(value: Any) -> Any:
    """Return a host's point as JSON. A part that JSON cannot hold is written as it prints."""
    if _is_array_of_numbers(value) and np.isfinite(value).all():
        return value.tolist()
    try:
        return _as_json(value, _lasting_repr)
    except _ShowsAnAddress:
        if contents_of(value, {}).get(GENES) == UNREADABLE:
            raise TypeError(
                f"log= must be able to tell points apart, but {value!r:.200} shows neither its "
                "content nor its values. Give that class a __repr__ that tells its values apart."
            ) from None
        return _as_json(value, text_of)


def _is_array_of_numbers(value: Any) -> bool:
    return type(value) is np.ndarray and value.dtype.char in "?bhilqBHILQefd"


def text_of(value: Any) -> str:
    """Return how a value prints, but for any address in memory."""
    return _ADDRESS.sub("", repr(value))


def _lasting_repr(value: Any) -> str:
    text = repr(value)
    if _ADDRESS.search(text):
        raise _ShowsAnAddress
    return text


def _as_json(value: Any, as_text: Callable[[Any], str]) -> Any:
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if value is None or type(value) in (bool, int, str):
        return value
    if type(value) is float:
        return value if math.isfinite(value) else repr(value)
    if isinstance(value, Mapping):
        return {str(name): _as_json(item, as_text) for name, item in value.items()}
    if isinstance(value, (set, frozenset)):
        return sorted((_as_json(item, as_text) for item in value), key=repr)
    if not isinstance(value, (list, tuple, array.array)):
        return as_text(value)
    try:
        return [_as_json(item, as_text) for item in value]
    except _ShowsAnAddress:
        kind: Any = type(value)
        if kind.__str__ is object.__str__:
            raise
        return str(value)  # such as the formula of a tree


def plain_attribute(value: Any) -> Any:
    """Return what an individual carries as JSON."""
    try:
        return _as_json(value, _lasting_repr)
    except (_ShowsAnAddress, RecursionError):
        with suppress(Exception):  # this is the form in which released logs hold it
            return digest(pickle.dumps(value))
        return type(value).__name__


def contents_of(genes: Any, attributes: Mapping[str, Any]) -> dict[str, str]:
    """Return digests of what JSON does not show of a point and of each of its attributes.

    Numbers stay out of them, since those are matched also if they were rounded differently.
    """
    contents: dict[str, str] = {}
    if _is_array_of_numbers(genes) and not attributes:  # the usual case, quickly
        return contents
    for name, value in {GENES: genes, **attributes}.items():
        try:
            parts = list(_unwritten_parts(value, with_attributes=name != GENES or not attributes))
        except RecursionError:  # it holds itself
            parts = [value]
        if parts:
            contents[name] = digest_or_mark(parts)
    return contents


def is_written_whole(value: Any) -> bool:
    """Tell whether a log holds all of such a point."""
    return not contents_of(value, attributes_of(value))


def digest_or_mark(parts: list[Any]) -> str:
    try:
        return content_digest(parts)
    except Unreadable:
        return UNREADABLE


def _unwritten_parts(value: Any, *, with_attributes: bool = True) -> Iterator[Any]:
    """Yield the parts of a point that `plain_point` writes only as they print, or not at all."""
    if isinstance(value, np.generic) or type(value) in _JSON_TYPES:
        return
    items: Any
    if isinstance(value, np.ndarray):
        items = value.flat if value.dtype == object else ()
    elif isinstance(value, (list, tuple, array.array)):
        items = value
        if items_of(value) is not value:  # the host has a quicker form for the whole
            yield items_of(value)
            items = ()
    elif isinstance(value, Mapping) and len(set(map(str, value))) == len(value):
        other_keys = [key for key in value if not isinstance(key, str)]
        if other_keys:
            yield set(other_keys)
        items = [value[key] for key in sorted(value, key=str)]
    elif isinstance(value, (set, frozenset)) and not list(_unwritten_parts(list(value))):
        items = ()
    else:
        yield value
        return

    if with_attributes and attributes_of(value):
        yield attributes_of(value)
    for item in items:
        if type(item) not in _JSON_TYPES:
            yield from _unwritten_parts(item)


def point_key(point: Any) -> Hashable:
    """Return a key that is equal for equal JSON points. 1 is 1.0, but not True."""
    if isinstance(point, list):
        return tuple([x if type(x) is float else point_key(x) for x in point])
    if isinstance(point, dict):
        return frozenset((name, point_key(item)) for name, item in point.items())
    if isinstance(point, bool):
        return ("bool", point)
    return point
