"""Cells as numbers and as options, in any of the ways that they are written."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._log.points import tokens_of
from .._space.variables import Choice
from .export import as_written, without_apostrophe
from .sheet import UNCALCULATED, Sheet, spellings, tidy

_NO_VALUE = re.compile(
    r"#.*|err:\d+|-?nan(\(.*\))?|n/?a|n\.a\.|<na>|none|null|error|fail(ed)?|[-\u2013\u2014]+|\*+"
)
_DIGITS = re.compile(r"[+-]?([.,]*\d[\d.,]*)(e[+-]?\d+)?")
_INFINITY = re.compile("[+-]?inf(inity)?")
_PLAIN = {
    ".": re.compile(r"[+-]?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?"),
    ",": re.compile(r"[+-]?[0-9]+(,[0-9]*)?([eE][+-]?[0-9]+)?"),
}
"""By its decimal mark, a number without trimmings. Most cells are, and are read quickly."""
_WITH_MARK = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}
"""By its decimal mark, a number whose thousands may be separated by the other mark."""
_LONGEST_NUMBER = 100
"""In characters. Under a wrong separator a whole row is one cell, which is slow to examine."""
_OTHER_MARK = {".": ",", ",": "."}
_TRUTH = {
    **dict.fromkeys(("true", "yes", "wahr", "vrai", "verdadero", "vero", "waar"), True),
    **dict.fromkeys(("false", "no", "falsch", "faux", "falso", "onwaar"), False),
}


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not tidy(cell)
    if isinstance(cell, float):
        return cell != cell
    return cell is None or type(cell).__name__ == "NAType"


def is_error(cell: Any) -> bool:
    """Tell whether a cell is blank, or says that there is no value, as ``#DIV/0!`` does."""
    if is_blank(cell):
        return True
    return isinstance(cell, str) and _NO_VALUE.fullmatch(tidy(cell).lower()) is not None


def is_number(cell: Any, legacy: bool = False) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, numbers.Real) and not is_blank(cell)
    if len(cell) > _LONGEST_NUMBER:
        return False
    if _PLAIN["."].fullmatch(cell):
        return True
    text, _ = _bare(cell, legacy)
    return bool(_possible_marks(text))


def _bare(cell: str, legacy: bool) -> tuple[str, float]:
    """Return the text of a number without its trimmings, and what those multiply it by."""
    if legacy:
        cell = cell.replace("\x92", "'")  # the curly apostrophe of Windows
    text = tidy(cell).lower()
    text = re.sub(r"^'|^=\"|\"$", "", text)  # a spreadsheet's ways to keep it as text
    text = re.sub("[\u2212\u2013]", "-", text)
    text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(\D|$))", "", text)  # between thousands
    text = re.sub(r"(?<=[\d.,])d(?=[+-]?\d+$)", "e", text)  # Fortran writes 3.0D+02,
    text = re.sub(r"^([+-]?\d?\.\d+)([+-]\d{3})$", r"\1e\2", text)  # and 0.3+103
    if text.endswith("%"):
        return text[:-1].strip(), 0.01
    as_in_accounts = re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text)
    if as_in_accounts:
        return as_in_accounts[1] or as_in_accounts[2], -1
    return text, 1


def _possible_marks(text: str) -> set[str]:
    """Return which of the point and the comma could be this number's decimal mark."""
    match = _DIGITS.fullmatch(text)
    if match is None:
        return set()
    digits, exponent = match.groups()
    marks = set()
    for mark, pattern in _WITH_MARK.items():
        has_thousands = _OTHER_MARK[mark] in digits
        if pattern.fullmatch(digits) and not (exponent and has_thousands):
            marks.add(mark)
    return marks


def _certain_marks(sheet: Sheet, columns: Iterable[int]) -> set[str]:
    """Return the decimal marks of those cells that can be read in only one way."""
    found: set[str] = set()
    for j in columns:
        for _, row in sheet.rows:
            cell = row[j] if j < len(row) else None
            if not isinstance(cell, str):
                continue
            n_marks = cell.count(".") + cell.count(",")
            if n_marks == 0:
                continue
            if n_marks == 1 and ("." if "." in cell else ",") in found:  # it tells nothing new
                continue
            text, _ = _bare(cell, sheet.legacy)
            marks = _possible_marks(text)
            if len(marks) == 1:
                found |= marks
    return found


class Numbers:
    """Reads a sheet's numbers. Those in ``columns`` tell together whether 1,234 is large.

    Attributes
    ----------
    mark
        The decimal mark, or None if the cells show none, or both.
    """

    def __init__(self, sheet: Sheet, columns: Iterable[int], decimal: str | None) -> None:
        self._sheet = sheet
        self._written: dict[int, dict[str, list[int]]] = {}
        self.mark = decimal
        self._usual_mark = decimal
        if decimal is not None:
            return
        seen = _certain_marks(sheet, columns)
        if len(seen) == 1:
            self.mark = seen.pop()
            self._usual_mark = self.mark
        elif not seen and sheet.separator != ";":  # semicolons suggest a decimal comma
            self._usual_mark = "."

    def read(self, cell: Any, number: int, column: int) -> float:
        """Return a cell's number, or NaN for a blank or an error cell."""
        if isinstance(cell, str):
            if self._usual_mark is not None and _PLAIN[self._usual_mark].fullmatch(cell):
                return float(cell.replace(",", "."))
        elif isinstance(cell, (float, numbers.Real, np.bool_)):
            return float(cell)
        if is_error(cell):
            return np.nan

        self._require_calculated(cell, number, column)
        text, factor = _bare(str(cell), self._sheet.legacy)
        if text in _TRUTH:
            return float(_TRUTH[text])
        if _INFINITY.fullmatch(text):
            return float(text)
        mark = self._mark_of(text, f"{self._sheet.where(number, column)}: {cell!r:.100}")
        return factor * float(text.replace(_OTHER_MARK[mark], "").replace(mark, "."))

    def _require_calculated(self, cell: Any, number: int, column: int) -> None:
        if isinstance(cell, str) and cell == UNCALCULATED:
            raise ValueError(
                f"{self._sheet.where(number, column)} holds a formula that has not been "
                "calculated. Open the file in a spreadsheet and save it."
            )

    def _mark_of(self, text: str, subject: str) -> str:
        marks = _possible_marks(text)
        if self.mark is not None:
            marks &= {self.mark}
        if not marks:
            raise ValueError(f"{subject} is not a number. Leave it blank for a failure.")
        if len(marks) == 1:
            return marks.pop()
        if "," in text or ("." in text and self._usual_mark is None):
            raise ValueError(
                f"{subject} may have a decimal mark or a thousands separator, and no other cell "
                'tells which. Use read_table, with decimal="," or decimal=".".'
            )
        return "."

    def value(self, cell: Any, number: int, column: int) -> Any:
        """Return a cell as a number if it is one or has no value, and else as it is."""
        if is_error(cell):
            return np.nan
        if not isinstance(cell, str):
            return cell
        self._require_calculated(cell, number, column)
        text, _ = _bare(cell, self._sheet.legacy)
        if text in _TRUTH:
            return _TRUTH[text]
        if _possible_marks(text) or _INFINITY.fullmatch(text):
            return self.read(cell, number, column)
        return tidy(cell)

    def option(self, choice: Choice, cell: Any, number: int, column: int) -> int | None:
        """Return the position of the option that a cell names, or None if it names none."""
        if isinstance(cell, str) and self._sheet.is_from_a_file:
            found = self._as_written(choice).get(cell, [])
            if found:
                return self._only(found, choice, cell, number, column)
        position = choice.position(cell)
        if position is not None:
            return position
        if isinstance(cell, float) and cell.is_integer():  # a workbook has made a number of "10"
            return choice.position(str(int(cell)))
        if not isinstance(cell, str):
            return None

        found = self._options_spelt_as(choice, without_apostrophe(cell))
        if found:
            return self._only(found, choice, cell, number, column)
        if is_blank(cell):
            return choice.position(None)
        value = self.value(cell, number, column)
        if isinstance(value, str) or is_blank(value):
            return None
        return choice.position(value)

    def _only(self, found: list[int], choice: Choice, cell: str, number: int, column: int) -> int:
        if len(found) > 1:
            raise ValueError(
                f"{self._sheet.where(number, column)}: {cell!r} could be any of the options "
                f"{[choice.options[k] for k in found]}. Spell it as one of them, or pass a "
                "DataFrame or a log."
            )
        return found[0]

    def _as_written(self, choice: Choice) -> dict[str, list[int]]:
        """Return the options by the text that an export gives them, also that of a log's report."""
        if id(choice) not in self._written:
            positions: dict[str, list[int]] = {}
            for k, pair in enumerate(zip(choice.options, tokens_of(choice), strict=True)):
                for text in dict.fromkeys(map(as_written, pair)):
                    positions.setdefault(text, []).append(k)
            self._written[id(choice)] = positions
        return self._written[id(choice)]

    def _options_spelt_as(self, choice: Choice, text: str) -> list[int]:
        texts = [str(option) for option in choice.options]
        found = [k for k, option in enumerate(texts) if tidy(option) == tidy(text)]
        if found:
            return found
        readings = spellings(text, self._sheet.legacy)
        return [k for k, option in enumerate(texts) if spellings(option, False) & readings]
