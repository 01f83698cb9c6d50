"""Result files as simulators, spreadsheets and other libraries write them."""

import csv
import io
import math
import pickle
import re
import zipfile

import numpy as np
import openpyxl
import optuna
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import popinit_plugins as pp

BOX = [(0, 10)] * 2
ROWS = [[1.5, 2.0, 300.0], [2.5, 4.0, 100.0], [3.5, 6.0, 200.0]]
CLEAN = "wall,rib,mass\n1.5,2,300\n2.5,4,100\n3.5,6,200\n"
NAMES = {"x": ["wall", "rib"], "F": ["mass"]}
NUMBERS = {"x": [0, 1], "F": [2]}


def start_from(history, bounds=BOX, objective=lambda x: 1e9, n=8, **options):
    return pp.initialize(
        pp.Opposition(), bounds, n, objective=objective, history=history, rng=1, **options
    )


def rows_of(history, bounds=BOX):
    """Return the history's rows that have scores, as a start sees them."""
    start = start_from(history, bounds)
    rows = [[*x, F] for x, F in zip(start.X.tolist(), start.F, strict=True) if F != 1e9]
    return sorted(rows)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / "old.dat"
        path.write_text(text, encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize(
    "text",
    [
        "%eval_id interface wall rib mass\n1 NO  1.5 2 300\n2 NO 2.5 4 100 \n3 NO 3.5 6 200",
        "  wall   rib \t mass\n  1.5 2 3.0D+02\n  2.5 4 1.0d2\n  3.5 6 0.2+003\n",
        "# " + CLEAN,
        "% " + CLEAN.replace(",", " "),
        "# wall rib mass were varied\n#" + CLEAN.replace(",", " "),
        "# " + CLEAN.replace(",", " ").replace("\n1.5", "\n# mm mm kg\n1.5"),
        CLEAN.replace("\n2.5", '\n# a finer mesh, of 5" cells, from here\n2.5'),
        CLEAN.replace("\n2.5", "\n#9,9,9\n% 8,8,8\n2.5"),
        CLEAN + "END\n",
        'note,wall,rib,mass\n"two\nlines",1.5,2,300\n,2.5,4,100\n,3.5,6,200\n',
        CLEAN + "Min,2,100\nAverage,4,200\n",
        "run,wall,rib,mass\n1,1.5,2,300\n2,2.5,4,100\nMean,2,3,200\n3,3.5,6,200\nMean,3.5,6,9\n",
        "run,wall,rib,mass\na,1.5,2,300\nb,2.5,4,100\nc,3.5,6,200\n\nMin:,1.5,2,100\nTotal,,\n",
        'wall,rib,mass,note\n1.5,2,300,5" pipe\n2.5,4,100,"two\nlines"\n3.5,6,200,\n',
    ],
)
def test_a_file_gives_the_rows_of_the_clean_one(text, saved):
    assert rows_of(pp.read_table(saved(text), **NAMES)) == ROWS


@pytest.mark.parametrize(
    "options",
    [{}, {"delimiter": ","}, {"fmt": "%g"}, {"header": "wall rib mass"}, {"header": "May 5"}],
)
@pytest.mark.parametrize("columns", [NUMBERS, {"F": -1}, {"F": lambda row: row[2]}])
def test_a_file_of_savetxt_is_read_by_column_numbers(options, columns, tmp_path):
    np.savetxt(tmp_path / "old.txt", ROWS, **options)
    assert rows_of(pp.read_table(tmp_path / "old.txt", **columns)) == ROWS


def test_numbers_also_count_columns_that_have_labels(saved):
    assert rows_of(pp.read_table(saved(CLEAN), **NUMBERS)) == ROWS
    assert rows_of(pp.read_table(saved(pd.DataFrame(ROWS).to_csv()), **NUMBERS)) == ROWS
    assert rows_of(pp.read_table(pd.DataFrame(ROWS), **NUMBERS)) == ROWS


def test_a_file_without_a_header_is_refused_for_that_reason(tmp_path):
    np.savetxt(tmp_path / "old.txt", ROWS)
    with pytest.raises(ValueError, match=r"no header.*x=\[0, 1\]"):
        start_from(tmp_path / "old.txt", objective=pytest.fail)


def test_every_row_that_is_left_out_is_named_in_the_report(saved):
    text = "wall,rib,mass\nmm,mm,kg\n1,2,3\n# 4,5,6\n,2,3\nAverage,2,3\n"
    notes = str(start_from(pp.read_table(saved(text), **NAMES)).report)
    for line, reason in ((2, "as units"), (4, "as a comment"), (5, "for lack"), (6, "as a summ")):
        assert f"line {line}: left out {reason}" in notes


def test_an_option_called_max_is_no_summary(saved):
    bounds = {"pool": pp.Choice(["max", "mean", "none"]), "rate": (0, 1)}
    path = saved("pool,rate,F\nmax,0.1,1\nnone,0.2,2\nmean,0.3,3\nmax,0.4,4\n")
    assert start_from(path, bounds).report.n_history == 4


@pytest.mark.parametrize("later_note", ["", '5"', '"fine"'])
def test_a_quote_that_is_never_closed_is_named(later_note, saved):
    lines = [f"{k / 10},2,{k}," for k in range(20)]
    lines[2] += '"big mesh'
    lines[15] += later_note
    with pytest.raises(ValueError, match="line 4 opens a quote"):
        pp.read_table(saved("wall,rib,mass,note\n" + "\n".join(lines)), **NAMES)


def test_optunas_pruned_trials_are_left_out(tmp_path):
    def objective(trial):
        wall = trial.suggest_float("wall", 0, 10)
        if trial.number % 2:
            trial.report(-5, step=0)
            raise optuna.TrialPruned
        return wall

    study = optuna.create_study()
    study.optimize(objective, n_trials=6)
    study.trials_dataframe().to_csv(tmp_path / "trials.csv")
    for source in (study.trials_dataframe(), tmp_path / "trials.csv"):
        start = start_from(pp.read_table(source, x="params_wall", F="value"), [(0, 10)])
        assert start.F.min() == study.best_value
        assert "left out as a trial that did not finish" in str(start.report)


def test_functions_of_a_row_give_scores_and_the_table_pickles(saved):
    path = saved("wall;Yield;stress;state\n1,5;0,9;4;ok\n2,5;0,95;6;ok\n3,5;1;#DIV/0!;ok\n")
    table = pp.read_table(
        path,
        x=["wall"],
        F=[lambda row: -row["yield"] if row["state"] == "ok" else math.nan],
        G=lambda row: max(0, row["stress"] - 5),
    )
    start = start_from(pickle.loads(pickle.dumps(table)), [(0, 10)], n=2, constraints=lambda x: 9)
    assert start.X.tolist() == [[1.5], [2.5]]
    assert start.F.tolist() == [-0.9, -0.95]
    assert start.G.tolist() == [[0], [1]]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda row: row["weight"], r"line 2: the function F\[0\].*no columns called .*weight"),
        (lambda row: 1 / (row["rib"] - 4), "line 3: .*ZeroDivisionError"),
        (lambda row: row["rib"] < 3, "must return one number"),
    ],
)
def test_a_function_that_cannot_serve_is_refused_with_its_line(function, message, saved):
    with pytest.raises(ValueError, match=message):
        pp.read_table(saved(CLEAN), x=["wall", "rib"], F=function)


def test_a_column_with_the_other_sign_gets_a_warning(saved):
    table = pp.read_table(saved(CLEAN), **NAMES)
    with pytest.warns(UserWarning, match="contradict the history.*related=.*failed="):
        start_from(table, objective=lambda x: -100 - x[0])
    assert start_from(table, objective=lambda x: 150 + x[0]).F.min() == 100


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(suffix, tmp_path):
    path = tmp_path / f"old.{suffix}"
    frame = pd.DataFrame([*ROWS, ["Average", 4, 200]], columns=["wall", "rib", "mass"])
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame({"Read me": ["Tests of May"]}).to_excel(writer, sheet_name="Notes")
        frame.to_excel(writer, sheet_name="Runs", startrow=3, startcol=2, index=False)
    table = pp.read_table(path, **NAMES)
    assert rows_of(table) == ROWS
    assert "sheet 'Runs', row 8: left out as a summary" in table.notes[0]


def test_a_workbook_with_two_such_sheets_needs_one_named(tmp_path):
    path = tmp_path / "old.xlsx"
    frame = pd.DataFrame(ROWS, columns=["x0", "x1", "F"])
    with pd.ExcelWriter(path) as writer:
        frame[:1].to_excel(writer, sheet_name="May")
        frame.to_excel(writer, sheet_name="June")
    with pytest.raises(ValueError, match=r"\['May', 'June'\].*sheet="):
        start_from(path)
    with pytest.raises(ValueError, match="no sheet called 'July'"):
        pp.read_table(path, sheet="July")
    assert rows_of(pp.read_table(path, sheet="June")) == ROWS


def test_a_workbook_past_a_limit_is_refused(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active["A1"] = "F"
    workbook.active["XFD1048576"] = 1
    workbook.save(tmp_path / "sparse.xlsx")
    with pytest.raises(ValueError, match=r"cells .* the limit is 10,000,000"):
        pp.read_table(tmp_path / "sparse.xlsx")

    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, 1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(10**8 + 1))
    with pytest.raises(ValueError, match=r"unpacked.* the limit is 100,000,000"):
        pp.read_table(tmp_path / "packed.xlsx")


finite = st.floats(-1e6, 1e6, allow_subnormal=False)
tables = st.lists(st.tuples(finite, finite, finite), min_size=3, max_size=6)
spellings = st.fixed_dictionaries(
    {
        "marks": st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,", "|."]),
        "exponent": st.sampled_from("eED"),
        "header": st.sampled_from(["", "# ", "%", None]),
        "newline": st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\n# next run\n"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    }
)


def lines_of(rows, spelling):
    separator, decimal = spelling["marks"]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=spelling["quoting"])
    for row in rows:
        cells = [f"{value:.17e}".replace("e", spelling["exponent"]) for value in row]
        writer.writerow([cell.replace(".", decimal) for cell in cells])
    lines = text.getvalue().splitlines()
    if spelling["header"] is not None:
        lines.insert(0, spelling["header"] + separator.join(["höhe", "rib", "mass"]))
    return lines


def read_back(lines, spelling, folder):
    path = folder / "old.txt"
    path.write_bytes(spelling["newline"].join(lines).encode(spelling["encoding"]))
    columns = NUMBERS if spelling["header"] is None else {"x": ["höhe", "rib"], "F": "mass"}
    table = pp.read_table(path, **columns)
    return rows_of(table, [(-1e6, 1e6)] * 2), table.notes


def distinct(rows):
    return [[2 * k + row[0] % 1, row[1], row[2]] for k, row in enumerate(rows)]


@pytest.mark.filterwarnings("ignore:The new evaluations contradict")
@given(tables.map(distinct), spellings)
def test_any_spelling_is_read_back_as_the_same_values(tmp_path_factory, rows, spelling):
    found, _ = read_back(lines_of(rows, spelling), spelling, tmp_path_factory.mktemp("table"))
    assert found == sorted(rows)


DAMAGES = {
    "a stray quote": lambda line, separator: f'"{line}',
    "a cell too many": lambda line, separator: f"7{separator}{line}",
    "a cell too few": lambda line, separator: line.partition(separator)[2],
    "a unit": lambda line, separator: f"{line}kg",
    "two rows on a line": lambda line, separator: line + separator + line,
}


@pytest.mark.filterwarnings("ignore:The new evaluations contradict")
@given(tables.map(distinct), spellings, st.sampled_from(sorted(DAMAGES)), st.integers(1, 3))
def test_a_damaged_table_is_read_rightly_or_refused(tmp_path_factory, rows, spelling, damage, back):
    lines = lines_of(rows, spelling)
    lines[-back] = DAMAGES[damage](lines[-back], spelling["marks"][0])
    try:
        found, notes = read_back(lines, spelling, tmp_path_factory.mktemp("table"))
    except ValueError as error:
        # The refusal must lead to the damaged line, and be no accident of some library's.
        refusal = str(error)
        found = None
    if found is None:
        assert "old.txt" in refusal
        line_number = 1 + (len(lines) - back) * len(spelling["newline"].splitlines())
        assert re.search(rf"lines? {line_number}\b", refusal)
        return
    assert all(row in rows for row in found)
    named_lines = [note for note in notes if "a comment" not in note]
    assert len(found) == len(rows) or named_lines
