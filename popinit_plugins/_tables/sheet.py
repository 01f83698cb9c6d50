"""A header with its rows, and finding a column by its name."""

from __future__ import annotations

import numbers
import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from .export import ON_FRONT, without_apostrophe

WORKBOOK = "workbook"
"""In place of a separator, this says that a sheet is from a workbook."""
FIRST_ROWS = 100
"""Rows that may stand above the header, the header included."""
UNCALCULATED = "=UNCALCULATED()"
"""Stands in a workbook's cell whose formula has no result yet."""
COMMENT_MARKS = ("#", "%")
_CODE_PAGES = (
    "utf-8",
    "cp1252",
    "mac_roman",
    "cp850",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp932",
    "gbk",
)
"""Tried cell by cell, since a file that was edited in two programs can mix them."""
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f]")

Row = tuple[int, list[Any]]
"""The number of a line or row, and its cells."""


class Sheet(NamedTuple):
    """A header, and the rows below it."""

    source: str
    labels: list[Any]
    rows: list[Row]
    separator: str | None = None
    """None unless it is from a file."""
    legacy: bool = False
    """Whether the file was not Unicode, so that `spellings` must try the code pages."""

    @property
    def is_from_a_file(self) -> bool:
        return self.separator is not None

    @property
    def unit(self) -> str:
        """What its user calls a row."""
        return "row" if self.separator in (None, WORKBOOK) else "line"

    @property
    def limit_of_the_header(self) -> str:
        """A sentence to end a message with, if the header may lie too far down."""
        if not (self.is_from_a_file and self.rows and self.rows[-1][0] > FIRST_ROWS):
            return ""
        return f" The header must be among the first {FIRST_ROWS} {self.unit}s."

    def is_exported(self, cells: list[Any]) -> bool:
        """Tell whether a report wrote this row. Then it is a run, whatever its text looks like."""
        if len(cells) != len(self.labels) or ON_FRONT not in self.labels:
            return False
        return str(cells[self.labels.index(ON_FRONT)]).lower() in ("true", "false")

    def where(self, number: int, column: int | None = None) -> str:
        place = f"{self.source}, {self.unit} {number}"
        if column is None:
            return place
        return f"{place}, column {self.labels[column]!r}"


def tidy(text: str) -> str:
    """Return text without stray spaces and invisible marks."""
    if not text.isascii():
        text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", text))
    return " ".join(text.split())


@lru_cache(maxsize=4096)
def spellings(text: str, legacy: bool) -> frozenset[str]:
    """Return what ``text`` may say, in one letter case. A known name then decides the code page."""
    forms = {text}
    if legacy and not text.isascii():
        for code_page in _CODE_PAGES:
            with suppress(UnicodeError):
                forms.add(text.encode("latin-1").decode(code_page))
    return frozenset(tidy(form).casefold() for form in forms)


def is_column_number(name: Any) -> bool:
    return isinstance(name, numbers.Integral) and not isinstance(name, bool)


def without_comment_mark(label: str) -> str:
    """Return the first label of a header that is written as a comment, as in ``# wall``."""
    return tidy(label).lstrip("".join(COMMENT_MARKS) + " ")


class Columns:
    """Finds a sheet's columns by their labels."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._exact: dict[Hashable, list[int]] = defaultdict(list)
        self._trimmed: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str, set[int]] = defaultdict(set)
        for j, label in enumerate(sheet.labels):
            text = without_apostrophe(str(label))
            self._exact[label].append(j)
            self._trimmed[text.strip()].append(j)
            for spelling in spellings(text, sheet.legacy):
                self._loose[spelling].add(j)

    def called(self, name: Any) -> list[int]:
        """Return the columns with that label, or else those that differ in spaces or case."""
        if isinstance(name, Hashable) and name in self._exact:
            return self._exact[name]
        if str(name) in self._trimmed:
            return self._trimmed[str(name)]
        (spelling,) = spellings(str(name), False)
        if spelling in self._loose:
            return sorted(self._loose[spelling])
        if self._sheet.is_from_a_file and self._sheet.labels:
            first_label = without_comment_mark(str(self._sheet.labels[0]))
            if spelling in spellings(first_label, self._sheet.legacy):
                return [0]
        return []

    def has_all(self, names: Sequence[Any]) -> bool:
        return all(self.called(name) for name in names)

    def one_called(self, name: Any) -> int:
        """Return the one column with that label. A number that is no label counts from 0."""
        found = self.called(name)
        if len(found) == 1:
            return found[0]
        width = len(self._sheet.labels)
        if not found and is_column_number(name) and -width <= name < width:
            return int(name) % width
        raise ValueError(
            f"{self._sheet.source} has {len(found) or 'no'} columns called {name!r}, and needs "
            f"one. {self.listed()}"
        )

    def listed(self) -> str:
        """Return a sentence that lists the labels."""
        sheet = self._sheet
        return f"Its columns are {repr(sheet.labels)[:2000]}.{sheet.limit_of_the_header}"
