"""Checks of arguments and sizes, and warnings. An error gives the requirement and what it got."""

from __future__ import annotations

import math
import numbers
import sys
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

VERSION = "0.5.0"

MAX_VARIABLES = 10**6
MAX_POINTS = 10**7
"""Most members of a population, and most points of a pool."""
MAX_VALUES = 10**9
"""Most numbers in one array that is held whole: 8 GB."""
MAX_POPULATION_VALUES = 250_000_000
"""Most numbers in a population, of which a start holds several copies."""
MAX_WORK = 2 * 10**10
"""Most numbers in all the points that one start evaluates."""


def is_number(value: object) -> bool:
    return isinstance(value, (float, int, numbers.Real)) and not isinstance(value, bool)


def require_integer(name: str, value: Any, *, at_least: int = 1) -> None:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer of at least {at_least}, got {value!r}.")
    if int(value) < at_least:
        raise ValueError(f"{name} must be an integer of at least {at_least}, got {value}.")


def require_fraction(name: str, value: Any, *, zero: bool = False) -> None:
    interval = "from 0 to 1" if zero else "above 0 and at most 1"
    wanted = f"{name} must be a number {interval}"
    if not is_number(value):
        raise TypeError(f"{wanted}, got {value!r}.")
    if not (0 < value <= 1 or (zero and value == 0)):
        raise ValueError(f"{wanted}, got {value}.")


def require_one_of(name: str, value: object, options: Collection[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}.")


def require_flag(name: str, value: object) -> None:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, got {value!r}.")


def require_callable(name: str, value: object) -> None:
    """Accept a callable or None."""
    if value is None or callable(value):
        return
    message = f"{name} must be callable, got {value!r}."
    parts = value if isinstance(value, (list, tuple)) else [value]
    if any(hasattr(part, "lb") or isinstance(part, dict) for part in parts):
        message += " SciPy's constraints go in repair=Rules(bounds, constraint)."
    raise TypeError(message)


def require_within_limit(what: str, amount: int, unit: str, limit: int, advice: str) -> None:
    """Refuse a size before anything of that size is allocated."""
    if amount > limit:
        shown = f"{amount:,}" if amount < 10**24 else f"about 1e{math.log10(amount):.0f}"
        raise ValueError(f"{what} needs {shown} {unit}, but the limit is {limit:,}. {advice}")


def counted(n: int, noun: str) -> str:
    """Return "1 row" or "2,000 rows"."""
    return f"1 {noun}" if n == 1 else f"{n:,} {noun}s"


def printable(name: Any) -> str:
    """Return a user's text on one line, with control characters spelt out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(name))


def warn(message: str) -> None:
    """Warn at the first caller outside this package."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(str(__package__)):
        frame = frame.f_back
        level += 1
    warnings.warn(message, stacklevel=level)


def add_note(error: BaseException, note: str) -> None:
    """Add a line to the message that Python prints, and leave the error's class as it is."""
    if sys.version_info >= (3, 11):
        error.add_note(note)
    elif len(error.args) == 1 and isinstance(error.args[0], str):
        error.args = (f"{error.args[0]}\n{note}",)
    else:
        warn(note)


def as_generator(rng: Any) -> np.random.Generator:
    if isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(2**31, size=4))
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a non-negative integer, a numpy Generator or None, got {rng!r}."
        ) from None
