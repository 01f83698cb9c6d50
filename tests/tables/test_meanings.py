"""Which column is which, which rows are runs, and exports that come back whole."""

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import popinit_plugins as pp

from .test_kinds_of_file import start_from

NAMED = {"width": (0, 10), "height": (0, 10)}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / "old.csv"
        path.write_text(text, encoding="utf-8")
        return path

    return save


def read(history, bounds=NAMED, **options):
    """Return the rows that have scores, and the report's text."""
    start = start_from(history, bounds, **options)
    values = [list(x.values()) if isinstance(x, dict) else list(x) for x in start.X]
    rows = [[*x, F] for x, F in zip(values, start.F, strict=True) if F != 1e9]
    return sorted(rows, key=lambda row: row[-1]), str(start.report)


@pytest.mark.parametrize("x", [None, ["params_height", "params_width"]])
def test_names_behind_a_prefix_decide(x, saved):
    path = saved("number,value,params_height,params_width,user_attrs_width\n0,5,1,2,9\n")
    assert read(pp.read_table(path, x=x, F="value"))[0] == [[2, 1, 5]]


@pytest.mark.parametrize("x", [None, ["height", "B"]])
def test_names_that_settle_only_a_part_are_refused_with_the_way_out(x, saved):
    path = saved("height,B,F\n1,2,5\n")
    with pytest.raises(ValueError, match=r"x=\{'width': 'B', 'height': 'height'\}"):
        read(pp.read_table(path, x=x))
    assert read(pp.read_table(path, x={"width": "B", "height": "height"}))[0] == [[2, 1, 5]]


def test_a_variable_may_be_a_function_that_fills_a_blank(saved):
    path = saved("height,w (mm),F\n1,2000,5\n3,,6\n")
    rows, report = read(pp.read_table(path, x={"width": lambda row: row["w (mm)"] / 1000}))
    assert rows == [[2, 1, 5]]
    assert "line 3" in report
    assert "column 'w (mm)'. To fill" in read(pp.read_table(path, x={"width": "w (mm)"}))[1]
    filled = {"width": lambda row: np.nan_to_num(row["w (mm)"] / 1000, nan=7)}
    assert read(pp.read_table(path, x=filled))[0] == [[2, 1, 5], [7, 3, 6]]
    with pytest.raises(ValueError, match="names the variable 'depth'"):
        read(pp.read_table(path, x={"depth": "height"}))


@pytest.mark.parametrize("F", ["cost", lambda row: abs(row["cost"])])
def test_a_value_that_stands_for_a_failure(F, saved):
    path = saved("width,height,cost,G\n1,1,-1.0,0\n2,2,Diverged,0\n3,3,300,-1\n")
    table = pp.read_table(path, F=F, G="G", failed=[-1, "diverged"])
    rows, report = read(table, constraints=lambda x: 0)
    assert rows == [[3, 3, 300]]
    assert "3 points of history" in report
    assert "line 4: only a constraint" in report


@pytest.mark.parametrize("variable", [(3, 50), pp.Integer(3, 50)])
def test_a_value_a_rounding_error_beyond_a_bound_is_on_it(variable, saved):
    assert read(saved("x0,F\n2.9999999999999871,1\n2.99999,2\n"), [variable])[0] == [[3, 1]]


def test_only_a_row_that_cannot_be_a_run_is_a_summary(saved):
    runs = "remark,width,height,F\n,1,4,10\n,2,6,30\nbest,3,5,9\n"
    rows, report = read(saved(runs + "Average,2,5,16.3\nMin,1,4,9\nCount,,,\n"))
    assert rows == [[3, 5, 9], [1, 4, 10], [2, 6, 30]]
    assert "lines 5, 6, 7: left out as a summary" in report
    assert "line 4: read as runs" in report

    bounds = {"pool": pp.Choice(["none", "max", "mean"]), "width": (0, 10)}
    rows, _ = read(saved("pool,width,F\nnone,1,10\nnone,2,20\nmax,3,30\nmean,4,40\n"), bounds)
    assert [row[0] for row in rows] == ["none", "none", "max", "mean"]


def test_planned_rows_and_a_bare_header_get_a_note(saved):
    assert "line 3: no results" in read(saved("width,height,F\n1,1,5\n2,2,\n"))[1]
    assert "has no rows" in read(saved("width,height,F\n"))[1]


def test_a_very_long_cell_is_read_and_a_late_header_names_the_limit(saved):
    assert read(saved(f"width,height,F,log\n1,2,5,{'x' * 160_000}\n"))[0] == [[1, 2, 5]]
    for line in ("Some words\n", "# a comment\n", "a,b,c\n", "\n"):
        with pytest.raises(ValueError, match="first 100 lines"):
            read(saved(line * 100 + "width,height,F\n1,2,5\n"))


@pytest.mark.parametrize("result", [None, 6])
def test_a_formula_without_a_result_is_refused_where_it_is_used(result, tmp_path):
    path = tmp_path / "old.xlsx"
    with xlsxwriter.Workbook(path) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ["width", "height", "F", "unused"])
        sheet.write_row(1, 0, [2, 3, None, "=A2"])
        sheet.write_formula(1, 2, "=A2*B2", value=result or 0)
    if result:
        assert read(path)[0] == [[2, 3, 6]]
    else:
        with pytest.raises(ValueError, match=r"row 2, column 'F'.*Open the file.*save it"):
            read(path)


def test_a_merged_header_and_a_formatted_last_row_are_read(tmp_path):
    workbook = openpyxl.Workbook()
    sheet = workbook.active
    for row in (["Geometry", None, "F"], ["width", "height"], [2, 3, 6]):
        sheet.append(row)
    sheet.merge_cells("A1:B1")
    sheet.merge_cells("C1:C2")
    sheet.cell(1_048_576, 12).number_format = "0.00"
    workbook.save(tmp_path / "old.xlsx")
    assert read(tmp_path / "old.xlsx")[0] == [[2, 3, 6]]


def test_an_export_does_not_replace_a_log(tmp_path):
    log = tmp_path / "run.jsonl"
    report = pp.initialize(pp.Opposition(), [(0, 1)], 2, objective=sum, log=log).report
    before = log.read_bytes()
    with pytest.raises(ValueError, match="is a log"):
        report.to_csv(log)
    assert log.read_bytes() == before


@pytest.mark.parametrize("options", [["", None], [1, "1"], [True, "True"]])
def test_options_that_are_written_alike_are_refused(options, tmp_path):
    bounds = [pp.Choice(options), (0, 1)]
    report = pp.initialize(pp.Opposition(), bounds, 20, objective=lambda x: x[1], rng=1).report
    with pytest.raises(ValueError, match="would be the same"):
        report.to_csv(tmp_path / "old.csv")
    assert not (tmp_path / "old.csv").exists()


AWKWARD = ["", " a", "a", "A", "=a", "'=a", "max", "# 4", "nan", "1,5", 'a"b', "1,2\n3,4", "\udcff"]
AWKWARD += ["RUNNING", "-", 1, 2.5, -3, (1, 2), False]
VARIABLES = st.one_of(
    st.sampled_from([(-1e-9, 1e9), pp.Real(1e-9, 1, log=True), pp.Real(0, 1, step=0.1)]),
    st.sampled_from([pp.Integer(-5, 2**40), pp.Binary(), (2, 2), pp.Choice([None, "x"])]),
    st.lists(st.sampled_from(AWKWARD), min_size=1, max_size=4).map(pp.Choice),
)
NAMES = st.sampled_from(["a", "A", "F", "G0", "state", "error", "=b", "# c", "höhe", "on front"])
SPACES = st.one_of(
    st.lists(VARIABLES, min_size=1, max_size=3).map(lambda others: [*others, (0, 1)]),
    st.dictionaries(NAMES, VARIABLES, min_size=1, max_size=3).map(lambda d: d | {"t": (0, 1)}),
    st.sampled_from([pp.Permutation(6), pp.Permutation(["max", "b", "=c", "d", "e", "# f"])]),
)
ERRORS = st.sampled_from(["no", "1,2,3,4,5\n6,7,8,9,10\n", "x" * 140_000, "\udcff.dat", '"'])


@given(SPACES, ERRORS, st.booleans())
def test_every_export_comes_back_whole(tmp_path_factory, bounds, error, through_the_log):
    folder = tmp_path_factory.mktemp("export")
    calls = []

    def objective(x):
        calls.append(x)
        if len(calls) % 4 == 1:
            raise RuntimeError(error)
        return len(calls) / 7

    options = {"objective": objective, "on_error": "skip", "rng": 1}
    old = pp.initialize(pp.Uniform(), bounds, 6, log=folder / "old.jsonl", **options)
    report = pp.read_log(folder / "old.jsonl") if through_the_log else old.report
    report.to_csv(folder / "old.csv")
    n_paid = len(calls)
    new = pp.initialize(pp.Uniform(), bounds, 6, include=folder / "old.csv", **options)
    assert (new.X.tolist(), new.F.tolist()) == (old.X.tolist(), old.F.tolist())
    assert len(calls) == n_paid
    again = pp.initialize(pp.Uniform(), bounds, 6, history=folder / "old.csv")
    assert again.report.n_history == n_paid


def test_numbered_variables_get_their_columns_whatever_the_dicts_order(tmp_path):
    (tmp_path / "old.csv").write_text("a,b,F\n1,2,0\n")
    table = pp.read_table(tmp_path / "old.csv", x={1: "a", 0: "b"})
    start = pp.initialize(pp.Latin(), [(0, 5)] * 2, 2, history=table, rng=1)
    assert start.X[0].tolist() == [2, 1]
