"""The functions, classes and globals of the user's script, as a worker needs them.

A worker has its own copy of the script, which may be out of date: a notebook redefines a function,
or the program changes a constant between two generations. A worker that used it in silence would
give scores for the old one.
"""

from __future__ import annotations

import inspect
import io
import sys
import types
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import cloudpickle

_NAMES_OF_THE_SCRIPT = ("__main__", "__mp_main__")
_installed: dict[str, int] = {}
"""In a worker, the checksum of each global that was last set from the main process."""


def by_reference(value: Any, definitions: list[Any]) -> bytes:
    """Pickle ``value``, and add the script's functions and classes in it to ``definitions``."""
    content = io.BytesIO()
    _ByReference(content, definitions).dump(value)
    return content.getvalue()


class _ByReference(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, definitions: list[Any]) -> None:
        super().__init__(file)
        self._definitions = definitions

    def reducer_override(self, value: Any) -> Any:
        if _is_defined_in_script(value):
            self._definitions.append(value)
            return NotImplemented  # pickle's own way
        return super().reducer_override(value)


def _is_defined_in_script(value: Any) -> bool:
    if not isinstance(value, (type, types.FunctionType)):
        return False
    return value.__module__ in _NAMES_OF_THE_SCRIPT and _in_script(value.__qualname__) is value


def _in_script(qualified_name: str) -> Any:
    found: Any = sys.modules["__main__"]
    for name in qualified_name.split("."):
        found = getattr(found, name, None)
    return found


@dataclass(frozen=True)
class ScriptState:
    """What some calls need of the script."""

    checksums: dict[str, int]
    """Of the code of each function and class."""
    values: dict[str, bytes]
    """The globals that this code names."""
    outdated: frozenset[str]
    """The globals that a worker must take from here, even if it has them."""

    def install(self) -> bool:
        """Bring this worker's script up to date, or return False if it has other code."""
        for name, checksum in self.checksums.items():
            definition = _in_script(name)
            if definition is None or _checksum_of(definition) != checksum:
                return False
        # A worker that was not forked runs the script's code in a namespace of its own.
        namespaces = [vars(sys.modules["__main__"])]
        for name in self.checksums:
            namespaces += [function.__globals__ for function in _functions_in(_in_script(name))]
        namespaces = [each for each in namespaces if each["__name__"] in _NAMES_OF_THE_SCRIPT]

        for name, content in self.values.items():
            is_needed = name in self.outdated or name not in namespaces[-1]
            if is_needed and _installed.get(name) != zlib.crc32(content):
                value = cloudpickle.loads(content)
                for namespace in namespaces:
                    namespace[name] = value
                _installed[name] = zlib.crc32(content)
        return True


class Script:
    """Follows the script's globals from one batch to the next.

    With ``workers_are_alike``, the workers begin with all that they should have: they are forked,
    or the user's initializer has prepared them. They are then sent only what changes.
    """

    def __init__(self, *, workers_are_alike: bool) -> None:
        self._workers_are_alike = workers_are_alike
        self._first_checksums: dict[str, int] = {}
        self._outdated: set[str] = set()

    def state_for(self, definitions: list[Any]) -> ScriptState:
        """Return the state that ``definitions`` need, and whatever they lead to."""
        script = vars(sys.modules["__main__"])
        checksums: dict[str, int] = {}
        values: dict[str, bytes] = {}
        to_visit = list(definitions)
        while to_visit:
            definition = to_visit.pop()
            if definition.__qualname__ in checksums:
                continue
            checksums[definition.__qualname__] = _checksum_of(definition)
            to_visit += filter(_is_defined_in_script, getattr(definition, "__bases__", ()))
            for name in _names_in(definition):
                if name in script and name not in values and not name.startswith("__"):
                    with suppress(Exception):  # a forked worker has even what cannot be pickled
                        values[name] = by_reference(script[name], to_visit)

        for name, content in values.items():
            checksum = zlib.crc32(content)
            has_changed = self._first_checksums.setdefault(name, checksum) != checksum
            if has_changed or not self._workers_are_alike:
                self._outdated.add(name)
        return ScriptState(checksums, values, frozenset(self._outdated))


def _functions_in(definition: Any) -> Iterator[types.FunctionType]:
    """Yield a function, or the methods of a class, and whatever their decorators have wrapped."""
    members = vars(definition).values() if isinstance(definition, type) else [definition]
    for member in members:
        function = getattr(member, "__func__", getattr(member, "fget", member))
        if isinstance(function, types.FunctionType):
            yield function
            innermost = inspect.unwrap(function)
            if innermost is not function and isinstance(innermost, types.FunctionType):
                yield innermost


def _code_in(definition: Any) -> Iterator[types.CodeType]:
    to_visit = [function.__code__ for function in _functions_in(definition)]
    while to_visit:
        code = to_visit.pop()
        yield code
        to_visit += [each for each in code.co_consts if isinstance(each, types.CodeType)]


def _names_in(definition: Any) -> list[str]:
    return [name for code in _code_in(definition) for name in code.co_names]


def _checksum_of(definition: Any) -> int:
    """Return a number that changes with a definition's code, defaults and class constants."""
    parts: list[Any] = []
    for code in _code_in(definition):
        parts += [code.co_code, code.co_names, *code.co_consts]
    for function in _functions_in(definition):
        parts += function.__defaults__ or ()
    if isinstance(definition, type):
        parts += [value for name, value in vars(definition).items() if not name.startswith("_")]
    plain_parts = [part for part in parts if isinstance(part, (bytes, str, int, float, tuple))]
    return zlib.crc32(repr(plain_parts).encode())
