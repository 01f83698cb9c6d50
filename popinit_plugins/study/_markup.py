"""A paper's table as Markdown or LaTeX. Users' names are escaped, and so stay text."""

from __future__ import annotations

import html
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence

from .._checks import printable, require_integer, require_within_limit
from . import _statistics
from ._measures import TITLES, better_direction
from ._paper_table import VERDICTS, Cell, PaperTable, Row
from ._printout import reference_point

Line = list[str]
"""The cells of one row, already in the markup."""


class Markup(ABC):
    """What the two formats share. A subclass says how its format spells each part."""

    plus_minus: str
    signs: tuple[str, str, str]
    """For the verdicts better, no evidence and worse."""

    def __init__(self, digits: int) -> None:
        require_integer("digits", digits)
        require_within_limit("A table", digits, "digits", 17, "A float has no more.")
        self._digits = digits

    @abstractmethod
    def text(self, name: str) -> str:
        """Escape a name, so that it is shown as it is."""

    @abstractmethod
    def bold(self, content: str) -> str: ...

    @abstractmethod
    def assemble(
        self, caption: str, header: Line, body: list[Line], footer: list[Line], n_labels: int
    ) -> str:
        """Make the whole table. Its first ``n_labels`` columns describe the rows."""

    def write(self, tables: Sequence[PaperTable]) -> str:
        return "\n\n".join(map(self._table, tables)) + "\n"

    def _table(self, table: PaperTable) -> str:
        labels = self._label_columns(table)
        header = [*labels, *map(self.text, table.methods)]
        body = []
        for i, row in enumerate(table.rows):
            own_labels = [column[i] for column in labels.values()]
            body.append(own_labels + [self._cell(cell) for cell in row.cells])

        blanks = [""] * (len(labels) - 1)
        footer = [[title, *blanks, *cells] for title, cells in self._footer(table).items()]
        return self.assemble(self._caption(table), header, body, footer, len(labels))

    def _label_columns(self, table: PaperTable) -> dict[str, Line]:
        """Return the columns that describe the rows. What all rows share is in the caption."""
        rows = table.rows
        columns = {"Problem": [self.text(row.case.problem) for row in rows]}
        if len({row.measure for row in rows}) > 1:
            columns["Measure"] = [TITLES[row.measure] for row in rows]
        if len({row.case.budget for row in rows}) > 1:
            columns["Evaluations"] = [f"{row.case.budget:,}" for row in rows]
        if any(row.measure == "hypervolume" for row in rows):
            columns["Reference point"] = [_reference_point(row) for row in rows]
        return columns

    def _number(self, value: float) -> str:
        return f"{value:.{self._digits - 1}e}"

    def _cell(self, cell: Cell) -> str:
        if cell.n_runs == 0:
            return "failed"
        if cell.mean is None:
            content = "infeasible"
        elif cell.std is None:
            content = self._number(cell.mean)
        else:
            content = f"{self._number(cell.mean)} {self.plus_minus} {self._number(cell.std)}"
        if cell.is_best:
            content = self.bold(content)
        if cell.mean is not None and cell.n_feasible < cell.n_runs:
            content += f" ({cell.n_feasible} of {cell.n_runs} feasible)"
        if cell.verdict in VERDICTS:
            content += f" {self.signs[VERDICTS.index(cell.verdict)]}"
        return content

    def _footer(self, table: PaperTable) -> dict[str, Line]:
        footer = {}
        rivals = range(1, len(table.methods))
        if rivals:
            totals = ["/".join(map(str, table.totals(column))) for column in rivals]
            footer["/".join(self.signs)] = ["", *totals]
        if table.mean_ranks is not None:
            footer["Mean rank"] = [f"{rank:.2f}" for rank in table.mean_ranks]
        if rivals and table.post_hoc_p is not None:
            footer["Post-hoc p (Holm)"] = ["", *(f"{p:.3g}" for p in table.post_hoc_p)]
        return footer

    def _caption(self, table: PaperTable) -> str:
        sentences = [self._what_is_shown(table), "The best mean is bold."]
        if any(row.case.stopped_early for row in table.rows):
            sentences.append("Some runs stopped before they had used their evaluations.")
        if any(0 < cell.n_feasible < cell.n_runs for row in table.rows for cell in row.cells):
            sentences.append(
                "More feasible runs come before a better mean. An infeasible run has a "
                "hypervolume of 0, and is left out of other means."
            )
        if len(table.methods) > 1:
            sentences += self._tests(table)
        return " ".join(sentences)

    def _what_is_shown(self, table: PaperTable) -> str:
        measures = dict.fromkeys(row.measure for row in table.rows)
        what = " or ".join(f"{TITLES[m]} ({better_direction(m)} is better)" for m in measures)
        sentence = f"Mean {self.plus_minus} standard deviation of the {what}"
        if table.by_population:
            sentence += " of the last population"
        if table.optimizer is not None:
            sentence += f" with {self.text(table.optimizer)}"

        counts = sorted({cell.n_runs for row in table.rows for cell in row.cells})
        n_runs = f"{counts[0]}" if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
        sentence += f", over {n_runs} runs"
        budgets = {row.case.budget for row in table.rows}
        if len(budgets) == 1:
            sentence += f" of {budgets.pop():,} evaluations"
        return f"{sentence}."

    def _tests(self, table: PaperTable) -> list[str]:
        better, same, worse = self.signs
        sentences = [
            f"The signs {better}, {same} and {worse} mean better than, not shown to differ from "
            f"and worse than {self.text(table.methods[0])}, by Wilcoxon's signed-rank test at the "
            f"level {_statistics.ALPHA}, with Holm's correction over the methods."
        ]
        n_made = min(cell.n_runs for row in table.rows for cell in row.cells)
        n_needed = _statistics.fewest_runs(len(table.methods) - 1)
        if n_made < n_needed:
            sentences.append(f"With fewer than {n_needed} runs, that test can show no difference.")
        if table.friedman_p is None:
            sentences.append("Ranks are by the median run, on too few problems to test them.")
        else:
            p = f"{table.friedman_p:.3g}"
            sentences.append(f"Ranks are by the median run, and Friedman's test gives p = {p}.")
            sentences.append("The post-hoc test compares each mean rank with the first.")
        return sentences


def _reference_point(row: Row) -> str:
    return reference_point(row.case) if row.measure == "hypervolume" else ""


class Markdown(Markup):
    plus_minus = "\N{PLUS-MINUS SIGN}"
    signs = ("+", "=", "\N{MINUS SIGN}")

    def text(self, name: str) -> str:
        escaped = re.sub(r"[\\`*_\[\]|~$#!]", r"\\\g<0>", printable(name))
        # Not every dialect knows a backslash before these, but all know HTML's entities.
        return html.escape(escaped, quote=False)

    def bold(self, content: str) -> str:
        return f"**{content}**"

    def assemble(
        self, caption: str, header: Line, body: list[Line], footer: list[Line], n_labels: int
    ) -> str:
        alignments = [":---"] * n_labels + ["---:"] * (len(header) - n_labels)
        lines = [f"| {' | '.join(line)} |" for line in (header, alignments, *body, *footer)]
        return "\n".join([caption, "", *lines])


class Latex(Markup):
    """It needs no package."""

    plus_minus = r"$\pm$"
    signs = ("$+$", "$=$", "$-$")

    def text(self, name: str) -> str:
        escaped = printable(name).translate(_LATEX_ESCAPES)
        return re.sub("-(?=-)", "-{}", escaped)  # two hyphens would become a dash

    def bold(self, content: str) -> str:
        return rf"\textbf{{{content}}}"

    def assemble(
        self, caption: str, header: Line, body: list[Line], footer: list[Line], n_labels: int
    ) -> str:
        alignments = "l" * n_labels + "r" * (len(header) - n_labels)
        lines = [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{caption}}}",
            rf"\begin{{tabular}}{{{alignments}}}",
            r"\hline",
        ]
        for part in filter(None, ([header], body, footer)):
            lines += [rf"{' & '.join(line)} \\" for line in part]
            lines.append(r"\hline")
        lines += [r"\end{tabular}", r"\end{table}"]
        return "\n".join(lines)


_LATEX_ESCAPES = str.maketrans(
    {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\`{}",
        # At the start of a row, these would be taken for an option of the line break before it.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        **{character: f"\\{character}" for character in "&%$#_{}"},
    }
)
