"""What a host's first batch shows of its global random generators."""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._checks import VERSION
from .._log.as_json import digest
from .._log.index import HostPoint, rounded_differently
from .._log.log import Log
from .._log.records import FirstBatch
from .._log.run import RunRecord
from .generators import PYTHONS, global_states, set_global_state

_BITS_A_BLOCK = 624 * 32
"""Python's generator makes its numbers so many bits at a time."""
_MOST_BLOCKS = 100_000
"""That is about 30 million random numbers, and takes a second or two to go through."""


class Beginning(NamedTuple):
    """How a run without a start of ours stands to its log."""

    first_place: int
    """How many evaluations came before. A checkpoint of DEAP's does not hold that count."""
    is_new: bool
    """Whether the log holds evaluations, but only of other runs."""


def beginning_of(record: RunRecord, points: Sequence[HostPoint], draws_globally: bool) -> Beginning:
    """Take up the log at the first batch of a run that had no start of ours.

    ``draws_globally`` is for a host that has no seed but that of `random`.
    """
    record.retry_if_hopeless(points)
    tries = {row: each for row, point in enumerate(points) if (each := record.tries_of(point))}
    in_first_places = record.in_places(range(len(points)))
    twins = rounded_differently(dict(enumerate(points)), in_first_places)
    is_mostly_logged = 2 * len({*tries, *twins}) > len(points)
    log = record.log
    n_earlier_runs = len(log.first_batches)
    is_from_checkpoint = _align_with_log(log, points, is_mostly_logged, draws_globally)
    if not is_from_checkpoint:
        is_unknown = len(log.first_batches) > n_earlier_runs and not is_mostly_logged
        # A log that was cut short within the first batch is no other run's.
        n_others = len(log.believed(log.entries)) - sum(map(len, tries.values())) - len(twins)
        return Beginning(0, is_unknown and n_others > 0)
    places = [(each[0].place or 0) - row for row, each in tries.items()]
    return Beginning(max(places) if is_mostly_logged and places else record.next_place, False)


def _align_with_log(
    log: Log, points: Sequence[HostPoint], is_mostly_logged: bool, draws_globally: bool
) -> bool:
    """Set the global generators as they were in the logged run, or note them for a later one.

    An operator that draws from them then repeats itself, even if nobody has seeded them. Return
    whether the run goes on from a checkpoint of DEAP's.
    """
    batch = FirstBatch(len(points), digest([point.x for point in points]), global_states(), VERSION)
    for earlier in log.first_batches:
        if earlier.digest == batch.digest:
            for which, state in enumerate(earlier.global_states or ()):
                set_global_state(which, state)
            return False

    is_from_checkpoint = False
    if draws_globally and log.entries:
        is_from_checkpoint = not log.first_batches or any(map(_has_moved_on, log.first_batches))
        has_its_size = any(earlier.size == batch.size for earlier in log.first_batches)
        if has_its_size and not (is_from_checkpoint or is_mostly_logged):
            raise ValueError(
                f"{log.name} is from a run that began with other individuals, so this one would "
                "pay for everything again. Call random.seed, with the same number in each run, "
                "before the population is made. For a new run, choose another path; a start of "
                "ours takes the old log as history=."
            )
    log.note(batch)
    return is_from_checkpoint


def _has_moved_on(earlier: FirstBatch) -> bool:
    """Tell whether `random` is further along the same stream as it was at an earlier batch."""
    if earlier.global_states is None or earlier.global_states[PYTHONS] == random.getstate():
        return False
    present_block = _block_of(random)
    replica = random.Random()
    replica.setstate(earlier.global_states[PYTHONS])
    for _ in range(_MOST_BLOCKS):
        if _block_of(replica) == present_block:
            return True
        replica.getrandbits(_BITS_A_BLOCK)
    return False


def _block_of(generator: Any) -> tuple[int, ...]:
    _, words_and_position, _ = generator.getstate()
    return words_and_position[:-1]
