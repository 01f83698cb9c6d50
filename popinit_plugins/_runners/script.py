"""The functions, classes and globals of the user's script, as a worker needs them.

A worker has its own copy of the script, which may be out of date: a notebook redefines a function,
or the program changes a constant between two generations. A worker that used it in silence would
give scores for the old one. So each batch carries a digest of every definition and every value that
its calls lead to, and a worker compares those with its own.
"""

from __future__ import annotations

import inspect
import io
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from enum import EnumMeta
from functools import cached_property, lru_cache
from hashlib import sha256
from types import FunctionType
from typing import Any

import cloudpickle

from .._content.definitions import definition_of, members_of
from .._content.digest import SCRIPT, content_digest

_ABSENT = object()

_up_to_date: dict[str, str] = {}
"""In a worker, the digest that each name was last found or made to have. The worker's own calls
may change a value after that, as when they load a simulator."""


def key_of(content: bytes) -> str:
    return sha256(content).hexdigest()[:32]


def by_reference(value: Any, definitions: list[Any]) -> bytes:
    """Pickle ``value``, and add the script's functions and classes in it to ``definitions``."""
    content = io.BytesIO()
    _ByReference(content, definitions).dump(value)
    return content.getvalue()


def by_value(value: Any) -> bytes:
    """Pickle ``value`` so that a worker needs nothing of the script."""
    content = io.BytesIO()
    _ByValue(content).dump(value)
    return content.getvalue()


class _ByValue(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # cloudpickle would name a cached function, and the worker's may be an older one.
        if _is_cache(value) and value.__module__ in SCRIPT:
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


class _ByReference(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, definitions: list[Any]) -> None:
        super().__init__(file)
        self._definitions = definitions

    def reducer_override(self, value: Any) -> Any:
        if _is_defined_in_script(value):
            self._definitions.append(value)
            return NotImplemented  # pickle's own way
        return super().reducer_override(value)


def _is_cache(value: Any) -> bool:
    """A cache around a function is no function, but is pickled by its name too."""
    return hasattr(type(value), "cache_info") and hasattr(value, "__wrapped__")


def _is_defined_in_script(value: Any) -> bool:
    if not (_is_cache(value) or isinstance(value, (type, FunctionType))):
        return False
    return value.__module__ in SCRIPT and _in_script(value.__qualname__) is value


def _in_script(dotted_name: str) -> Any:
    found: Any = sys.modules["__main__"]
    for name in dotted_name.split("."):
        found = getattr(found, name, _ABSENT)
    return found


@dataclass
class ScriptState:
    """Digests of what some calls need of the script, by dotted name."""

    definitions: dict[str, str] = field(default_factory=dict)
    """Of the functions and classes."""
    values: dict[str, str] = field(default_factory=dict)
    """Of the globals that these name, and of the data on classes and functions. Each is the key of
    a pickle."""
    unsendable: dict[str, str] = field(default_factory=dict)
    """Of what can be seen of the values that cannot be pickled."""

    # These run in a worker.

    def has_definitions(self) -> bool:
        """Tell whether this worker's script has the same code."""
        for name, digest in self.definitions.items():
            if _up_to_date.get(name) != digest:
                definition = _in_script(name)
                if definition is _ABSENT or _digest_of(definition) != digest:
                    return False
                _up_to_date[name] = digest
        return True

    def stale_values(self) -> dict[str, str]:
        """Return the part of `values` that this worker must be sent."""
        for name, key in self.values.items():
            if name not in _up_to_date:
                with suppress(Exception):
                    if key_of(by_reference(self._value_of(name), [])) == key:
                        _up_to_date[name] = key
        return {name: key for name, key in self.values.items() if _up_to_date.get(name) != key}

    def stale_unsendable(self) -> list[str]:
        for name, digest in self.unsendable.items():
            if name not in _up_to_date:
                is_same = content_digest(self._value_of(name), of_what_shows=True) == digest
                _up_to_date[name] = digest if is_same else ""
        return [name for name, digest in self.unsendable.items() if _up_to_date[name] != digest]

    def install(self, name: str, content: bytes) -> None:
        value = cloudpickle.loads(content)
        owner, _, attribute = name.rpartition(".")
        if owner:
            setattr(_in_script(owner), attribute, value)
        else:
            for namespace in self._namespaces():
                namespace[name] = value
        _up_to_date[name] = self.values[name]

    def _value_of(self, name: str) -> Any:
        owner, _, attribute = name.rpartition(".")
        namespace = vars(_in_script(owner)) if owner else self._namespaces()[-1]
        return namespace.get(attribute, _ABSENT)

    def _namespaces(self) -> list[dict[str, Any]]:
        """A worker that was not forked runs the script's code in a namespace of its own."""
        namespaces = [vars(sys.modules["__main__"])]
        for name in self.definitions:
            namespaces += [each.__globals__ for each in _functions_in(_in_script(name))]
        return [each for each in namespaces if each["__name__"] in SCRIPT]


def state_for(definitions: Iterable[Any]) -> tuple[ScriptState, dict[str, bytes]]:
    """Return the state that ``definitions`` and all that they lead to need, and its pickles."""
    state = ScriptState()
    pickles = {}
    to_visit = list(definitions)
    while to_visit:
        definition = to_visit.pop()
        if definition.__qualname__ in state.definitions:
            continue
        state.definitions[definition.__qualname__] = _digest_of(definition)
        to_visit += _definitions_held_by(definition)
        for name, value in _values_of(definition):
            if name in state.values or name in state.unsendable:
                continue
            if _is_defined_in_script(value) and value.__qualname__ == name:
                to_visit.append(value)
                continue
            try:
                content = by_reference(value, to_visit)
            except Exception:
                state.unsendable[name] = content_digest(value, of_what_shows=True)
                to_visit += filter(_is_defined_in_script, [type(value)])
            else:
                state.values[name] = key_of(content)
                pickles[state.values[name]] = content
    return state, pickles


def names_used_by(function: Any) -> set[str]:
    """Return the script's values that a function or what it calls may set."""
    names: set[str] = set()
    definitions: list[Any] = []
    with suppress(Exception):
        by_reference(function, definitions)
    state, _ = state_for(definitions)
    for name in state.definitions:
        # A global that only the function creates is not in the state.
        for each in _functions_in(_in_script(name)):
            names |= definition_of(each).names
    return names | state.values.keys() | state.unsendable.keys()


def _functions_in(definition: Any) -> list[FunctionType]:
    """Return a function, or the methods of a class, and whatever their decorators have wrapped."""
    to_visit = (
        list(members_of(definition).values()) if inspect.isclass(definition) else [definition]
    )
    functions: list[FunctionType] = []
    while to_visit:
        member = to_visit.pop()
        if isinstance(member, FunctionType) and member not in functions:
            functions.append(member)
            to_visit += definition_of(member).closure.values()
        elif _is_cache(member):
            to_visit.append(member.__wrapped__)
        elif isinstance(member, cached_property):
            to_visit.append(member.func)
    return functions


def _is_code(member: Any) -> bool:
    return isinstance(member, FunctionType) or hasattr(type(member), "__get__")


def _values_of(definition: Any) -> Iterator[tuple[str, Any]]:
    """Yield the globals that a definition names, and the data that is set on it."""
    for function in _functions_in(definition):
        if function.__globals__.get("__name__") in SCRIPT:
            named = definition_of(function).globals
            yield from ((name, named[name]) for name in named if not name.startswith("__"))
    if isinstance(definition, EnumMeta):  # its members cannot be set, so its digest has them
        return
    for name, value in vars(definition).items():
        is_pythons = name.startswith("__") or name in ("_abc_impl", "cache_parameters")
        if not (is_pythons or _is_code(value)):
            yield f"{definition.__qualname__}.{name}", value


def _definitions_held_by(definition: Any) -> list[Any]:
    """Return the script's definitions among a class's bases, or in defaults and closures."""
    held: list[Any] = list(filter(_is_defined_in_script, getattr(definition, "__bases__", ())))
    for function in _functions_in(definition):
        _, defaults, keyword_defaults, closure = definition_of(function).own_parts
        for value in [*defaults, *keyword_defaults.values(), *closure.values()]:
            if _is_defined_in_script(value):
                held.append(value)
            elif not isinstance(value, FunctionType):
                with suppress(Exception):
                    by_reference(value, held)
    return held


def _digest_of(definition: Any) -> str:
    """Return a text that changes with a definition's code, its defaults and its closures."""
    parts: list[Any] = [definition_of(each).own_parts for each in _functions_in(definition)]
    if inspect.isclass(definition):
        parts.append(definition.__mro__)
    if isinstance(definition, EnumMeta):
        members: Any = definition.__members__
        parts.append({name: member.value for name, member in members.items()})
    return content_digest(parts, of_what_shows=True)
