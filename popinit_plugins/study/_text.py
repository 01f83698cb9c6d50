"""Plain-text tables, in which users' names stay mere text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .._checks import printable


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return printable(value)
    if 1e4 <= abs(value) < 1e7:  # most likely a count of evaluations
        return f"{value:,.0f}"
    return f"{value:.4g}"


def table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """Align the columns: the first to the left, and the others to the right."""
    cells = [[_cell(value) for value in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        aligned = [cell.rjust(width) for cell, width in zip(row, widths, strict=True)]
        aligned[0] = row[0].ljust(widths[0])
        lines.append("  ".join(aligned))
    return "\n".join(lines)
