"""The journal of a study: a JSON Lines file that a killed study resumes from.

docs/study.md describes the fields.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from .._checks import VERSION
from .._evaluation.lines import Format, LineFile
from ._data import differences, is_below

_FORMAT = Format("journal", 1)
_FIELDS: dict[str, Any] = {
    "problem": str,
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

    ``methods`` has each method's settings, and ``data`` the digests of each problem's instances.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        settings: Texts,
        methods: Mapping[str, Texts],
        data: Mapping[str, list[Texts]],
    ) -> None:
        self._file = file = LineFile(path, _FORMAT, write=True)
        try:
            self.runs = [self._checked_run(number, entry) for number, entry in file.entries]
            if file.header is not None and not isinstance(file.header.get("settings"), dict):
                raise file.foreign()
            self._added: dict[str, Texts] = {}
            self.version = VERSION
            """The release that began the journal."""
            if file.header is not None and self.runs:
                self.version = str(file.header.get("version", "0.1.0"))
                self._check_settings(file.header["settings"], settings, methods)
                self._check_data(file.header.get("data", {}), data)
            else:
                described = {key: text for own in methods.values() for key, text in own.items()}
                file.begin({"settings": settings | described, "version": VERSION, "data": data})
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    def append(self, run: dict[str, Any]) -> None:
        added = self._added.get(run["method"])
        self._file.append(run | {"settings": added} if added else run)

    def _check_settings(self, stored: Texts, settings: Texts, methods: Mapping[str, Texts]) -> None:
        keys = [key for key in {**settings, **stored} if key.partition(".")[0] != "methods"]
        self._added = {k: own for k, own in methods.items() if f"methods.{k}" not in stored}
        for run in self.runs:
            stored = run.get("settings", {}) | stored
        for label, own in methods.items():
            if f"methods.{label}" in stored:
                keys, settings = [*keys, *own], settings | own
        for key in keys:
            was, now = stored.get(key, "absent"), settings.get(key, "absent")
            # Another release may describe an object by other attributes.
            if was != now and (self.version == VERSION or "absent" not in (was, now)):
                raise ValueError(
                    f"The journal {self._file.path} is from different settings: {key} was {was} "
                    f"and is now {now}. Restore the setting, or choose another path."
                )

    def _check_data(
        self, stored: Mapping[str, list[Texts]], data: Mapping[str, list[Texts]]
    ) -> None:
        # What a run itself was seen to change is a counter or a cache, and not data.
        state = {path for run in self.runs for path in run.get("changes", ())}
        for name, instances in data.items():
            for was, now in zip(stored.get(name, ()), instances, strict=False):
                for path in (p for p in differences(was, now) if not is_below(p, state)):
                    raise ValueError(
                        f"The journal {self._file.path} is from different settings: the data of "
                        f"{name} has changed, at {path}. Restore it, or choose another path."
                    )

    def _checked_run(self, number: int, entry: Any) -> dict[str, Any]:
        if isinstance(entry, dict) and all(isinstance(entry.get(k), t) for k, t in _FIELDS.items()):
            return entry
        raise ValueError(
            f"Line {number} of the journal {self._file.path} is not a finished run. "
            "Delete that line, and its run will be done again."
        )
