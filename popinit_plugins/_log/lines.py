"""JSON Lines files that survive a kill: the evaluation log and the study journal."""

from __future__ import annotations

import codecs
import errno
import json
import os
import re
import sys
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

from .._checks import require_within_limit, warn

MAX_BYTES = 10**9
_SECONDS_BETWEEN_SYNCS = 1.0
"""A line is safe from a kill once it is written. Against a power cut it must be synced too."""

_encode = json.JSONEncoder(allow_nan=False).encode
_locked: weakref.WeakSet[IO[bytes]] = weakref.WeakSet()


def _close_inherited_files() -> None:
    """A forked worker that outlives a killed run must not keep the run's lock."""
    for file in list(_locked):
        file.close()


if sys.platform == "win32":
    import msvcrt

    def _lock(file: IO[bytes]) -> None:
        file.seek(2 * MAX_BYTES)  # a byte that no reader needs
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

    def _unlock(file: IO[bytes]) -> None:
        """Do nothing, since no other process shares the file, and closing it unlocks it."""
else:
    import fcntl

    def _lock(file: IO[bytes]) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _unlock(file: IO[bytes]) -> None:
        """A worker that was forked a moment ago still shares the lock, so closing is not enough."""
        with suppress(OSError, ValueError):
            fcntl.flock(file, fcntl.LOCK_UN)

    os.register_at_fork(after_in_child=_close_inherited_files)


@dataclass(frozen=True)
class Format:
    """A kind of file. Its first line is ``{"popinit_<name>": <version>, ...}``."""

    name: str
    version: int
    """The one that is written. All earlier ones are read."""
    keys: frozenset[str]
    """Those of a usual line, by which the file is recognised without its first."""
    rescue: str
    """How to keep the file's results if its first line is damaged."""

    @property
    def mark(self) -> str:
        return f"popinit_{self.name}"


def as_path(name: str, path: Any) -> Path:
    """Return the argument ``name`` as the absolute path of a file, which need not exist."""
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"{name} must be the path of a file, got {path!r}.")
    expanded = Path(path).expanduser()
    if expanded.exists() and not expanded.is_file():
        raise ValueError(f"{name} must be the path of a file, got {str(path)!r}.")
    return expanded.absolute()  # the program or its simulation may change folder


class _Mending(NamedTuple):
    """What the first append must do: cut the file to a size, and end its last line."""

    size: int
    ending: bytes = b""


class InUse(ValueError):
    """Another writer has the file, or has written to it meanwhile."""


class LineFile:
    """Reads such a file, and appends to it under a lock. Nothing changes before the first append.

    A writer waits ``patience`` seconds for another one's lock.

    Attributes
    ----------
    header
        The first line, or None for a new file.
    """

    def __init__(self, path: Any, kind: Format, *, write: bool, patience: float = 0) -> None:
        self.path = as_path(kind.name, path)
        self.header: dict[str, Any] | None = None
        self._kind = kind
        self._patience = patience
        self._entries: list[tuple[int, Any]] = []
        self._file: IO[bytes] | None = None
        self._size: int | None = None
        self._mending: _Mending | None = None
        self._last_sync = time.monotonic()

        if write and not self.path.exists():
            self._size = 0
            return
        try:
            if write:
                self.lock_if_writable()
            self.require_room(self.path.stat().st_size)
            self._read(self.path.read_bytes())
        except BaseException:
            self.close()
            raise

    def take_entries(self) -> list[tuple[int, Any]]:
        """Hand over the lines after the first, with their numbers. One that is not JSON is None."""
        entries = self._entries
        self._entries = []
        return entries

    def _read(self, content: bytes) -> None:
        self._size = len(content)
        body = content.rstrip()
        lines = re.split(rb"\r\n?|\n", body.removeprefix(codecs.BOM_UTF8))
        entries = [(number, _parse(line)) for number, line in enumerate(lines, 1) if line.strip()]
        if not entries:
            return

        _, last_value = entries[-1]
        if last_value is None:
            if len(entries) > 1 or self._may_be_header(lines[-1]):  # a kill cut it short
                self._mending = _Mending(len(body) - len(lines[-1]))
                entries.pop()
        elif not content.endswith((b"\n", b"\r")):
            self._mending = _Mending(len(content), b"\n")

        if entries:
            _, first_value = entries[0]
            self._entries = entries[1:]
            self.header = self._checked(first_value)

    def _may_be_header(self, torn_line: bytes) -> bool:
        beginning = _encode({self._kind.mark: 0}).encode().removesuffix(b"0}")
        return beginning.startswith(torn_line[: len(beginning)])

    def _checked(self, header: Any) -> dict[str, Any]:
        name = self._kind.name
        version = self._kind.version
        if not isinstance(header, dict) or self._kind.mark not in header:
            raise self.damaged_header() if self._has_our_lines(header) else self.foreign()
        if header[self._kind.mark] not in range(1, version + 1):
            raise ValueError(
                f"The {name} {self.path} has format version {header[self._kind.mark]!r}, and this "
                f"release reads up to {version}. Upgrade popinit-plugins, or choose another path."
            )
        return header

    def _has_our_lines(self, first_value: Any) -> bool:
        """Tell whether a file is of this kind although its first line does not say so."""
        values = [first_value, *(value for _, value in self._entries)]
        return any(isinstance(line, dict) and self._kind.keys <= line.keys() for line in values)

    def damaged_header(self) -> ValueError:
        kind = self._kind
        return ValueError(
            f"The first line of the {kind.name} {self.path} is damaged or missing. {kind.rescue}"
        )

    def foreign(self) -> ValueError:
        """Return the error for a file of another kind."""
        name = self._kind.name
        return ValueError(
            f"A {name} must be a new file or one that popinit-plugins wrote, in UTF-8, but the "
            f"first line of {self.path} is not a {name}'s. Choose another path."
        )

    def require_room(self, size: int) -> None:
        what = f"The {self._kind.name} {self.path}"
        require_within_limit(what, size, "bytes", MAX_BYTES, "Use a smaller one, or none.")

    @property
    def changed(self) -> bool:
        """Whether somebody else has written since this was read."""
        if not self.path.exists():
            return self._size != 0
        return self._size != self.path.stat().st_size

    def lock(self) -> None:
        """Become the one writer. After `release` this may be done again, if nobody else wrote."""
        if self._file is not None:
            return
        with self._explaining():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            file = self.path.open("ab", buffering=0)
        self._file = file
        _locked.add(file)
        is_ours = self._wait_for_lock(file)
        has_changed = self._size not in (None, os.fstat(file.fileno()).st_size)
        if not is_ours or has_changed:
            self.release()
            raise InUse(
                f"The {self._kind.name} {self.path} is in use by another writer. Wait until that "
                "has ended and call again, or give each run a file of its own."
            )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """Let an error of the file system name the file, and say how to go on."""
        try:
            yield
        except OSError as error:
            raise self._explained(error) from error

    def _explained(self, error: OSError) -> OSError:
        reason = error.strerror
        advice = "Make room, or allow writing there, and then run the same program again."
        if self._size:
            advice += " It goes on from the lines that were written."
        if error.errno in (errno.EEXIST, errno.ENOTDIR):
            reason = "a part of its path is a file, and not a folder"
            advice = "Choose another path."
        message = f"The {self._kind.name} {self.path} cannot be written: {reason}. {advice}"
        return OSError(error.errno, message)

    def lock_if_writable(self) -> None:
        """Do as `lock`, but let a file that cannot be written at least be replayed."""
        try:
            self.lock()
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
                raise

    def _wait_for_lock(self, file: IO[bytes]) -> bool:
        deadline = time.monotonic() + self._patience
        while not self._try_to_lock(file):
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.02)
        return True

    def _try_to_lock(self, file: IO[bytes]) -> bool:
        try:
            _lock(file)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                return False
            warn(f"{self.path} cannot be locked ({error}). Keep other writers away from it.")
        return True

    def begin(self, header: dict[str, Any]) -> None:
        """Write the first line, in place of whatever the file holds."""
        self._mending = _Mending(size=0)
        self.header = {self._kind.mark: self._kind.version, **header}
        self.append(self.header)

    def append(self, *entries: dict[str, Any]) -> None:
        self.lock()
        assert self._file is not None
        assert self._size is not None
        data = "".join([_encode(entry) + "\n" for entry in entries]).encode()
        if self._mending:
            self._size = self._file.truncate(self._mending.size)
            data = self._mending.ending + data
            self._mending = None
        if self._size + len(data) > MAX_BYTES:
            self.require_room(self._size + len(data))
        size_before = self._size
        try:
            while data:
                n_written = self._file.write(data)
                self._size += n_written
                data = data[n_written:]
        except OSError as error:  # the disk is full, and no later line may follow a torn one
            self._mending = _Mending(size_before)
            raise self._explained(error) from error

        now = time.monotonic()
        if now - self._last_sync > _SECONDS_BETWEEN_SYNCS:
            self._last_sync = now
            with self._explaining():
                os.fsync(self._file.fileno())

    def release(self) -> None:
        """Let go of the lock."""
        file = self._file
        self._file = None
        if file is not None:
            _unlock(file)
            file.close()

    def close(self) -> None:
        try:
            if self._file is not None:
                with self._explaining():
                    os.fsync(self._file.fileno())
        finally:
            self.release()


class Lines(list[Any]):
    """A log that is kept in memory, with one item for each line."""


class LineList:
    """Stands in for a `LineFile` where the lines are to stay in a list of the caller's."""

    path = "of this AskTell"
    changed = False

    def __init__(self, lines: Lines) -> None:
        self._lines = lines
        self.header: dict[str, Any] | None = lines[0] if lines else None

    def take_entries(self) -> list[tuple[int, Any]]:
        return list(enumerate(self._lines[1:], 2))

    def begin(self, header: dict[str, Any]) -> None:
        self._lines[:] = [header]
        self.header = header

    def append(self, *entries: dict[str, Any]) -> None:
        self._lines.extend(entries)

    def require_room(self, size: int) -> None:
        """Do nothing, since a list has no limit of its own."""

    def lock(self) -> None:
        """Do nothing, since nobody else can write to the list."""

    lock_if_writable = lock
    release = lock
    close = lock


def _parse(line: bytes) -> Any:
    try:
        return json.loads(line.decode())
    except (ValueError, RecursionError):
        return None
