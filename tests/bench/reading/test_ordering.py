"""Sorting by dates, numbers or codes: right, or refused with the way out."""

from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from msec_env import InputError


def order(read, cells, **options):
    """Give the cells, earliest first, to the reader in another order."""
    numbered = list(enumerate(cells.split("|")))
    content = "when;fare|" + "|".join(f"{cell};{at}" for at, cell in numbered[1:] + numbered[:1])
    return read(content, "fare", "when", **options).values.tolist() == sorted(dict(numbered))


@pytest.mark.parametrize(
    "cells",
    [
        "Wed 05/06/2024|Sat 06/07/2024|Thu 01/08/2024",
        "2023-05-04 9am|2023-05-04 11 AM|2023-05-04 2pm",
        "INV-99|INV-100|INV-0101",
        "B2|B10|C1",
        "28112023|05122023|03012024",
        "28112023|5122023|3012024",
        "9.2023|11.2023|02.2024",
        "Oct-23|Dec-23|Feb-24",
        "October 2023|December 2023|February 2024",
        "2023-10|2023-12|2024-02",
        "28/11/23|05/12/23|13/01/24",
        "30-Jun-71|30-Jun-98|30-Jun-04",
        "2023-10-29 02:30:00 CEST|2023-10-29 02:10:00 CET|2024-01-01 00:00:00 CET",
        "2023-01-09 10:00 IST|2023-01-10 09:00 IST",
        "Fri Dec 29 09:00:00 2023|Fri Dec 29 13:00:00 2023|Mon Jan  1 08:00:00 2024",
        "Fri Dec 29 09:00:00 UTC 2023|Mon Jan 1 08:00:00 UTC 2024",
        "Fri, 29 Dec 2023 09:00:00 +0100|Fri, 29 Dec 2023 08:30:00 GMT",
        "4.5.2023 9.30.00|4.5.2023 15.10.00|1.6.2023 8.00.00",
        "20230504T093000|20230504T151000",
        "2023年5月4日|2023年11月1日",
        "1st May 2023|22nd May 2023",
        "2024-01-13|14.01.2024|3 Feb 2024",
        "29 February 2024 11|3 March 2024 09|3 March 2024 20",
        "29Jul11 2133|03Aug11 0701|03Aug11 1458",
        "Thu 07/11/2024 2h|Thu 07/11/2024 13h|Sun 13/04/2025 1h",
        "22Jul2002_08-36-02|04Aug2002_07-51-06|04Aug2002_08-07-24",
        "30/Sep/2020:13:55:36 -0700|01/Oct/2020:01:00:00 +0000",
        "30.05.2023 09:35 Uhr|01.06.2023 08:00 Uhr",
        "2023-01-09 10:00:00.000001|2023-01-09 10:00:00.000002",
        "2019.9|2019.10|2020.1",
        "2019.09|2019.1|2019.11",
        "310120240900|310120241500|010220240800",
        "12312023090000|1012024150000|1022024080000",
        "31 12 2023|13 01 2024",
        "13/01/2024 9:00 a. m.|13/01/2024 1:00 p. m.",
        "0509022322|0510201008|0511011925",
        "030420042101|061220041100|090220050938",
        "inv-2|INV-10",
        "Dec '23|Jan '24",
        "201107|201109|201201",
        "MAR-998|MAR-1001",
        "9:05|10:00|22:15",
        "999998|1000001|1000002",
        "1700000000000000001|1700000000000000002|1700000000000000003",
    ],
)
def test_one_format_is_found_for_the_whole_column(read, cells):
    assert order(read, cells)


@pytest.mark.parametrize(
    ("cells", "option"),
    [
        ("281123|051223|030124", {"date_order": "dmy"}),
        ("23/11/28|23/12/05|24/01/03", {"date_order": "ymd"}),
        ("990606|991019|050830", {"date_order": "ymd"}),
        ("11.23|12.23|01.24", {"date_format": "%m.%y"}),
        ("22/12/05|23/06/04|24/01/03", {"date_order": "ymd"}),
        ("02/01/2024|01/02/2024", {"date_format": "%d/%m/%Y"}),
        ("31.01|01.02", {"date_format": "%d.%m"}),
        ("3101240900|0102240800", {"date_format": "%d%m%y%H%M"}),
        ("123123090000|010224080000", {"date_format": "%m%d%y%H%M%S"}),
        ("11.21|06.22|01.24", {"date_format": "%m.%y"}),
        ("Jan 25|Feb 13", {"date_format": "%b %d"}),
        ("Jan-05|Jan-29|Feb-03", {"date_format": "%b-%d"}),
        ("Q4 2023|Q1 2024", {"date_format": "Q%m %Y"}),
        ("Q4-23|Q1-24", {"date_format": "Q%m-%y"}),
        ("25.11.|03.12.", {"date_format": "%d.%m."}),
    ],
)
def test_a_doubtful_column_names_its_row_and_the_way_out(read, cells, option):
    with pytest.raises(InputError, match=r"row \d.*date_format"):
        order(read, cells)
    assert order(read, cells, **option)


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ("13/01/2024|01/14/2024", {}, "row 3.*date_format"),
        ("17-Mar_16-19-41|30-Apr_01-38-10", {}, "date_format"),
        ("3 mars 2024|15 avril 2024", {}, "date_format"),
        ("okt-23|dez-23|mai-24", {}, "row 2: 'dez-23' may be a date"),
        ("3. Mai|1. Juni", {}, "may be a date"),
        ("Anna|Bob", {}, "'Bob' is no date, number or code"),
        ("2024/01/13 午前 9:00|2024/01/13 午後 1:00", {}, "'2024/01/13 午後 1:00' is no date"),
        ("1.25|1.5|1..75", {}, "'1..75' is not a number"),
        ("2024-01-13 10:00Z|2024-01-13 11:00", {}, "time zone"),
        ("2024-01-13 10:00|2024-01-13 27:00", {}, "row 2"),
        ("01/13/2024|01/14/2024", {"date_order": "dmy"}, "date_order='dmy'"),
        ("A1|A2", {"date_order": "dmy"}, "date_order='dmy'"),
        ("1|2", {"date_order": "dmy"}, "date_order='dmy'"),
        ("2024-01-13|2024-01-14", {"date_format": "%d/%m"}, "row 2: .* does not fit date_format"),
    ],
)
def test_dates_that_fit_no_format_or_not_the_one_given(read, cells, options, message):
    with pytest.raises(InputError, match=message):
        order(read, cells, **options)


@pytest.mark.parametrize(
    "labels", [("okt-23", "dez-23"), ("Q4-23", "Q1-24"), ("H2 2023", "H1 2024")]
)
def test_dates_do_not_pass_for_codes_after_a_long_first_period(read, labels):
    first, second = labels
    with pytest.raises(InputError, match="may be a date"):
        read("when,fare|" + f"{first},1|" * 300 + f"{second},2", "fare", "when")


@pytest.mark.parametrize(
    ("first", "rest"),
    [("200112", "210112,2|010212,3"), ("1-2", "31-12-2023,2|1-1-2024,3")],
)
def test_the_first_rows_do_not_settle_that_a_column_holds_no_dates(read, first, rest):
    with pytest.raises(InputError, match="date_format"):
        read("when,fare|" + f"{first},1|" * 300 + rest, "fare", "when")


@pytest.mark.parametrize("rest", [f"{10**17 + 2},9|{10**17 + 1},7", "INV-3,9|8,7"])
def test_the_first_rows_do_not_settle_that_a_column_holds_small_numbers(read, rest):
    column = read("id,fare|" + "5,1|" * 300 + rest, "fare", "id")
    assert column.values.tolist() == [1] * 300 + [7, 9]


@pytest.mark.parametrize(
    ("cells", "form"),
    [
        ("1223|0124", "%m%y"),
        ("D311223|D010124", "D%d%m%y"),
        ("31/01 9|31/01 15|01/02 8", "%d/%m %H"),
    ],
)
def test_keys_that_hint_at_other_dates_get_a_note_with_the_way_out(read, cells, form):
    content = "when,fare|" + cells.replace("|", ",1|") + ",9"
    assert "--date-format" in read(content, "fare", "when").notes[0]
    assert order(read, cells, date_format=form)


@pytest.mark.parametrize("keys", ["1001|1002", "0001|0002", "10.25|11.5", "1700000000|1700000060"])
def test_plain_numbers_sort_without_a_note(read, keys):
    assert read("id,fare|" + keys.replace("|", ",1|") + ",9", "fare", "id").notes == []


def test_codes_with_different_letters_are_sorted_with_a_note(read):
    assert "as codes" in read("id,fare|OKT-23,1|DEZ-23,2", "fare", "id").notes[0]
    assert read("id,fare|INV-23,1|INV-9,2", "fare", "id").notes == []


def test_an_order_that_the_dates_leave_no_room_for_is_noted(read):
    column = read("day,fare|2024-02-01,2|2024-01-02,1", "fare", "day", date_order="dmy")
    assert (column.values.tolist(), "had no effect" in column.notes[0]) == ([1, 2], True)
    column = read("day,fare|10,2|9,1", "fare", "day", date_order="ymd")
    assert (column.values.tolist(), "had no effect" in column.notes[0]) == ([1, 2], True)


def test_a_close_call_on_two_digit_years_is_noted(read):
    column = read("day,fare|14/03/24,3|13/01/24,1|15/02/24,2", "fare", "day")
    assert (column.values.tolist(), "--date-order" in column.notes[0]) == ([1, 2, 3], True)


@given(
    st.lists(st.datetimes(datetime(2019, 1, 1), datetime(2026, 1, 1)), min_size=2, max_size=8),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%m%Y", "%a %b %d %Y"]),
    st.sampled_from(["", " %H:%M", "T%H:%M:%SZ", " %I:%M %p", " %H.%M.%S", " %H%M", " %Hh"]),
)
def test_dates_are_sorted_rightly_or_refused_with_a_way_out_that_works(read, moments, day, clock):
    cells = "|".join(dict.fromkeys(it.strftime(day + clock) for it in sorted(moments)))
    refusal = "date_format"
    try:
        assert order(read, cells)
    except InputError as error:
        refusal = str(error)
    assert "date_format" in refusal
    assert order(read, cells, date_format=day + clock)
