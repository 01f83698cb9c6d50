"""Digests of the data that a problem can reach, so that a journal notices when it changes."""

from __future__ import annotations

import functools
import inspect
import os
import sys
import sysconfig
import tempfile
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from hashlib import sha256
from typing import Any

import numpy as np

from .._content.definitions import definition_of, members_of

_DEPTH = 12
_MOST_ITEMS = 100
"""A collection with more items gets one digest for all of them."""
_LARGEST_FILE = 2**28

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, np.generic)
_USABLE_AS_NAMES = (*_PLAIN, tuple)
_NO_BEARING = {"cache", "callback", "elementwise_runner", "_abc_impl"}
"""Attributes that do not change what a point scores."""
_MACHINERY = {"distributed", "ipyparallel", "joblib", "mpi4py", "ray", "tqdm"}
_MACHINERY |= sys.stdlib_module_names - {"types", "argparse"}
"""Libraries whose objects hold no data. Those two have namespaces in which users keep settings."""
_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def digests(problem: Any) -> dict[str, str]:
    """Digest attributes, class attributes, closures, globals and the files that those name.

    The result has a digest for each dotted path, such as ``problem.table.0``.
    """
    return dict(_walk(problem, "problem", _DEPTH, set()))


def differences(before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    """Return the paths whose data differs, without those that lie below another."""
    all_paths = before.keys() | after.keys()
    changed = {path for path in all_paths if before.get(path) != after.get(path)}
    return sorted(path for path in changed if not is_at_or_below(_parent(path), changed))


def is_at_or_below(path: str, others: set[str]) -> bool:
    while path:
        if path in others:
            return True
        path = _parent(path)
    return False


def _parent(path: str) -> str:
    return path.rpartition(".")[0]


def _digest(data: Any) -> str:
    content = data if isinstance(data, bytes) else repr(data).encode()
    return sha256(content).hexdigest()[:12]


def _walk(value: Any, path: str, depth: int, above: set[int]) -> Iterator[tuple[str, str]]:
    """Yield (path, digest) for ``value`` and all that it holds. ``above`` guards against cycles."""
    if isinstance(value, (*_PLAIN, os.PathLike)):
        yield path, _digest(_content(value))
        return
    if isinstance(value, np.ndarray) and value.dtype != object:
        yield path, _digest((value.shape, _digest(value.tobytes())))
        return
    if depth == 0 or id(value) in above:
        return

    items = _items(value)
    parts = _other_parts(value) if items is None else items
    below: list[tuple[str, str]] = []
    for name, part in parts.items():
        below += _walk(part, f"{path}.{name}", depth - 1, above | {id(value)})

    if len(parts) > _MOST_ITEMS:
        relative = [(name.removeprefix(path), digest) for name, digest in below]
        yield path, _digest(relative)
        return
    if items is not None:  # a collection's size counts too
        yield path, _digest(len(items))
    yield from below


def _content(value: Any) -> Any:
    """Return a plain value, or the content of the file that it names."""
    if isinstance(value, (str, os.PathLike)):
        if os.path.isfile(value) and os.path.getsize(value) <= _LARGEST_FILE:
            with open(value, "rb") as file:
                return file.read()
        if os.path.isdir(value) and os.fspath(value).startswith(tempfile.gettempdir()):
            return "a temporary folder"
    return value.item() if isinstance(value, np.generic) else value


def _items(value: Any) -> Mapping[Any, Any] | None:
    """Return the items of a mapping or a sequence by name or place, and None for anything else."""
    if isinstance(value, Mapping):
        return {
            key if isinstance(key, _USABLE_AS_NAMES) else place: item
            for place, (key, item) in enumerate(value.items())
        }
    if isinstance(value, np.ndarray):
        items = list(value.flat)
    elif isinstance(value, (list, tuple, deque)) or hasattr(value, "typecode"):
        items = list(value)
    else:
        return None
    if all(type(item) in (int, float) for item in items):
        return {"items": repr(items).encode()}
    return dict(enumerate(items))


def _other_parts(value: Any) -> Mapping[Any, Any]:
    """Return what a set, a function, a class, a table or an object holds."""
    if isinstance(value, (set, frozenset)):
        items = (item for item in value if isinstance(item, _USABLE_AS_NAMES))
        return {"items": sorted(map(_digest, items))}
    if isinstance(value, functools.partial):
        return {"func": value.func, "args": value.args, **value.keywords}
    if inspect.ismethod(value):
        return {"self": value.__self__, "function": value.__func__}
    if inspect.isfunction(value):
        return _parts_of_function(value)
    if inspect.isclass(value):
        return _class_attributes([value])
    if hasattr(type(value), "to_numpy"):
        labels = [list(map(str, axis)) for axis in getattr(value, "axes", ())]
        return {"values": value.to_numpy(), "labels": repr(labels).encode()}
    if _library(type(value).__module__) in _MACHINERY or inspect.ismodule(value):
        return {}

    attributes = _class_attributes(type(value).__mro__)
    for name in getattr(value, "__slots__", ()):
        attributes[name] = getattr(value, name, None)
    attributes.update(getattr(value, "__dict__", {}))
    return {name: part for name, part in attributes.items() if name not in _NO_BEARING}


def _library(module: str) -> str:
    return module.partition(".")[0]


def _is_users(module: str) -> bool:
    library = _library(module)
    if library in ("popinit_plugins", "pymoo") or library in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return not file.startswith(_INSTALLED)


def _class_attributes(classes: Sequence[type]) -> dict[str, Any]:
    """Return what the user's own classes define. An earlier class overrides a later one."""
    attributes = {}
    for cls in reversed(classes):
        if not _is_users(cls.__module__):
            continue
        for name, attribute in members_of(cls).items():
            is_special = name.startswith("__") and name != "__call__"
            if not is_special and name not in _NO_BEARING:
                attributes[name] = attribute
    return attributes


def _parts_of_function(function: Any) -> dict[str, Any]:
    """Return a function's defaults and closure, and the globals of one of the user's own."""
    definition = definition_of(function)
    # Journals hold digests of None where a function has no defaults.
    defaults = (definition.defaults or None, definition.keyword_defaults or None)
    parts = {"defaults": defaults, **definition.closure}
    if not _is_users(function.__module__ or ""):
        return parts
    for name, value in definition.globals.items():
        if inspect.ismodule(value) and _is_users(value.__name__):
            value = {key: item for key, item in vars(value).items() if key in definition.names}
        parts[name] = value
    return parts
