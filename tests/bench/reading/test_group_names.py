"""Which rows make one group, and in what order the groups go."""

import datetime as dt
import warnings
from pathlib import Path

import pytest
from columns import groups, said

from msec_env import InputError

NEWEST_FIRST = (
    "day,fare|2024-03-04,20|2024-03-04,10|2024-03-03,5|2024-03-02,7|2024-03-01,4|2024-03-01,3"
)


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


def test_the_leap_day_is_a_day_without_a_year(read):
    content = "day,fare|01.03,3|15.01,1|29.02,2"
    with pytest.raises(InputError, match="date_format"):
        read(content, "fare", "day")
    with warnings.catch_warnings(action="error"):
        assert read(content, "fare", "day", date_format="%d.%m").values.tolist() == [1, 2, 3]
