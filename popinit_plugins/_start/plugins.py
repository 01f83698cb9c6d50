"""What the hosts' plugins have in common: their keyword options, and their help text."""

from __future__ import annotations

import copy
import difflib
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any, TypedDict, TypeVar

from .arrays import are_arrays
from .solutions import flattened, is_result, listed

T = TypeVar("T", bound=Callable[..., Any])


class SharedOptions(TypedDict, total=False):
    bounds: Any
    include: Any
    repair: Any
    on_error: str
    rng: Any
    log: Any
    history: Any
    retries: int
    related: Any


def own_copy(argument: Any, name: str) -> Any:
    """Return a copy to keep for later, which the user cannot change and no call can use up."""
    if isinstance(argument, Iterator):
        argument = listed(argument, name)
    # A Result holds its problem and its workers, and an open file of arrays cannot be copied.
    if is_result(argument):
        argument = flattened(argument)
    elif are_arrays(argument):
        argument = dict(argument)
    elif type(argument) in (list, tuple) and any(map(is_result, argument)):
        return [own_copy(part, name) for part in argument]
    return copy.deepcopy(argument)


def plugin_of(
    method: type, general: Callable[..., Any], example_options: str = ""
) -> Callable[[T], T]:
    """Give a plugin for one method that method's docstring, and ``general``'s options.

    The plugin takes ``**options`` and hands them to ``general``. This spells them out in the
    signature that `help` shows, and refuses others in the plugin's own name. ``example_options``
    are those that the plugin cannot run without.
    """

    def describe(plugin: Any) -> Any:
        name = plugin.__name__
        if isinstance(plugin, type):
            checked = _with_options(vars(plugin)["__init__"], name, general)
            plugin.__init__ = checked  # type: ignore[misc]
        else:
            plugin = _with_options(plugin, name, general)
        plugin.__doc__ = _docstring(name, method, general, example_options)
        return plugin

    return describe


def _with_options(function: Any, name: str, general: Callable[..., Any]) -> Any:
    """Wrap ``function`` so that its ``**options`` are exactly ``general``'s keywords."""
    signature = inspect.signature(function)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    shared = [p for p in inspect.signature(general).parameters.values() if p.kind is p.KEYWORD_ONLY]
    names = [p.name for p in own + shared if p.name != "self"]

    @functools.wraps(function)
    def checked(*args: Any, **keywords: Any) -> Any:
        was_given_a_problem = len(args) > 1 and hasattr(args[1], "n_var")
        if was_given_a_problem:  # pymoo has taken the class for an instance, and called it
            raise TypeError(f"Write sampling={name}(), with the parentheses.")
        for keyword in keywords:
            if keyword not in names:
                raise TypeError(f"{name} has no parameter {keyword!r}. {_hint(keyword, names)}")
        return function(*args, **keywords)

    checked.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    return checked


def _hint(unknown: str, names: list[str]) -> str:
    close = difflib.get_close_matches(unknown, names, 1)
    if close:
        return f"Did you mean {close[0]}?"
    return f"It takes {', '.join(names)}."


def _docstring(name: str, method: type, general: Callable[..., Any], example_options: str) -> str:
    """Join the method's docstring, the general example with this plugin in it, and the options."""
    _, heading, rest = (inspect.getdoc(general) or "").partition("Other Parameters")
    options, _, example = rest.partition("\n\nExamples\n--------\n")
    example = example.replace(">>> from popinit_plugins import Latin\n", "")
    if example_options:
        example = example.replace("Latin()", example_options)
    else:
        example = example.replace(", Latin()", "").replace("Latin()", "")
    example = example.replace(general.__name__, name)
    return f"{inspect.getdoc(method)}\n\n{example}\n\n{heading}{options}"
