"""How pickles find their classes.

A pickle names the module of each class in it. Those of public objects name public modules, which
stay where they are. Pickles of 0.1.0 name private ones, some of which have moved.
"""

from __future__ import annotations

import copyreg
import importlib
import pkgutil
import sys
from functools import partial
from typing import Any

_MOVED = {
    "_initialize": ".",
    "_ranking": "._scores",
    "_report": ".",
    "_variables": ".",
}


def publish(module: str, *items: Any) -> None:
    """Have functions, and the instances of classes, pickled under the public ``module``.

    A class keeps its own ``__module__``, since `inspect.getsource` looks for it there.
    """
    for item in items:
        if isinstance(item, type):
            copyreg.pickle(item, partial(_reduce, f"{module}:{item.__name__}"))
        else:
            item.__module__ = module


def _reduce(public_path: str, instance: Any) -> Any:
    """Return the usual recipe for ``instance``, with a path in place of its class."""
    make, arguments, *state_and_items = instance.__reduce_ex__(2)
    if arguments == (type(instance),):
        return _new_instance, (public_path,), *state_and_items
    return make, arguments, *state_and_items


def _new_instance(public_path: str) -> Any:
    """Return a blank instance for pickle to fill. Stored pickles name this function."""
    cls = pkgutil.resolve_name(public_path)
    return cls.__new__(cls)


def register_moved_modules() -> None:
    for old, new in _MOVED.items():
        sys.modules[f"{__package__}.{old}"] = importlib.import_module(new, __package__)
