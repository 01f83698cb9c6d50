"""The journal of a study: a JSON Lines file that a killed study resumes from.

docs/formats.md describes the fields.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from .._checks import VERSION
from .._log.lines import Format, LineFile
from ._data import differences, is_at_or_below

_FORMAT = Format(
    "journal",
    1,
    keys=frozenset({"run", "seed", "trace"}),
    rescue=(
        "To keep its runs, begin the same study with a new journal, stop it, and put that file's "
        "first line in its place."
    ),
)
_FIELDS: dict[str, Any] = {
    "problem": str,
    "optimizer": str | None,
    "method": str,
    "run": int,
    "seed": int,
    "n_eval": int,
    "trace": list,
    "violation": float | int | None,
}
Texts = dict[str, str]


class Journal:
    """Opens or starts a journal. A file that it refuses is left as it was.

    ``settings`` are those of the whole study, ``methods`` has each method's own, and ``data`` has
    the digests of each problem's instances.

    Attributes
    ----------
    runs
        The finished runs that the file holds.
    version
        The release that began the journal.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        settings: Texts,
        methods: Mapping[str, Texts],
        data: Mapping[str, list[Texts]],
    ) -> None:
        self._file = LineFile(path, _FORMAT, write=True)
        self._added_methods: dict[str, Texts] = {}
        self.version = VERSION
        try:
            entries = self._file.take_entries()
            self.runs = [self._checked_run(number, entry) for number, entry in entries]
            header = self._file.header
            if header is not None and not isinstance(header.get("settings"), dict):
                raise self._file.foreign()
            if header is not None and self.runs:
                self._resume(header, settings, methods, data)
            else:
                self._begin(settings, methods, data)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    def append(self, run: dict[str, Any]) -> None:
        if run["method"] in self._added_methods:  # the first line lacks its settings
            run = run | {"settings": self._added_methods[run["method"]]}
        self._file.append(run)

    def _begin(
        self, settings: Texts, methods: Mapping[str, Texts], data: Mapping[str, list[Texts]]
    ) -> None:
        all_settings = dict(settings)
        for own in methods.values():
            all_settings.update(own)
        self._file.begin({"settings": all_settings, "version": VERSION, "data": data})

    def _resume(
        self,
        header: Mapping[str, Any],
        settings: Texts,
        methods: Mapping[str, Texts],
        data: Mapping[str, list[Texts]],
    ) -> None:
        self.version = str(header.get("version", "0.1.0"))
        stored: Texts = header["settings"]
        for name, own in methods.items():
            if f"methods.{name}" not in stored:
                self._added_methods[name] = own
        for run in self.runs:  # those of a method that was added later carry its settings
            stored = run.get("settings", {}) | stored

        for key in settings | stored:
            if not key.startswith("methods."):
                self._require_same(key, stored, settings)
        for name, own in methods.items():
            if f"methods.{name}" in stored:
                for key in own:
                    self._require_same(key, stored, own)
        self._require_same_data(header.get("data", {}), data)

    def _require_same(self, key: str, stored: Texts, given: Texts) -> None:
        was = stored.get(key, "absent")
        now = given.get(key, "absent")
        if was == now:
            return
        if self.version != VERSION and "absent" in (was, now):
            return  # another release may describe an object by other attributes
        raise ValueError(
            f"The journal {self._file.path} is from different settings: {key} was {was} "
            f"and is now {now}. Restore the setting, or choose another path."
        )

    def _require_same_data(
        self, stored: Mapping[str, list[Texts]], data: Mapping[str, list[Texts]]
    ) -> None:
        # What a run itself was seen to change is a counter or a cache, and not data.
        changed_by_runs = {path for run in self.runs for path in run.get("changes", ())}
        for name, instances in data.items():
            for was, now in zip(stored.get(name, ()), instances, strict=False):
                for path in differences(was, now):
                    if not is_at_or_below(path, changed_by_runs):
                        raise ValueError(
                            f"The journal {self._file.path} is from different settings: the data "
                            f"of {name} has changed, at {path}. Restore it, or choose another path."
                        )

    def _checked_run(self, number: int, entry: Any) -> dict[str, Any]:
        if not _is_run(entry):
            raise ValueError(
                f"Line {number} of the journal {self._file.path} is not a finished run. "
                "Delete that line, and its run will be done again."
            )
        return entry


def _is_run(entry: Any) -> bool:
    if not isinstance(entry, dict):
        return False
    return all(isinstance(entry.get(field), kind) for field, kind in _FIELDS.items())
