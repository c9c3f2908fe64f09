"""Workbooks, typed cells, archives and the other formats."""

import bz2
import io
import json
import lzma
import subprocess
import sys
import zipfile
from datetime import date, datetime, timedelta
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as arrow
import pytest
import xlsxwriter
import xlwt
from columns import groups, said
from pyarrow import parquet

from msec_bench import read_column
from msec_bench.reading import sources
from msec_env import InputError


def workbook(*lines, change=lambda book: None):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for line in lines:
        book.active.append(line)
    change(book)
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("decimal", [None, ","])
def test_a_number_cell_is_never_parsed_as_text(read, decimal):
    content = workbook(["fare"], [2.125], ["2,25"], [2.375], ["#DIV/0!"], [4])
    assert read(content, decimal=decimal).values.tolist() == [2.125, 2.25, 2.375, 4]


@pytest.mark.parametrize(
    ("content", "option"),
    [
        (workbook(["fare"], [1]), {"separator": ";"}),
        (workbook(["fare"], [1]), {"encoding": "cp1252"}),
        ("fare|1", {"sheet": "Bids"}),
        ("fare|1", {"date_order": "dmy"}),
    ],
    ids=range(4),
)
def test_an_option_that_cannot_apply_is_refused(read, content, option):
    with pytest.raises(InputError, match=next(iter(option))):
        read(content, **option)


def test_formulas_that_were_never_calculated_are_refused(read):
    def written(result):
        saved = io.BytesIO()
        with xlsxwriter.Workbook(saved) as book:
            sheet = book.add_worksheet()
            sheet.write_column(0, 0, ["fare", 7])
            sheet.write_formula(2, 0, "=A2*2", value=result)
        return saved.getvalue()

    for content in (workbook(["fare"], [7], ["=A2*2"]), written(0)):
        with pytest.raises(InputError, match="row 3 has a formula with no stored result"):
            read(content)
    assert read(written(14)).values.tolist() == [7, 14]
    assert read(workbook(["fare", "twice"], [7, "=A2*2"])).values.tolist() == [7]
    totalled = read(workbook(["who", "fare"], ["a", 7], ["Total", "=SUM(B2:B2)"]))
    assert (totalled.values.tolist(), totalled.empty) == ([7], 1)


def test_formatting_and_hidden_sheets_are_no_obstacle(read):
    def change(book):
        book.copy_worksheet(book.active).sheet_state = "veryHidden"
        book.active["XFD1"].number_format = book.active["A9000"].number_format = "0.00"

    assert read(workbook(["fare"], [7], change=change)).values.tolist() == [7]


@pytest.mark.parametrize(
    ("number", "form", "message"),
    [
        (1e12, "[h]:mm", "too large"),
        (-1e20, "yyyy-mm-dd", "too large"),
        (45000, "yyyy-mm-dd", "row 2.*date"),
    ],
)
def test_a_date_or_a_duration_is_no_fare(read, number, form, message):
    content = workbook(
        ["fare"], [number], change=lambda it: setattr(it.active["A2"], "number_format", form)
    )
    with pytest.raises(InputError, match=message):
        read(content)


FRAME = pd.DataFrame(
    {
        "day": pd.to_datetime(["2024-03-01", "2024-01-02", "2024-02-01", "2024-01-01"]),
        "fare": [3.125, 1, None, 0],
    }
)
CSV = FRAME.to_csv(index=False).encode()


def zipped(members):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


def saved_by(write):
    write(saved := io.BytesIO())
    return saved.getvalue()


def old_excel(file):
    book = xlwt.Workbook()
    sheet = book.add_sheet("fares")
    for row, cells in enumerate([FRAME.columns, *FRAME.to_numpy()]):
        sheet.write(row, 0, cells[0], xlwt.easyxf(num_format_str="yyyy-mm-dd"))
        sheet.write(row, 1, cells[1] if cells[1] == cells[1] else "")
    book.save(file)


FORMATS = {
    "zip": lambda: zipped({"out/fares.csv": CSV, "__MACOSX/._fares.csv": "x", "README.txt": "x"}),
    "bz2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "jsonl": lambda: FRAME.to_json(orient="records", lines=True, date_format="iso").encode(),
    "parquet": lambda: saved_by(FRAME.to_parquet),
    "xls": lambda: saved_by(old_excel),
    "ods": lambda: saved_by(lambda file: FRAME.to_excel(file, engine="odf", index=False)),
    "zipped xlsx": lambda: zipped({"a.xlsx": saved_by(lambda it: FRAME.to_excel(it, index=False))}),
}


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("columns", [("fare", "day"), (2, 1)])
def test_every_format_gives_the_same_column(read, kind, columns):
    column = read(FORMATS[kind](), *columns)
    assert (column.values.tolist(), column.empty) == ([0, 1, 3.125], 1)


def test_a_data_frame_serves_as_a_file():
    for frame in (FRAME, FRAME.set_index("day"), FRAME.convert_dtypes()):
        assert read_column(frame, "fare", "day").values.tolist() == [0, 1, 3.125]
    typed = pd.DataFrame({"wait": [timedelta(2), timedelta(1)], "fare": [Decimal("1.250"), "2,5"]})
    assert read_column(typed, "fare", "wait").values.tolist() == [2.5, 1.25]
    mixed = pd.DataFrame({"day": [datetime(2024, 1, 1, 9), date(2024, 1, 1)], "fare": [1, 2]})
    assert read_column(mixed, "fare", "day").values.tolist() == [2, 1]
    assert read_column(FRAME["fare"]).empty == 1


@pytest.mark.parametrize("name", [None, "seller"])
def test_a_total_is_found_by_its_label_in_the_index(name):
    frame = pd.DataFrame({"fare": [15, 25, 40]}).rename_axis(name)
    frame.loc["Total"] = frame.sum()
    for source in (frame, frame["fare"]):
        assert read_column(source).skipped == {"of totals": 1}


@pytest.mark.parametrize(
    ("days", "form"),
    [
        ([150624, 11224, 20125], "%d%m%y"),
        ([2020.09, 2020.1, 2020.11], "%Y.%m"),
        ([9.202, 10.202, 1.2021], "%m.%Y"),
    ],
)
def test_a_format_restores_the_zero_that_a_number_cell_lost(read, days, form):
    content = workbook(["day", "fare"], *([days[at], at] for at in (2, 0, 1)))
    assert read(content, "fare", "day", date_format=form).values.tolist() == [0, 1, 2]


def test_a_format_for_cells_that_are_dates_already_is_noted(read):
    content = workbook(["day", "fare"], [date(2024, 2, 1), 2], [date(2024, 1, 2), 1])
    column = read(content, "fare", "day", date_format="%Y-%d-%m")
    assert (column.values.tolist(), "had no effect" in column.notes[0]) == ([1, 2], True)


def test_records_without_a_value_are_counted_and_nested_ones_refused(read):
    assert read('{"fare": 1}|{}|{"fare": null}').skipped == {"with an empty cell": 2}
    with pytest.raises(InputError, match=r"row 2.*not a number"):
        read('{"fare": 1}|{"fare": {"net": 2}}')


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, lambda it: zipped({"a.csv": it})])
def test_the_limit_is_on_the_unpacked_size(read, pack, monkeypatch):
    monkeypatch.setattr(sources, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(pack(b"1\n" * 5000))


def test_one_file_of_a_zip_is_chosen_by_name(read):
    both = zipped({"a.csv": CSV, "b.csv": "fare\n9\n"})
    with pytest.raises(InputError, match=r"'a.csv', 'b.csv'.*sheet"):
        read(both)
    assert read(both, sheet="b.csv").values.tolist() == [9]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"%PDF-1.7\n", "a PDF"),
        (b"SQLite format 3\x00", "SQLite"),
        (saved_by(FRAME.to_feather), "Feather"),
        (saved_by(FRAME.to_pickle), "pickle"),
        (json.dumps([{"fare": 1}], indent=1), "JSON document"),
        (json.dumps({"fare": [1]}), "JSON document"),
        (FRAME.to_html(), "HTML"),
        (zipped({"word/document.xml": "x"}), "Word"),
    ],
    ids=range(8),
)
def test_any_other_format_is_named(read, content, name):
    with pytest.raises(InputError, match=name):
        read(content)


@pytest.mark.parametrize("others", [0, 50])
def test_a_stray_byte_does_not_turn_the_rest_of_the_file(read, others):
    rows = "venue,fare\nCafé,10\nMill,20\n".encode() + b"Caf\xe9,35\n" + "Café,40\n".encode()
    column = read(rows + b"Z\xfcrich,1\n" * others, group_by="venue", totals="keep")
    assert groups(column)[:2] == [("Café", [10, 35, 40]), ("Mill", [20])]
    assert all(words in said(column) for words in ("row 4 is not UTF-8", "cp1252", "--encoding"))


def rewritten(rename=str, edit=lambda name, xml: xml, last=20):
    book, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for cell in ("fare", 10, last):
        book.active.append([cell])
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(rename(name), edit(name, old.read(name)))
    return changed.getvalue()


@pytest.mark.parametrize(
    "style",
    [
        {"rename": lambda name: name.replace("sheet1", "Sheet1")},
        {"rename": lambda name: name.replace("xl/workbook.xml", "xl/Workbook.xml")},
        {"rename": lambda name: name.replace("/", "\\")},
        {"edit": lambda name, xml: xml.replace(b'"', b"'")},
    ],
)
def test_a_workbook_is_read_and_checked_however_its_parts_are_spelled(read, style):
    assert read(rewritten(**style)).values.tolist() == [10, 20]
    with pytest.raises(InputError, match="row 3 has a formula"):
        read(rewritten(**style, last="=2*A2"))


def test_nanoseconds_in_parquet_need_no_pandas(tmp_path):
    start = 1_700_000_000 * 10**9
    columns = {
        "fine": arrow.array([start + 900, start + 100, start + 500], arrow.timestamp("ns", "UTC")),
        "coarse": arrow.array([start + 3000, start, start + 1000], arrow.timestamp("ns")),
        "wait": arrow.array([9001, 1001, 5001], arrow.duration("ns")),
        "fare": [7, 1, 2],
    }
    parquet.write_table(arrow.table(columns), tmp_path / "sales.parquet")
    script = """
import sys
class NoPandas:
    def find_spec(name, *_):
        if name.partition(".")[0] == "pandas": raise ImportError(name)
sys.meta_path.insert(0, NoPandas)
from msec_bench import read_column
for key in ("fine", "coarse", "wait"): print(read_column("sales.parquet", "fare", key).values)"""
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.stdout == "[1. 2. 7.]\n" * 3, run.stderr
