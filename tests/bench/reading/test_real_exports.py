"""Exports that run newest first, mix spellings, encodings or currencies, or hold unwanted rows."""

import datetime as dt
import io
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as arrow
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

from msec_bench import read_column
from msec_env import InputError

SALES = (
    "sold,status,fare|2024-05-01 09:10,paid,10|2024-05-01 15:00,cancelled,90"
    "|2024-05-01 17:45,paid,20|2024-05-02 08:30, paid ,30|2024-05-02 12:00,Paid,40"
)
NEWEST_FIRST = (
    "day,fare|2024-03-04,20|2024-03-04,10|2024-03-03,5|2024-03-02,7|2024-03-01,4|2024-03-01,3"
)


def groups(column):
    return [(name, values.tolist()) for name, values in column.groups.items()]


def said(column):
    return " ".join(column.notes)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d %b %Y %H:%M", "%Y%m%d"])
def test_named_groups_go_by_their_dates(read, form):
    rows = [("Gala", 11, 20, 40), ("Gala", 11, 2, 50), ("Fair", 3, 15, 10), ("Fair", 3, 1, 11)]
    lines = [f"{name},{dt.date(2024, month, day):{form}},{fare}" for name, month, day, fare in rows]
    column = read("|".join(["event,day,fare", *lines]), "fare", "day", group_by="event")
    assert groups(column) == [("Fair", [11, 10]), ("Gala", [50, 40])]


def test_times_of_day_do_not_order_groups_and_numbered_groups_keep_their_order(read):
    by_clock = read("event,at,fare|B,17:00,1|A,09:00,2", "fare", "at", group_by="event")
    assert list(by_clock.groups) == ["B", "A"]
    numbered = read("lot,day,fare|1,2024-05-01,1|2,2024-01-01,2", "fare", "day", group_by="lot")
    assert (list(numbered.groups), "by their numbers" in said(numbered)) == (["1", "2"], True)


def test_ties_in_a_file_that_runs_newest_first(read):
    assert "--ties reverse" in said(read(NEWEST_FIRST, "fare", "day"))
    assert "--ties reverse" in said(read(NEWEST_FIRST, "fare", "day", group_by="day"))
    assert "--ties reverse" in said(read(NEWEST_FIRST, group_by="day"))
    for options in ({"order_by": "day"}, {"group_by": "day"}):
        column = read(NEWEST_FIRST, ties="reverse", **options)
        assert (column.values.tolist(), column.notes) == ([3, 4, 7, 5, 10, 20], [])
    assert read(NEWEST_FIRST, "fare", "day", ties="keep").notes == []
    assert read("day,fare|2024-03-01,1|2024-03-01,2|2024-03-02,7", "fare", "day").notes == []


def test_replay_says_when_an_unsorted_file_runs_newest_first(msec):
    Path("sales.csv").write_text(NEWEST_FIRST.replace("|", "\n"))
    command = ["replay", "sales.csv", "first", "--column", "fare", "--budget", 1]
    assert "'day' starts newest first" in msec(*command)[2]
    assert msec(*command, "--order-by", "day", "--ties", "reverse")[2] == ""


def test_case_spaces_and_unicode_forms_do_not_part_a_name(read):
    names = [
        "Café Nord",
        "Cafe\u0301 Nord",
        "Old Mill",
        "old  mill",
        "Old\u00a0Mill",
        "CAFÉ\u200b NORD",
    ]
    lines = [f"{name},{10 * row}" for row, name in enumerate(names, 1)]
    column = read("|".join(["venue,fare", *lines]), group_by="venue")
    assert groups(column) == [("Café Nord", [10, 20, 60]), ("Old Mill", [30, 40, 50])]
    assert "joined the spellings of 2 groups" in said(column)


@pytest.mark.parametrize("pair", [("aB3x", "Ab3X"), ("xKqLm", "XkQlM"), ("1.1", "1.10")])
def test_codes_and_versions_stay_apart(read, pair):
    column = read(f"key,fare|{pair[0]},1|{pair[1]},2|{pair[0]},4", group_by="key")
    assert groups(column) == [(pair[0], [1, 4]), (pair[1], [2])]
    assert all(repr(spelling) in said(column) for spelling in pair)


def test_versions_go_in_their_order_and_one_number_is_one_group(read):
    assert list(read("tier,fare|1.1,1|1.10,5|1.2,3", group_by="tier").groups) == [
        "1.1",
        "1.2",
        "1.10",
    ]
    assert "not as versions" in said(read("tier,fare|1.1,1|1.10,5|1.2,3", "fare", "tier"))
    column = read("tier,fare|7,1|007,2|7.0,5", group_by="tier")
    assert (groups(column), "'7' and '007'" in said(column)) == ([("7", [1, 2, 5])], True)


@pytest.mark.parametrize("others", [0, 50])
def test_a_stray_byte_does_not_turn_the_rest_of_the_file(read, others):
    rows = "venue,fare\nCafé,10\nMill,20\n".encode() + b"Caf\xe9,35\n" + "Café,40\n".encode()
    column = read(rows + b"Z\xfcrich,1\n" * others, group_by="venue", totals="keep")
    assert groups(column)[:2] == [("Café", [10, 35, 40]), ("Mill", [20])]
    assert ("row 4 is not UTF-8" in said(column)) == (others == 0)


@pytest.mark.parametrize("heading", ["currency", "unit"])
def test_mixed_currencies_get_a_note_wherever_they_change(read, heading):
    content = f"{heading},fare|" + "EUR,100|" * 300 + "JPY,15000|eur,7"
    frame = pd.read_csv(io.StringIO(content.replace("|", "\n")))
    for column in (read(content), read_column(frame, "fare")):
        assert f"column '{heading}' has 2 currencies" in said(column)
        assert f"--where {heading}=" in said(column)
    assert "currencies" not in said(read(content, where=[f"{heading}=eur"]))
    assert read(content.replace("fare", "fare_usd"), "fare_usd").notes == []


def test_the_leap_day_is_a_day_without_a_year(read):
    content = "day,fare|01.03,3|15.01,1|29.02,2"
    with pytest.raises(InputError, match="date_format"):
        read(content, "fare", "day")
    with warnings.catch_warnings(action="error"):
        assert read(content, "fare", "day", date_format="%d.%m").values.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "form", ["R{}", "R {}", "RM{}", "S/ {}", "{} zł", "{} лв.", "{} Euro", "KSh {}"]
)
def test_currencies_that_are_written_in_letters(read, form):
    cells = [form.format(amount) for amount in ("38,70", "1 028,90")]
    assert read(f"id;fare|1;{cells[0]}|2;{cells[1]}").values.tolist() == [38.7, 1028.9]


def test_letters_of_a_currency_make_no_number_of_a_name_and_hide_no_thousands(read):
    assert list(read("room,fare|R2,1|R1,2", group_by="room").groups) == ["R2", "R1"]
    with pytest.raises(InputError, match="decimal"):
        read("id,fare|1,Rp15.000|2,Rp20.000")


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


def test_where_and_per_make_episodes_of_an_export(read):
    for where in (["status=paid"], " Status != CANCELLED ", ["status!=x", "2=paid"]):
        column = read(SALES, group_by="sold", per="day", where=where)
        assert groups(column) == [("2024-05-01", [10, 20]), ("2024-05-02", [30, 40])]
        assert list(column.skipped.values()) == [1]
    assert "--per" in said(read(SALES, group_by="sold"))
    assert "leaves out no row" in said(read(SALES, where=["status!=canceled"]))
    with pytest.raises(InputError, match="has 'paid', 'cancelled', 'Paid'"):
        read(SALES, where=["status=settled"])


def test_unwanted_rows_cause_no_refusal_but_still_count_in_a_total(read):
    content = "id,status,fare|1,ok,$10|2,void,-5|3,void,tbd|4,void,€7|5,ok,$21|6,void,|,,33"
    column = read(content, where=["status!=void"])
    assert column.values.tolist() == [10, 21]
    assert column.skipped == {"of totals": 1, "not meeting the where conditions": 4}


def test_where_on_typed_cells():
    days = pd.to_datetime(["2024-05-01", "2024-05-02", "2024-05-02"])
    frame = pd.DataFrame(
        {"day": days, "gone": [0, 1.0, None], "ok": [True, False, True], "fare": [1, 2, 4]}
    )
    expected = {
        "day=2024-05-02": [2, 4],
        "gone=1.0": [2],
        "gone=0": [1],
        "gone=": [4],
        "ok=TRUE": [1, 4],
    }
    for where, fares in expected.items():
        assert read_column(frame, "fare", where=[where]).values.tolist() == fares


OFFSETS = st.sampled_from([dt.timezone(dt.timedelta(hours=hours)) for hours in (-9, 0, 11)])
MOMENTS = st.datetimes(dt.datetime(2023, 12, 20), dt.datetime(2024, 3, 10), timezones=OFFSETS)
PERIOD_OF = {
    "day": lambda moment: moment.date(),
    "week": lambda moment: moment.isocalendar()[:2],
    "month": lambda moment: (moment.year, moment.month),
}


@given(st.lists(MOMENTS, min_size=1, max_size=12), st.sampled_from(list(PERIOD_OF)))
def test_periods_go_by_each_rows_own_local_date(read, moments, per):
    moments = [moment.replace(microsecond=0) for moment in moments]
    lines = [f"{moment.isoformat()},{row}" for row, moment in enumerate(moments)]
    column = read(
        "|".join(["at,fare", *lines]), "fare", "at", group_by="at", per=per, totals="keep"
    )
    expected = {}
    for row in sorted(
        range(len(moments)), key=lambda row: (PERIOD_OF[per](moments[row]), moments[row])
    ):
        expected.setdefault(PERIOD_OF[per](moments[row]), []).append(row)
    assert [values for _, values in groups(column)] == list(expected.values())


def test_periods_need_dates_that_are_sure_enough(read):
    content = "day,fare|01/03/2024,1|02/03/2024,2|02/03/2024,5"
    assert list(read(content, group_by="day", per="day").groups) == ["01/03/2024", "02/03/2024"]
    with pytest.raises(InputError, match=r"groups then differ.*date_order"):
        read(content, group_by="day", per="month")
    assert groups(read(content, group_by="day", per="month", date_order="dmy")) == [
        ("2024-03", [1, 2, 5])
    ]
    assert list(read("day,fare|20240303,1|20240304,2", group_by="day", per="week").groups) == [
        "2024-02-26",
        "2024-03-04",
    ]
    assert "--order-by" in said(
        read("at,fare|2024-03-01 17:00,1|2024-03-01 09:00,2", group_by="at", per="day")
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"per": "day"}, "per needs group_by"),
        ({"per": "year", "group_by": "sold"}, "day, week, month"),
        ({"per": "day", "group_by": "status"}, "'paid' is no date"),
        ({"ties": "reverse"}, "ties needs order_by"),
        ({"where": ["paid"]}, "COLUMN=VALUE"),
        ({"where": ["state=paid"]}, "Did you mean 'status'"),
    ],
)
def test_slips_in_the_options_are_named(read, options, message):
    with pytest.raises(InputError, match=message):
        read(SALES, **options)


@pytest.mark.parametrize(
    "command",
    [
        "compare dp --horizon 4 --budget 1 --data",
        "table --horizon 4 --data",
        "bench dp --quick --data",
        "train --out agent --algo boundary --steps 2 --group-by sold --per day --data",
        "replay --budget 1 --group-by sold --order-by sold --per day --ties reverse",
    ],
)
def test_every_command_that_reads_a_file_takes_where(msec, command):
    Path("sales.csv").write_text(SALES.replace("|", "\n"))
    status, _, err = msec(
        *command.split(), "sales.csv", "--column", "fare", "--where", "status=paid"
    )
    assert (status, "skipped 1 row not meeting" in err) == (0, True)
