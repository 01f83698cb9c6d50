"""How pickles find their classes.

A pickle names the module of each class in it. New pickles name public modules, which stay where
they are. Those of 0.1.0 name private ones, some of which have moved.
"""

from __future__ import annotations

import importlib
import sys
from typing import Any

_MOVED = {
    "_initialize": ".",
    "_ranking": "._scores",
    "_report": ".",
    "_variables": ".",
}


def publish(module: str, *items: Any) -> None:
    """Have classes and functions say that they belong to the public ``module``."""
    for item in items:
        item.__module__ = module


def register_moved_modules() -> None:
    for old, new in _MOVED.items():
        sys.modules[f"{__package__}.{old}"] = importlib.import_module(new, __package__)
