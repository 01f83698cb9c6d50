"""A paper's table as Markdown or LaTeX. Users' names are escaped, and so stay text."""

from __future__ import annotations

import html
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence

from .._checks import printable, require_integer, require_within_limit
from . import _statistics
from ._measures import EXACT_OBJECTIVES, MEASURES, N_DIRECTIONS
from ._paper_table import VERDICTS, Cell, PaperTable, Row
from ._printout import reference_point

Line = list[str]
"""The cells of one row, already in the markup."""


_WITHOUT_A_VALUE = {"evaluations": "not reached", "start_cost": "not known"}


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
            body.append(own_labels + [self._cell(cell, row.measure) for cell in row.cells])

        blanks = [""] * (len(labels) - 1)
        footer = [[title, *blanks, *cells] for title, cells in self._footer(table).items()]
        return self.assemble(self._caption(table), header, body, footer, len(labels))

    def _label_columns(self, table: PaperTable) -> dict[str, Line]:
        """Return the columns that describe the rows. What all rows share is in the caption."""
        rows = table.rows
        columns = {"Problem": [self.text(row.case.problem) for row in rows]}
        if len({row.measure for row in rows}) > 1:
            columns["Measure"] = [MEASURES[row.measure].title for row in rows]
        if len({row.case.budget for row in rows}) > 1:
            columns["Evaluations"] = [f"{row.case.budget:,}" for row in rows]
        if any(row.measure == "hypervolume" for row in rows):
            columns["Reference point"] = [_reference_point(row) for row in rows]
        return columns

    def _number(self, value: float) -> str:
        return f"{value:.{self._digits - 1}e}"

    def _cell(self, cell: Cell, measure: str) -> str:
        if cell.n_runs == 0:
            return "failed"
        content = self._figures(cell, measure)
        if cell.is_best:
            content = self.bold(content)
        remarks = _remarks(cell, measure)
        if remarks:
            content += f" ({', '.join(remarks)})"
        if cell.verdict in VERDICTS:
            content += f" {self.signs[VERDICTS.index(cell.verdict)]}"
        return content

    def _figures(self, cell: Cell, measure: str) -> str:
        if cell.mean is None:
            return _WITHOUT_A_VALUE.get(measure, "infeasible")
        if measure == "success":
            return f"{cell.mean:.2f}"
        if cell.std is None:
            return self._number(cell.mean)
        return f"{self._number(cell.mean)} {self.plus_minus} {self._number(cell.std)}"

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
        sentences += _notes_on_the_measure(table) + _notes_on_mishaps(table)
        if any(row.case.stopped_early for row in table.rows):
            sentences.append("Some runs stopped before they had used their evaluations.")
        cells = [cell for row in table.rows for cell in row.cells]
        is_of_quality = MEASURES[table.rows[0].measure].is_of_quality
        if is_of_quality and any(0 < cell.n_feasible < cell.n_runs for cell in cells):
            sentences.append(
                "More feasible runs come before a better mean. An infeasible run has a "
                "hypervolume of 0, and is left out of other means."
            )
        if len(table.methods) > 1:
            sentences += self._tests(table)
        return " ".join(sentences)

    def _what_is_shown(self, table: PaperTable) -> str:
        measures = dict.fromkeys(row.measure for row in table.rows)
        titles = [f"{MEASURES[m].title} ({MEASURES[m].better} is better)" for m in measures]
        sentence = f"Mean {self.plus_minus} standard deviation of the {' or '.join(titles)}"
        if "success" in measures:
            sentence = f"The {titles[0]}"
        if table.by_population and MEASURES[table.rows[0].measure].is_of_quality:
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
        is_success = table.rows[0].measure == "success"
        test = "McNemar's exact test" if is_success else "Wilcoxon's signed-rank test"
        sentences = [
            f"The signs {better}, {same} and {worse} mean better than, not shown to differ from "
            f"and worse than {self.text(table.methods[0])}, by {test} at the "
            f"level {_statistics.ALPHA}, with Holm's correction over the methods."
        ]
        n_made = min(cell.n_runs for row in table.rows for cell in row.cells)
        n_needed = _statistics.fewest_runs(len(table.methods) - 1)
        if n_made < n_needed:
            sentences.append(f"With fewer than {n_needed} runs, that test can show no difference.")
        ranks = f"Ranks are by the {'success rate' if is_success else 'median run'}"
        if table.friedman_p is None:
            sentences.append(f"{ranks}, on too few problems to test them.")
        else:
            rank_test = _statistics.name_of_rank_test(len(table.methods))
            sentences.append(f"{ranks}, and {rank_test} gives p = {table.friedman_p:.3g}.")
            sentences.append("The post-hoc test is exact, and compares each rank with the first.")
        return sentences


def _remarks(cell: Cell, measure: str) -> list[str]:
    """Return what a reader must know before trusting a cell's figures."""
    remarks = []
    if cell.n_crashed:
        remarks.append(f"{cell.n_crashed} of {cell.n_crashed + cell.n_runs} crashed")
    if cell.n_topped_up:
        remarks.append(f"{cell.n_topped_up} of {cell.n_runs} mostly uniform")
    if cell.mean is None:
        return remarks
    if MEASURES[measure].is_of_quality and cell.n_feasible < cell.n_runs:
        remarks.append(f"{cell.n_feasible} of {cell.n_runs} feasible")
    if measure == "evaluations" and cell.n_values < cell.n_runs:
        remarks.append(f"{cell.n_values} of {cell.n_runs} reached")
    return remarks


def _notes_on_the_measure(table: PaperTable) -> list[str]:
    cases = [row.case for row in table.rows]
    measure = table.rows[0].measure
    floor = f"{cases[0].floor:g}"
    notes = []
    if measure == "error":
        notes.append(f"An error under {floor} counts as 0.")
        if any(case.beats_its_optimum() for case in cases):
            notes.append("Some runs have values below the stated optimum.")
    if measure in ("success", "evaluations") and any(c.yardstick.target is None for c in cases):
        notes.append(f"Where no target was stated, it is an error of {floor}.")
    if measure == "evaluations":
        notes.append("Means are of the runs that reached it, and more such runs come first.")
    sizes = [row.case.yardstick.n_obj for row in table.rows if row.measure == "hypervolume"]
    if max(sizes, default=0) > EXACT_OBJECTIVES:
        notes.append(
            f"With more than {EXACT_OBJECTIVES} objectives the hypervolume is approximate: it is "
            f"moocore's estimate from {N_DIRECTIONS:,} directions."
        )
    return notes


def _notes_on_mishaps(table: PaperTable) -> list[str]:
    cells = [cell for row in table.rows for cell in row.cells]
    n_crashed = sum(cell.n_crashed for cell in cells)
    notes = []
    if n_crashed:
        n_made = n_crashed + sum(cell.n_runs for cell in cells)
        notes.append(
            f"Of {n_made:,} runs, {n_crashed:,} crashed. They are left out of the means and the "
            "signs, and count as the worst for the bold cell and the ranks."
        )
    if any(cell.n_topped_up for cell in cells):
        notes.append(
            "Mostly uniform means that the start gave too few distinct members, and over half "
            "were filled in with uniform points."
        )
    return notes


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
