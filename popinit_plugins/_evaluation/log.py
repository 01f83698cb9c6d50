"""The evaluation log. docs/expensive.md describes the format.

Resuming is replay: the method runs again from the logged seed, and the log answers for the points
that it holds. A log is a series of *starts*. Only the last is replayed; the others are history.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Sequence
from hashlib import sha256
from typing import Any

import numpy as np
from numpy.random import Generator

from .._checks import VERSION, warn
from .._space import Points, Space, keys_of
from .as_json import PointFormat, floats_to_json, from_json, to_json
from .lines import Format, LineFile
from .objective import Known
from .scores import Score

_FORMAT = Format("log", 1)
_BYTES_A_VALUE = 20
_UNCHANGED = object()


class Diverged(BaseException):
    """The replay has left the path of the logged start. Nothing has been evaluated yet."""


def _digest(key: bytes) -> str:
    return sha256(key).hexdigest()[:24]


def _score(entry: dict[str, Any]) -> Score:
    if "error" in entry:
        return Score(error=str(entry["error"]))
    F, G, H = (np.array(entry.get(name, ()), float) for name in "FGH")
    if not (F.size and F.ndim == G.ndim == H.ndim == 1):
        raise ValueError("scores of the wrong shape")
    return Score(F, G, H, {k: from_json(v) for k, v in entry.get("extra", {}).items()} or None)


class Log:
    """A log, opened for the variables of ``space``. A file that it refuses is left as it was.

    Attributes
    ----------
    history
        The evaluations that are not being replayed.
    """

    def __init__(self, path: Any, space: Space, signs: Points | None, *, write: bool) -> None:
        self._space, self._points = space, PointFormat(space)
        maximised = [] if signs is None else np.flatnonzero(signs < 0).tolist()
        self._header = {"variables": self._points.variables(), "negated": maximised}
        self.history: list[Known] = []
        self._latest: list[Known] = []
        self._pending: dict[bytes, deque[Score]] = {}
        self._repairs: dict[str, Any] = {}
        self._seed: Any = None
        self._asked: str | None = None
        self._dropped: set[str] = set()
        self.file = LineFile(path, _FORMAT, write=write)
        try:
            if self.file.header is not None:
                self._check_header(self.file.header, exactly=write)
                self._read()
        except BaseException:
            self.close()
            raise
        if not write:
            self.history += self._latest

    def close(self) -> None:
        self.file.close()

    def _check_header(self, header: dict[str, Any], exactly: bool) -> None:
        """To be written to, a log must have the same variables; to be read, the same names."""
        stored, ours = header.get("variables"), self._points.variables()
        if not isinstance(stored, dict):
            raise self.file.foreign()
        for name in {**ours, **stored}:
            was, now = stored.get(name, "absent"), ours.get(name, "absent")
            if "absent" in (was, now) or (exactly and was != now):
                label = name if self._points.names is None and name.isdigit() else repr(name)
                raise ValueError(
                    f"The log {self.file.path} is for other variables: variable {label} was "
                    f"{was} and is now {now}. Choose another path. If only ranges or options "
                    "changed, pass this file as history=."
                )
        if header.get("negated", []) != self._header["negated"]:
            raise ValueError(
                f"The log {self.file.path} is from a run that maximised the objectives "
                f"{header.get('negated')}, and this one maximises {self._header['negated']}. "
                "Choose another path."
            )

    def _read(self) -> None:
        for number, entry in self.file.entries:
            try:
                self._read_entry(entry)
            except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError):
                raise ValueError(
                    f"Line {number} of the log {self.file.path} is damaged. Delete that line, "
                    "and at most its evaluation is made again."
                ) from None
        self.file.entries = []
        if self._latest:
            keys = keys_of(np.array([known.code for known in self._latest]))
            for key, known in zip(keys, self._latest, strict=True):
                assert known.score is not None
                self._pending.setdefault(key, deque()).append(known.score)

    def _read_entry(self, entry: dict[str, Any]) -> None:
        self._asked = entry.get("asked")
        if "seed" in entry:
            self._set_aside()
            self._seed = from_json(entry["seed"])
        elif "repair" in entry:
            code = entry.get("x") and np.array(self._points.from_json(entry["x"]))
            self._repairs[entry["repair"]] = code if "x" in entry else _UNCHANGED
        elif self._asked is None:
            self._latest.append(Known(np.array(self._points.from_json(entry["x"])), _score(entry)))

    def _set_aside(self) -> None:
        self.history += self._latest
        self._latest, self._pending, self._repairs, self._asked = [], {}, {}, None

    def resume(self, method: str, rng: Generator, seeded: bool) -> None:
        """Take up the last start. Unless the user chose a seed, ``rng`` returns to its seed."""
        state = rng.bit_generator.state
        same_kind = isinstance(self._seed, dict)
        same_kind = same_kind and self._seed.get("bit_generator") == state["bit_generator"]
        if same_kind and not seeded:
            try:
                rng.bit_generator.state = self._seed
            except (TypeError, ValueError, LookupError, OverflowError):
                raise ValueError(f"The seed in the log {self.file.path} is damaged.") from None
        elif to_json(self._seed) != to_json(state) and not self._latest:
            self.start_afresh(method, rng)

    def start_afresh(self, method: str, rng: Generator) -> None:
        """Begin a new start, for which everything logged so far is history."""
        if self.file.header is None:
            self.file.begin(self._header)
        self._set_aside()
        seed = to_json(rng.bit_generator.state)
        self.file.append({"method": method, "version": VERSION, "seed": seed})

    def replayed(self, key: bytes) -> Score | None:
        """The next logged result for a point."""
        if (scores := self._pending.get(key)) is None:
            return None
        if len(scores) == 1:
            del self._pending[key]
        return scores.popleft()

    def require_replayed(self, but_for: Collection[bytes] = ()) -> None:
        """Results that are still waiting must belong to the batch at hand."""
        if self._pending and not self._pending.keys() <= set(but_for):
            raise Diverged

    def require_room(self, evaluations: int) -> None:
        self.file.require_room(evaluations * _BYTES_A_VALUE * (len(self._space.variables) + 2))

    def write(self, code: Points, score: Score) -> None:
        entry = {"x": self._points.to_json(code)}
        if score.error is not None:
            entry["error"] = score.error
        else:
            for name, values in zip("FGH", score[:3], strict=True):
                if len(values):
                    entry[name] = floats_to_json(values)
            if score.extra:
                entry["extra"] = self._storable(score.extra)
        self._asked = None
        self.file.append(entry)

    def _storable(self, extra: dict[str, Any]) -> dict[str, Any]:
        stored = {}
        for name, value in extra.items():
            try:
                stored[str(name)] = to_json(value)
            except (TypeError, RecursionError) as error:
                if name not in self._dropped:
                    self._dropped.add(name)
                    warn(
                        f"The output {name!r} cannot be logged ({error}), so members that come "
                        "from the log will lack it. Use numbers, text, arrays, lists or dicts."
                    )
        return stored

    def settle_repairs(self, keys: Sequence[bytes], codes: Points, repaired: Points) -> None:
        """Put the logged answers into ``repaired``, and log the others."""
        entries: list[dict[str, Any]] = []
        for name, code, row in zip(map(_digest, keys), codes, repaired, strict=True):
            if name in self._repairs:
                answer = self._repairs[name]
                row[:] = np.nan if answer is None else code if answer is _UNCHANGED else answer
            elif np.array_equal(code, row):
                entries.append({"repair": name})
            else:
                failed = np.isnan(row[0])
                entries.append({"repair": name, "x": None if failed else self._points.to_json(row)})
        if entries:
            self.file.append(*entries)

    def was_asked(self, codes: Points) -> bool:
        """Whether the last thing that happened was that `AskTell` handed out these points."""
        return self._asked == _digest(codes.tobytes())

    def write_asked(self, codes: Points) -> None:
        self._asked = _digest(codes.tobytes())
        self.file.append({"asked": self._asked})
