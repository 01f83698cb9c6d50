"""What the hosts' plugins have in common: their keyword options, and their help text."""

from __future__ import annotations

import difflib
import functools
import inspect
import re
from collections.abc import Callable
from typing import Any, TypedDict, TypeVar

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


def plugin_of(method: type, general: Callable[..., Any]) -> Callable[[T], T]:
    """Give a plugin for one method that method's docstring, and ``general``'s options.

    The plugin takes ``**options`` and hands them to ``general``. This spells them out in the
    signature that `help` shows, and refuses others in the plugin's own name.
    """

    def describe(plugin: Any) -> Any:
        function: Any = vars(plugin)["__init__"] if isinstance(plugin, type) else plugin
        own = inspect.signature(function)
        *parameters, _ = own.parameters.values()
        shared = inspect.signature(general).parameters.values()
        parameters += [p for p in shared if p.kind is p.KEYWORD_ONLY]
        names = [p.name for p in parameters if p.name != "self"]

        @functools.wraps(function)
        def checked(*args: Any, **keywords: Any) -> Any:
            if len(args) > 1 and hasattr(args[1], "n_var"):  # a host took the class for an instance
                raise TypeError(f"Write sampling={name}(), with the parentheses.")
            for unknown in (key for key in keywords if key not in names):
                close = difflib.get_close_matches(unknown, names, 1)
                hint = f"Did you mean {close[0]}?" if close else f"It takes {', '.join(names)}."
                raise TypeError(f"{name} has no parameter {unknown!r}. {hint}")
            return function(*args, **keywords)

        name, checked.__signature__ = plugin.__name__, own.replace(parameters=parameters)  # type: ignore[attr-defined]
        if isinstance(plugin, type):
            plugin.__init__ = checked  # type: ignore[misc]
        else:
            plugin = checked
        plugin.__doc__ = _docstring(name, method, general)
        return plugin

    return describe


def _docstring(name: str, method: type, general: Callable[..., Any]) -> str:
    """The method's, then the general example with this plugin in its place, then the options."""
    _, heading, rest = (inspect.getdoc(general) or "").partition("Other Parameters")
    options, _, example = rest.partition("\n\nExamples\n--------\n")
    example = re.sub(r">>> from popinit_plugins import Latin\n|(, )?Latin\(\)", "", example)
    example = example.replace(general.__name__, name)
    return f"{inspect.getdoc(method)}\n\n{example}\n\n{heading}{options}"
