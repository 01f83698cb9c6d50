"""Reading a known solution by what a member of the program's own generator is like."""

from __future__ import annotations

from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from .._space.rows import Labelled, is_row
from .._space.values import object_array

MISFIT = (TypeError, ValueError, KeyError)


def is_one_like(example: Any, given: Any) -> bool:
    """Tell one member from a list of them: a list is nested more deeply than a member is."""
    if _is_one_cell(example) and not _is_one_cell(given):  # the cell may be given without its row
        example = example[0]
    if isinstance(example, Mapping):  # a dict is known to be one member before this is asked
        return False
    return _depth(given) <= _depth(example)


def _is_one_cell(value: Any) -> bool:
    """Tell whether it is a row with one object, which is how pymoo holds any member."""
    return isinstance(value, np.ndarray) and value.dtype == object and value.shape == (1,)


def _is_nested(value: Any) -> bool:
    return isinstance(value, (list, tuple, Set, np.ndarray)) or hasattr(value, "typecode")


def _depth(value: Any) -> int:
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.ndim
    if not _is_nested(value):
        return 0
    return 1 + max(map(_depth, value), default=0)


def shaped_like(example: Any, given: Any) -> Any:
    """Return a known solution in the containers that ``example`` has, or raise a `MISFIT`."""
    if isinstance(example, np.ndarray):
        return _as_array_like(example, given)
    if isinstance(example, Mapping):
        if isinstance(given, Labelled):
            return {name: dict(zip(given.labels, given, strict=True))[name] for name in example}
        return dict(given)
    if not _is_nested(example) or type(given) is type(example):
        is_plain_list = type(example) is list and len(example) > 0
        return _items_like(example, given) if is_plain_list else given
    if not is_row(given):
        raise TypeError
    items = _items_like(example, given)
    # A log and a report hold tuples and sets as lists.
    return type(example)(items) if type(example) in (tuple, set, frozenset) else items


def _items_like(example: Any, given: Any) -> list[Any]:
    items = given.tolist() if isinstance(given, np.ndarray) and given.ndim == 1 else list(given)
    examples = list(example)
    if len(set(map(type, examples))) == 1:  # a member may have more or fewer such items
        examples = examples[:1] * len(items)
    if len(examples) != len(items):
        return items
    pairs = zip(examples, items, strict=True)
    return [shaped_like(each, item) if _is_nested(item) else item for each, item in pairs]


def _as_array_like(example: Any, given: Any) -> Any:
    if example.dtype != object:
        values = np.asarray(given)
        if values.shape != example.shape or not (values.astype(example.dtype) == values).all():
            raise ValueError
        return values.astype(example.dtype)
    if _is_one_cell(example) and not _is_one_cell(given) and _depth(given) <= _depth(example[0]):
        given = [given]
    if not is_row(given) or len(given) != len(example):
        raise ValueError
    return object_array(_items_like(example, given))
