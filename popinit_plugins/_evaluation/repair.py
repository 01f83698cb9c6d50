"""Repair that gives the same answer each time it is asked about the same point."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._log.run import RunRecord
from .._runners import unwrapped
from .._space import Mask, Points, Space, keys_of
from .._space.values import decode, in_space, read_rows, require_inside
from .generators import undisturbed

RepairStep = Callable[[NDArray[Any], bool], Any]
"""Takes the values of several points and returns them repaired. The flag says whether a search
wants the nearest valid points, and not points that are spread like members."""

_IN_MEMORY_BYTES = 32 * 2**20


def keywords_for(repair: object, nearest: bool) -> dict[str, bool]:
    """Return the argument ``nearest`` for a repair that takes it, as `Rules` does."""
    takes_it = getattr(unwrapped(repair), "takes_nearest", False)
    return {"nearest": nearest} if takes_it else {}


def batchwise(repair: Callable[..., Any]) -> RepairStep:
    """Return the step for a function that returns its argument repaired, or changes it in place."""

    def step(values: NDArray[Any], nearest: bool) -> Any:
        result = repair(values, **keywords_for(repair, nearest))
        was_in_place = result is None
        return values if was_in_place else result

    return step


def pointwise(repair: Callable[..., Any]) -> RepairStep:
    """Do as `batchwise`, for a function of one point."""
    repair_one = batchwise(repair)

    def step(values: NDArray[Any], nearest: bool) -> list[Any]:
        return [repair_one(point, nearest) for point in values]

    return step


def is_unrepaired(codes: Points) -> Mask:
    """Tell which of the points that a `Repairer` returned it could not repair."""
    return np.isnan(codes[:, 0])


class Repairer:
    """Applies repair steps to codes, once a point. A point that cannot be repaired becomes NaN.

    So does one that is repaired to somewhere outside the space, as by rounding past a bound.

    A method scores a point, and later returns it as a member. A repair may be random, so the
    first answer is remembered: the member is then the very point that was scored. Answers spill
    to a temporary file, which keeps a large repaired pool out of memory.

    ``storage`` steps come last, and say what the host's own containers do to a point.

    Attributes
    ----------
    n_failed
        The points that could not be repaired.
    refusal
        What was wrong with the first repaired point that was outside the space.
    """

    def __init__(
        self,
        space: Space,
        steps: Sequence[RepairStep],
        storage: Sequence[RepairStep],
        rng: np.random.Generator,
        record: RunRecord | None,
    ) -> None:
        self._space = space
        self._steps = steps
        self._storage = storage
        self._rng = rng
        self._record = record
        self.n_failed = 0
        self.refusal = ""
        self._has_succeeded = False
        self._matches_the_log = True
        self._offsets: dict[bytes, int | None] = {}  # None: the point is its own repair
        self._answers = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 - see close()

    def close(self) -> None:
        self._answers.close()

    @property
    def changes_points(self) -> bool:
        return bool(self._steps or self._storage)

    def __call__(self, codes: Points, *, nearest: bool = False) -> Points:
        repaired = self._repaired(codes, nearest)
        if self._record is None or not self._matches_the_log:
            return repaired
        return self._record.as_logged(repaired)

    def stop_matching_the_log(self) -> None:
        """Leave points as they are, even if the log has one that differs only by rounding."""
        self._matches_the_log = False

    def _repaired(self, codes: Points, nearest: bool) -> Points:
        if not (self.changes_points or self._offsets):
            return codes
        keys = keys_of(codes)
        new_rows = {key: row for row, key in enumerate(keys) if key not in self._offsets}
        if new_rows and self.changes_points:
            self._repair_new(codes[list(new_rows.values())], nearest)

        repaired = codes.copy()
        for point, key in zip(repaired, keys, strict=True):
            offset = self._offsets.get(key)
            if offset is not None:
                self._answers.seek(offset)
                point[:] = np.frombuffer(self._answers.read(point.nbytes))
        return repaired

    def remember(self, codes: Points, answers: Points) -> None:
        """Give these answers for these points from now on."""
        self._answers.seek(0, 2)
        for key, answer_key, answer in zip(keys_of(codes), keys_of(answers), answers, strict=True):
            if key == answer_key:
                self._offsets[key] = None
            else:
                self._offsets[key] = self._answers.tell()
                self._answers.write(answer.tobytes())

    def keeps(self, codes: Points) -> Mask:
        """Tell which points from elsewhere satisfy the repair.

        Such a point is left as it is, but for values that the repair changes at every call.
        """
        if not self._steps or len(codes) == 0:
            return np.ones(len(codes), bool)
        all_steps = [*self._steps, *self._storage]
        refusal = self.refusal
        with undisturbed(self._rng):
            once = self._apply(all_steps, codes)
            is_kept = self._are_close(once, codes)
            moved = np.flatnonzero(~is_kept.all(axis=1))
            if len(moved):
                twice = self._apply(all_steps, once[moved])
                always_changes = ~self._are_close(twice, once[moved]) & ~np.isnan(twice)
                is_kept[moved] |= always_changes
        self.refusal = refusal
        return np.asarray(is_kept.all(axis=1))

    def _repair_new(self, codes: Points, nearest: bool) -> None:
        # A replay calls the repair too, so that any generator in it advances as it did.
        repaired = self._apply(self._steps, codes, nearest)
        if self._record is not None and self._steps:
            repaired = self._as_logged(self._record, codes, repaired)
        repaired = self._apply(self._storage, repaired)

        failed = is_unrepaired(repaired)
        if not failed.all():
            self._has_succeeded = True
        if self.refusal and not self._has_succeeded:  # it looks like a mistake, not an edge
            raise ValueError(self.refusal)
        self.n_failed += int(failed.sum())
        self.remember(codes, repaired)

    def _as_logged(self, record: RunRecord, codes: Points, repaired: Points) -> Points:
        """Prefer the log's answers where they still satisfy the repair, and log the others."""
        keys = keys_of(codes)
        answers = repaired.copy()
        is_logged = np.zeros(len(codes), bool)
        for row, (key, code) in enumerate(zip(keys, codes, strict=True)):
            logged = record.logged_repair(key, code)
            if logged is not None:
                answers[row] = logged
                is_logged[row] = True

        differing = np.flatnonzero(is_logged & (answers != repaired).any(axis=1))
        outdated = differing[~self.keeps(answers[differing])]
        answers[outdated] = repaired[outdated]
        is_logged[outdated] = False
        for row in np.flatnonzero(~is_logged & ~is_unrepaired(answers)).tolist():
            record.note_repair(keys[row], codes[row], answers[row])
        return answers

    def _are_close(self, a: Points, b: Points) -> Mask:
        space = self._space
        size = np.maximum(np.abs(space.low), np.abs(space.high))
        tolerance = np.where(space.step > 0, 0, 1e-14 * size)
        with np.errstate(over="ignore"):
            return np.abs(a - b) <= tolerance

    def _apply(self, steps: Sequence[RepairStep], codes: Points, nearest: bool = False) -> Points:
        codes = codes.copy()
        for step in steps:
            rows = np.flatnonzero(~is_unrepaired(codes))
            if len(rows):
                codes[rows] = self._checked_step(step, codes[rows], nearest)
        return codes

    def _checked_step(self, step: RepairStep, codes: Points, nearest: bool) -> Points:
        """Apply one step, and make NaN of each point that it does not leave in the space."""
        repaired = self._step(step, codes, nearest)
        # Regular designs hit points that chance never does, such as weights that sum to 0.
        is_finite = np.isfinite(repaired).all(axis=1)
        repaired[~is_finite] = codes[~is_finite]
        exact, is_inside = in_space(self._space, repaired)
        if not is_inside.all() and not self.refusal:
            try:
                require_inside(self._space, repaired, "the result of repair")
            except ValueError as error:
                self.refusal = str(error)
        exact[~(is_finite & is_inside)] = np.nan
        return exact

    def _step(self, step: RepairStep, codes: Points, nearest: bool) -> Points:
        values = decode(self._space, codes)
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                repaired = step(values, nearest)
        except ArithmeticError:  # halve the batch until the point that caused it is alone
            if len(codes) == 1:
                return np.full(codes.shape, np.nan)
            halves = np.array_split(codes, 2)
            return np.vstack([self._step(step, half, nearest) for half in halves])
        if len(repaired) != len(codes):
            raise ValueError(f"repair was given {len(codes)} points, but gave {len(repaired)}.")
        return read_rows(self._space, repaired, "the result of repair")
