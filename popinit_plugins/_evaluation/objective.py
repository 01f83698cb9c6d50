"""What the scorer needs from a host's way to evaluate."""

from __future__ import annotations

import pickle
import reprlib
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import add_note, warn
from .._space import Points
from .scores import Score

if TYPE_CHECKING:
    from .log import Log
    from .store import Store


class Known(NamedTuple):
    """A point that the user brought."""

    code: Points
    score: Score | None
    source: Any = None
    """The user's own object."""


@dataclass(frozen=True)
class Failure:
    """What stands for the result of a call that raised. It survives the trip from a worker."""

    error: BaseException
    n_points: int = 1
    """How many points the call was given."""

    @property
    def text(self) -> str:
        return f"{type(self.error).__name__}: {self.error}"

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            error = pickle.loads(pickle.dumps(self.error))
        except Exception:
            error = RuntimeError(self.text)
        if frames := traceback.format_tb(self.error.__traceback__):  # pickle drops them
            add_note(error, "In the worker:\n" + "".join(frames).rstrip())
        return Failure, (error, self.n_points)


Receiver = Callable[[int, Score | Failure], bool]
"""Takes a row's number and its result, and answers whether to go on."""


class Objective:
    """A host's way to evaluate. This base class has none, and ``missing`` says how to give one."""

    missing: str = "objective is None. Pass objective=, or use AskTell."
    n_obj: int | None = None
    signs: Points | None = None
    """What the user's objective values are multiplied by so that less is better."""
    streams: bool = True
    """Whether each result is sure to arrive as it finishes, and not with its whole batch."""

    def evaluate(self, codes: Points, receive: Receiver) -> None:
        """Hand ``receive`` each row's result as it finishes, in any order."""
        raise ValueError("A method that calls scorer.score must have evaluates = True.")

    def adopt(self, code: Points, score: Score, *, afresh: bool) -> Score | None:
        """A score from elsewhere with this problem's constraints, or None if they are unknown.

        With ``afresh``, constraints that can be computed apart from the objective are.
        """
        return score

    def attach(self, store: Store, log: Log | None) -> None:
        """Meet the store and the log of the start that is about to begin."""

    def remember(self, code: Points, source: Any) -> None:
        """Note that the user's own object stands behind a point."""


def unmasked(value: Any) -> Any:
    """``value`` with NaN for whatever is masked. NumPy would use the number under the mask."""
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.filled(value.astype(float), np.nan)
    if isinstance(value, (list, tuple)):
        return [item if type(item) is float else unmasked(item) for item in value]
    return value


def warn_of_booleans(constraints: Any) -> None:
    """True is 1, and so a violation, but is easily meant as "satisfied"."""
    values = constraints if isinstance(constraints, (list, tuple)) else [constraints]
    if any(type(v) is bool or getattr(v, "dtype", None) == np.bool_ for v in values):
        warn(
            "A constraint returned True or False. Values at or below 0 are satisfied, so True "
            "counts as violated. Return a number, such as x - limit for x <= limit."
        )


def as_numbers(name: str, value: Any, rows: int | None = None) -> Points:
    """What a user's function returned, as one row of floats, or as ``rows`` of them."""
    try:
        array = np.array(unmasked(value))
        numeric = value is not None and array.dtype.kind in "biufO"
        array = array.astype(float) if numeric else array
    except (TypeError, ValueError):
        numeric = False
    if numeric and rows is None and array.ndim <= 1:
        return array.ravel()
    if numeric and array.ndim in (1, 2) and len(array) == rows:
        return array.reshape(len(array), -1)
    wanted = "a number or a flat sequence of numbers for a point"
    if rows is not None:
        wanted = f"shape ({rows},) or ({rows}, k) for {rows} points, as vectorized=True"
    got = f"shape {array.shape}" if numeric else reprlib.repr(value)
    raise ValueError(f"{name} must return {wanted}, got {got}.")
