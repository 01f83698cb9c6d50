"""Digests of the data that a problem can reach, so that a journal notices when it changes."""

from __future__ import annotations

import functools
import inspect
import os
import sys
import sysconfig
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from hashlib import sha256
from types import CodeType
from typing import Any

import numpy as np

_DEPTH, _MOST_ITEMS, _LARGEST_FILE = 12, 100, 2**28
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, np.generic)
_KEYS = (*_PLAIN, tuple)
_NO_BEARING = {"cache", "callback", "elementwise_runner", "_abc_impl"}
_MACHINERY = {"distributed", "ipyparallel", "joblib", "mpi4py", "ray", "tqdm"}
_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def digests(problem: Any) -> dict[str, str]:
    """By dotted path: attributes, class attributes, closures, globals, and files that they name."""
    return dict(_walk(problem, "problem", _DEPTH, set()))


def differences(before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    """The paths whose data differs, without those that lie below another."""
    changed = {path for path in {**before, **after} if before.get(path) != after.get(path)}
    return sorted(path for path in changed if not is_below(path.rpartition(".")[0], changed))


def is_below(path: str, others: set[str]) -> bool:
    return bool(path) and (path in others or is_below(path.rpartition(".")[0], others))


def _digest(data: Any) -> str:
    return sha256(data if isinstance(data, bytes) else repr(data).encode()).hexdigest()[:12]


def _walk(value: Any, path: str, depth: int, above: set[int]) -> Iterator[tuple[str, str]]:
    if isinstance(value, (*_PLAIN, os.PathLike)):
        yield path, _digest(_plain(value))
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield path, _digest((value.shape, _digest(value.tobytes())))
    elif depth and id(value) not in above:
        parts, sized = _parts(value)
        below = (
            pair
            for name, part in parts.items()
            for pair in _walk(part, f"{path}.{name}", depth - 1, above | {id(value)})
        )
        if len(parts) > _MOST_ITEMS:
            yield path, _digest([(name[len(path) :], digest) for name, digest in below])
            return
        if sized:
            yield path, _digest(len(parts))
        yield from below


def _plain(value: Any) -> Any:
    if isinstance(value, (str, os.PathLike)):
        if os.path.isfile(value) and os.path.getsize(value) <= _LARGEST_FILE:
            with open(value, "rb") as file:
                return file.read()
        if os.path.isdir(value) and os.fspath(value).startswith(tempfile.gettempdir()):
            return "a temporary folder"
    return value.item() if isinstance(value, np.generic) else value


def _parts(value: Any) -> tuple[Mapping[Any, Any], bool]:
    """What ``value`` holds, and whether it is a collection whose size counts too."""
    if isinstance(value, Mapping):
        keys = (key if isinstance(key, _KEYS) else i for i, key in enumerate(value))
        return dict(zip(keys, value.values(), strict=True)), True
    if isinstance(value, (set, frozenset)):
        return {"items": sorted(_digest(x) for x in value if isinstance(x, _KEYS))}, False
    if isinstance(value, (list, tuple, deque, np.ndarray)) or hasattr(value, "typecode"):
        items = list(value.flat if isinstance(value, np.ndarray) else value)
        if all(type(item) in (int, float) for item in items):
            return {"items": repr(items).encode()}, True
        return dict(enumerate(items)), True
    if isinstance(value, functools.partial):
        return {"func": value.func, "args": value.args, **value.keywords}, False
    if inspect.ismethod(value):
        return {"self": value.__self__, "function": value.__func__}, False
    if inspect.isfunction(value):
        return _reached_by(value), False
    if inspect.isclass(value):
        return _class_parts([value]), False
    if hasattr(type(value), "to_numpy"):
        labels = [list(map(str, axis)) for axis in getattr(value, "axes", ())]
        return {"values": value.to_numpy(), "labels": repr(labels).encode()}, False
    library = type(value).__module__.partition(".")[0]
    is_machinery = library in _MACHINERY or library in sys.stdlib_module_names - {
        "types",
        "argparse",
    }
    if is_machinery or inspect.ismodule(value):
        return {}, False
    slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
    held = {**_class_parts(type(value).__mro__), **slots, **getattr(value, "__dict__", {})}
    return {name: part for name, part in held.items() if name not in _NO_BEARING}, False


def _is_users(module: str) -> bool:
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    ours = module.partition(".")[0] in {"popinit_plugins", "pymoo", *sys.stdlib_module_names}
    return not (ours or file.startswith(_INSTALLED))


def _class_parts(classes: Iterable[type]) -> dict[str, Any]:
    return {
        name: getattr(part, "__func__", getattr(part, "fget", part))
        for cls in list(classes)[::-1]
        if _is_users(cls.__module__)
        for name, part in vars(cls).items()
        if name == "__call__" or not (name.startswith("__") or name in _NO_BEARING)
    }


def _reached_by(function: Any) -> dict[str, Any]:
    """A function's closure and defaults; and if it is the user's, the globals that it names."""
    found: dict[str, Any] = {"defaults": (function.__defaults__, function.__kwdefaults__)}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # a cell may be empty
            found[name] = None if name == "__class__" else cell.cell_contents
    codes, names = [function.__code__] * _is_users(function.__module__ or ""), set()
    for code in codes:
        names.update(code.co_names)
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    for name in sorted(names & function.__globals__.keys()):
        found[name] = value = function.__globals__[name]
        if inspect.ismodule(value) and _is_users(value.__name__):
            found[name] = {k: v for k, v in vars(value).items() if k in names}
    return found
