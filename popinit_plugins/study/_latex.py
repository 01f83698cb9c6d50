"""A paper's table as LaTeX that fits the text's width, and needs no package."""

from __future__ import annotations

import itertools
import math
import re

from ._latex_text import as_latex
from ._markup import Line, Markup

_TEXT_WIDTH = 345
"""Of the article class, in points. Most journals have more."""
_SIZES = {"": 5.4, r"\footnotesize": 4.5, r"\scriptsize": 4.2}
"""The type sizes at which a cell stays on one line, with the width of a character in points."""
_GAP = 3
"""Between two columns, in points."""
_NARROW_CHARACTER = 4.6
"""The width of a bold digit in the smallest size that is used."""
_NARROW_LABEL = 40
_LONGEST_WORD = 7
"""In a narrow column, a longer word of a name may be broken anywhere."""
_CHARACTER = re.compile(r"\$[^$]+\$|\\[a-zA-Z]+\{\w?\}|\\.(?:\{\w?\})?|\{.?\}|.")
"""What is set as one character of an escaped name."""


class Latex(Markup):
    plus_minus = r"$\pm$"
    signs = ("$+$", "$=$", "$-$")

    def __init__(self, digits: int, label: str | None) -> None:
        super().__init__(digits)
        if label is not None and not (
            isinstance(label, str) and re.fullmatch(r"[\w:./+-]+", label, re.ASCII)
        ):
            raise ValueError(
                f"label must be ASCII letters, digits and any of _:./+-, got {label!r:.200}."
            )
        self._label = label
        self._n_tables = 0

    def text(self, name: str) -> str:
        return as_latex(name)

    def bold(self, content: str) -> str:
        return rf"\textbf{{{content}}}"

    def assemble(
        self, caption: str, header: Line, body: list[Line], footer: list[Line], n_labels: int
    ) -> str:
        self._n_tables += 1
        lines = [r"\begin{table}", r"\centering", rf"\caption{{{caption}}}"]
        if self._label is not None:
            suffix = "" if self._n_tables == 1 else f"-{self._n_tables}"
            lines.append(rf"\label{{{self._label}{suffix}}}")
        lines += [r"\medskip", rf"\setlength{{\tabcolsep}}{{{_GAP}pt}}"]

        parts = [part for part in ([header], body, footer) if part]
        size = _size_that_fits([header, *body, *footer])
        if size is None:
            lines += self._narrow(parts, n_labels)
        else:
            lines += [*filter(None, [size]), *_tabular(parts, n_labels)]
        return "\n".join([*lines, r"\end{table}"])

    def _narrow(self, parts: list[list[Line]], n_labels: int) -> list[str]:
        """Set each cell as a small paragraph. Methods that do not fit go in further blocks."""
        n_methods = len(parts[0][0]) - n_labels
        number_width = _NARROW_CHARACTER * len(self._number(-1.0)) + _GAP
        room = _TEXT_WIDTH - n_labels * (_NARROW_LABEL + _GAP)
        n_blocks = math.ceil(n_methods / max(int(room // number_width), 1))
        n_columns = math.ceil(n_methods / n_blocks)

        # Labels get what the numbers can spare, up to a column's width.
        column_width = max(
            number_width, min(room / n_columns, _TEXT_WIDTH / (n_labels + n_columns))
        )
        label_width = (_TEXT_WIDTH - n_columns * column_width) / n_labels
        widths = [label_width - _GAP] * n_labels + [column_width - _GAP] * n_columns

        lines = [r"\scriptsize", rf"\setlength{{\tabcolsep}}{{{_GAP / 2}pt}}"]
        for first in range(n_labels, n_labels + n_methods, n_columns):
            block = []
            for k, part in enumerate(parts):
                shown = [line[:n_labels] + line[first : first + n_columns] for line in part]
                n_names = len(widths) if k == 0 else n_labels
                block.append([_boxed(line, widths, n_labels, n_names) for line in shown])
            lines += [*_tabular(block, n_labels), r"\par\medskip"]
        return lines


def _size_that_fits(rows: list[Line]) -> str | None:
    """Return the command for the largest size at which no cell must be broken, if there is one."""
    lengths = [[_length(cell) for cell in row] for row in rows]
    n_characters = sum(map(max, zip(*lengths, strict=True)))
    for size, width in _SIZES.items():
        if n_characters * width + 2 * _GAP * len(rows[0]) <= _TEXT_WIDTH:
            return size
    return None


def _length(cell: str) -> float:
    """Return about how many digits' width a cell takes. Capitals and bold type take more."""
    characters = _CHARACTER.findall(cell.replace(r"\textbf{", ""))
    length = sum(
        1.6 if re.match(r"[A-Zmw$\\]", each) else 0.6 if each in " .,()" else 1
        for each in characters
    )
    return length * (1.08 if r"\textbf" in cell else 0.95)


def _tabular(parts: list[list[Line]], n_labels: int) -> list[str]:
    alignments = "l" * n_labels + "r" * (len(parts[0][0]) - n_labels)
    lines = [rf"\begin{{tabular}}{{{alignments}}}", r"\hline"]
    for part in parts:
        lines += [rf"{' & '.join(line)} \\" for line in part]
        lines.append(r"\hline")
    return [*lines, r"\end{tabular}"]


def _boxed(line: Line, widths: list[float], n_labels: int, n_names: int) -> Line:
    """Return each cell as a paragraph. The first ``n_names`` are names, and the others figures."""
    boxes = []
    for k, (cell, width) in enumerate(zip(line, widths, strict=False)):
        side = r"\raggedright" if k < n_labels else r"\raggedleft"
        content = _breakable(cell) if k < n_names else _in_two_lines(cell)
        share = math.floor(1000 * width / _TEXT_WIDTH) / 1000
        boxes.append(rf"\parbox[t]{{{share}\linewidth}}{{{side}\strut {content}\strut}}")
    return boxes


def _in_two_lines(cell: str) -> str:
    """Put the deviation below the mean, in plain type, and make the sign a small one."""
    cell = re.sub(r"\\textbf\{(\S+) (\$\\pm\$ \S+)\}", r"\\textbf{\1} \2", cell)
    cell = re.sub(r" \$([-+=])\$$", r"\\allowbreak$^{\1}$", cell)
    return cell.replace(r" $\pm$ ", r"\par$\pm$")


def _breakable(name: str) -> str:
    """Let a long word be broken: best before a capital or after a sign, and else anywhere."""
    words = []
    for word in name.split(" "):
        characters = _CHARACTER.findall(word)
        if len(characters) <= _LONGEST_WORD:
            words.append(word)
            continue
        text = characters[0]
        for before, character in itertools.pairwise(characters):
            is_joint = (before.islower() and character.isupper()) or before in (
                "(",
                ",",
                "-",
                r"\_",
            )
            text += (r"\penalty0{}" if is_joint else r"\penalty900{}") + character
        words.append(text)
    return " ".join(words)
