import csv
import pickle

import numpy as np
import pandas as pd
import pytest

import popinit_plugins as pp
from popinit_plugins.deap import opposition_population
from tests.surfaces import CUBE, bowl, every_surface, individual_class, plain, toolbox_for

BOUNDS = {"höhe": (0, 5000), "kind": pp.Choice(["Stähl", "=alu", 2.5]), "on": pp.Binary()}
ROWS = [
    ["höhe", "kind", "on", "mass", "stress"],
    ["1234.5", "Stähl", "TRUE", "-2.5", "-1"],
    ["0.25", "=alu", "FALSE", "-1.5e3", "-0.125"],
    ["7", "2.5", "TRUE", "#DIV/0!", "-3"],
]
CLEAN = "".join(",".join(row) + "\n" for row in ROWS)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def seen(history, bounds=BOUNDS, **options):
    """The members, with their scores, if the history is all that counts."""
    options = {"constraints": lambda x: -1} | options
    start = pp.initialize(
        pp.Opposition(), bounds, 2, objective=lambda x: 1e6, history=history, **options
    )
    return start.X.tolist(), start.F.tolist(), start.G.tolist(), start.report.n_history


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac_roman")
        ),
        "Prüfstand 2\n".encode("cp1252") + CLEAN.encode(),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", " , ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",,\n", "\n,,,,\n\n")),
        GERMAN,
        GERMAN.replace("1234", "1.234").replace("-0,125", "\u221212,5 %").replace("TRUE", "WAHR"),
        "sep=;\nRuns of May, by mass;;;;\n\n" + GERMAN + "Made on a Monday\n",
        CLEAN.replace("1234.5", '"1,234.5"').replace("#DIV/0!", ""),
        CLEAN.upper(),
        CLEAN.replace("stress\n", "stress\n[mm],-,,kg,N/mm2\n"),
        CLEAN + "#REF!,2.5,TRUE,1,1\n",
        "".join(f"{k or ''},{line}\n" for k, line in enumerate(CLEAN.splitlines())),
    ],
    ids=lambda _: "",
)
def test_a_file_as_a_spreadsheet_saves_it_gives_the_same_start(content, tmp_path):
    (path := tmp_path / "old.csv").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    points = [
        {"höhe": 0.25, "kind": "=alu", "on": False},
        {"höhe": 1234.5, "kind": "Stähl", "on": True},
    ]
    for x in (None, ["on", "kind", "höhe"]):
        table = pickle.loads(pickle.dumps(pp.read_table(path, x, F=["mass"], G="stress")))
        assert seen(table) == (points, [-1500, -2.5], [[-0.125], [-1]], 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b;F\n1,234;2;3\n", r"line 2, column 'a': '1,234'.*decimal="),
        ("a,b,F\n1,2,3\n1,2,12 kg\n", r"line 3, column 'F': '12 kg' is not a number"),
        ("a,b,F\n1,5,2,3\n", "line 2 has 4 cells, but the header has 3"),
        ("a,b,F\n1,2,\n3,4,\n", "'F' is blank in every row"),
        ("a,b,F,F\n1,2,3,4\n", "2 columns called 'F'"),
        ("a;b;mass\n1;2;3\n", r"no score.*\['a', 'b', 'mass'\].*read_table"),
        ("a,b,c,F\n1,2,3,4\n", "3 columns beside its scores, but there are 2 variables"),
        (",L,H,F\n0,1,2,3\n", "'H' may be a variable or a constraint"),
        ("run,L,H,F\n0,1,2,3\n", "'H' may be a variable or a constraint"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_a_file_that_is_ambiguous_or_wrong_is_refused_with_the_cause(content, message, tmp_path):
    (path := tmp_path / "old.csv").write_text(content)
    with pytest.raises(ValueError, match=message):
        plain(pp.Opposition(), [(0, 9)] * 2, 2, pytest.fail, history=path)


def test_the_decimal_mark_can_be_stated_and_a_large_file_is_refused(tmp_path):
    (path := tmp_path / "old.csv").write_text("a;F\n1,234;-1\n")
    for decimal, value in ((",", 1.234), (".", 1234)):
        assert seen(pp.read_table(path, decimal=decimal), [(0, 2000)])[0][0] == [value]
    with path.open("wb") as file:
        file.truncate(10**8 + 1)
    with pytest.raises(ValueError, match="the limit is 100,000,000"):
        pp.read_table(path)


def test_the_report_says_which_column_became_which_variable_and_what_is_no_option():
    frame = pd.DataFrame({"wall": [0.5, 1], "kind": ["a", "c"], "F": [1, 2]})
    report = plain(pp.Latin(), [(0, 1), pp.Choice(["a", "b"])], 2, history=frame).report
    assert "wall as variable 0, kind as variable 1" in str(report)
    assert "'c', which is no option of variable 1" in str(report)


def test_ask_tell_names_a_history_that_lacks_the_constraints():
    steps = pp.AskTell(pp.Opposition(), {"a": (0, 1)}, 2, history=[{"a": 0.5, "F": 1, "g0": -1}])
    with pytest.raises(ValueError, match="history="):
        steps.tell(steps.ask().size * [1], [0, 0])


@every_surface
def test_an_exported_log_is_history_and_has_the_front(surface, tmp_path):
    def objective(x):
        return 1 / 0 if x[0] > 0.9 else (x[1], bowl(x) - x[1])

    options = {"n_obj": 2, "constraints": lambda x: x[2] - 0.7, "on_error": "skip"}
    made = surface(pp.Opposition(), CUBE, 20, objective, log=tmp_path / "log", **options)
    report = pp.read_log(tmp_path / "log")
    good = [i for i, g in enumerate(report.G) if g <= 0]
    front = [i for i in good if not any((report.F[k] < report.F[i]).all() for k in good)]
    assert sorted(report.front) == sorted(made.report.front) == front
    report.to_csv(tmp_path / "all.csv")
    frame = pd.read_csv(tmp_path / "all.csv")
    assert frame.index[frame["on front"]].tolist() == front
    assert (
        frame.error.dropna().tolist() == ["ZeroDivisionError: division by zero"] * report.n_failed
    )
    again = surface(pp.Opposition(), CUBE, 20, pytest.fail, history=tmp_path / "all.csv", **options)
    assert sorted(again.F) == sorted(made.F)


def test_an_export_has_the_values_that_evaluate_returned(tmp_path):
    options = {"bounds": CUBE, "toolbox": toolbox_for(sum), "log": tmp_path / "log"}
    opposition_population(individual_class((1.0,)), 3, **options)
    pp.read_log(tmp_path / "log").to_csv(tmp_path / "all.csv")
    frame = pd.read_csv(tmp_path / "all.csv")
    assert np.allclose(frame.F, frame.iloc[:, :4].sum(axis=1))


def test_exported_text_is_never_a_formula_and_reads_back(tmp_path):
    texts = ["=1+1", "+a", "-b", "@c", "\t=d", " =e", "'=f", "g;=h"]
    bounds, options = {"=name": pp.Choice(texts)}, {"objective": lambda x: -texts.index(x["=name"])}
    first = pp.initialize(pp.Opposition(), bounds, 8, **options)
    first.report.to_csv(path := tmp_path / "all.csv")
    with path.open(newline="", encoding="utf-8-sig") as file:
        cells = [row[0] for row in csv.reader(file)]
    assert sorted(cells) == sorted(["'=name", "g;=h", *(f"'{text}" for text in texts[:-1])])
    again = pp.initialize(pp.Opposition(), bounds, 8, objective=pytest.fail, history=path)
    assert [-texts.index(x["=name"]) for x in again.X] == again.F.tolist()
