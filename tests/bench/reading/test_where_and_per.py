"""The options that choose an export's rows, and part them into periods."""

import datetime as dt
from pathlib import Path

import pandas as pd
import pytest
from columns import SALES, groups, said
from hypothesis import given
from hypothesis import strategies as st

from msec_bench import read_column
from msec_env import InputError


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
