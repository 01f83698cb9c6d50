"""The one description of a function or a class. Each user of it takes the parts that it needs."""

from __future__ import annotations

import dis
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any, NamedTuple


class Definition(NamedTuple):
    """All that decides what a function computes."""

    code: tuple[Any, ...]
    """Its instructions, names and constants, but not where it stands in its file."""
    defaults: tuple[Any, ...]
    keyword_defaults: dict[str, Any]
    closure: dict[str, Any]
    """The variables of enclosing functions that it uses."""
    names: frozenset[str]
    """The globals and attributes that its code mentions."""
    globals: dict[str, Any]
    """Those of the names that its module has."""

    @property
    def own_parts(self) -> tuple[Any, ...]:
        """What the function carries with it, unlike its globals."""
        return self.code, self.defaults, self.keyword_defaults, self.closure


def definition_of(function: FunctionType) -> Definition:
    closure = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # a cell may be empty
            # `super()` makes a method hold its own class.
            closure[name] = None if name == "__class__" else cell.cell_contents

    names = frozenset(name for code in _all_code_in(function.__code__) for name in code.co_names)
    module = function.__globals__
    return Definition(
        _without_places(function.__code__),
        function.__defaults__ or (),
        function.__kwdefaults__ or {},
        closure,
        names,
        {name: module[name] for name in sorted(names & module.keys())},
    )


def rebound_by(function: FunctionType) -> set[str]:
    """Return the variables of its closure that a function assigns to, as a counter of calls."""
    instructions = dis.get_instructions(function)
    return {step.argval for step in instructions if step.opname == "STORE_DEREF"}


def _all_code_in(code: CodeType) -> Iterator[CodeType]:
    """Yield ``code``, and that of its inner functions and comprehensions."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _all_code_in(constant)


def _without_places(code: CodeType) -> tuple[Any, ...]:
    constants = [_without_places(c) if isinstance(c, CodeType) else c for c in code.co_consts]
    return code.co_code, code.co_names, code.co_varnames, tuple(constants)


def members_of(cls: type) -> dict[str, Any]:
    """Return what a class itself defines, with each method or property as its plain function."""
    members = {}
    for name, member in vars(cls).items():
        if hasattr(member, "__func__"):  # a static method or a class method
            members[name] = member.__func__
        else:
            members[name] = getattr(member, "fget", member)
    return members
