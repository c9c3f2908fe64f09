"""Totals, comments, odd rows and dates: read right, or refused with the way out."""

import json
from datetime import datetime
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from msec_bench import booking_table, replay
from msec_bench.reading import rows
from msec_bench.sweeps.plan import read_plan
from msec_env import Finite, InputError, Problem


@pytest.mark.parametrize(
    ("body", "totals"),
    [
        ("Total,,80|x,u,15|y,u,25|z,u,40", 1),
        ("x,u,15|y,u,25|z,u,40|Report Total,,80", 1),
        ("x,u,15|y,u,25|z,u,40|,,80", 1),
        ("x,u,15|y,u,25|z,u,40|,Summe:,80", 1),
        ("x,u,15|y,u,25|z,u,40|Итого по отчёту,u,80", 1),
        ("x,u,15|y,u,25|z,u,40|売上合計,u,80", 1),
        ("1,u,15|2,u,25|3,u,40|Kaikki,u,80", 1),
        ("Net sales,,80|x,u,15|y,u,25|z,u,40|Net sales,,80", 2),
        ("x,u,15|y,u,25|z,u,40|Total,,80|Average,,26.67", 2),
        ("N,u,15|N,u,25|N Total,,40|S,u,40|S Total,,40|Grand Total,,80", 3),
        ("Grand Total,,80|N Total,,40|N,u,15|N,u,25|S Total,,40|S,u,40", 3),
        ("N,u,15|N,u,25|,,40|S,u,40|,,40|,,80", 3),
    ],
)
def test_totals_are_left_out_wherever_they_stand(read, body, totals):
    column = read(f"seller,unit,fare|{body}")
    assert (column.values.tolist(), column.skipped) == ([15, 25, 40], {"of totals": totals})
    assert len(read(f"seller,unit,fare|{body}", totals="keep").values) == 3 + totals


def test_a_record_that_only_looks_like_a_total_is_kept_or_asked_about(read):
    assert read("who,fare|a,1|b,2|c,3").notes == []
    assert read("who,fare|a,1|b,2|,3|d,9").values.tolist() == [1, 2, 3, 9]
    assert read("who,fare|a,1|Acme Total,7|c,3|Acme Total,5").values.tolist() == [1, 7, 3, 5]
    kept = read("who,fare|a,1|b,2|c,4|d,7")
    assert (kept.values[-1], "kept row 5" in kept.notes[0]) == (7, True)
    many = "who,fare|a,1|b,2|c,4|d,8|e,16|f,31"
    with pytest.raises(InputError, match=r"row 7 equals the sum.*--totals"):
        read(many)
    assert [len(read(many, totals=how).values) for how in ("keep", "skip")] == [6, 5]


@pytest.mark.parametrize(
    ("body", "records"),
    [
        ("a,15|b,25|All,40|c,4|d,7|All,11", [15, 25, 4, 7]),
        ("a,15|b,25|Yekun,40|c,7|Yekun,7|Ümumi,47", [15, 25, 7]),
        ("Ümumi,51|Yekun,40|a,15|b,25|Yekun,11|c,4|d,7", [15, 25, 4, 7]),
        ("a,15|b,25|c,40|Net,80|Tax,8", [15, 25, 40, 8]),
    ],
)
def test_totals_in_unknown_words_are_found_by_arithmetic_and_asked_about(read, body, records):
    kept = read(f"who,fare|{body}")
    assert (len(kept.values), "--totals skip" in kept.notes[0]) == (body.count(","), True)
    assert read(f"who,fare|{body}", totals="skip").values.tolist() == records


@given(st.lists(st.lists(st.integers(1, 999), min_size=2, max_size=6), min_size=11, max_size=20))
def test_many_subtotals_in_an_unknown_word_are_refused_until_settled(read, groups):
    groups = [[1000, 2000, 4000], *groups]
    body = "|".join("".join(f"a,{fare}|" for fare in it) + f"Yekun,{sum(it)}" for it in groups)
    with pytest.raises(InputError, match=r"equals the sum.*--totals"):
        read(f"who,fare|{body}")
    records = [fare for it in groups for fare in it]
    assert read(f"who,fare|{body}", totals="skip").values.tolist() == records


@pytest.mark.parametrize("fares", [[5] * 40, [1, 2, 3] * 20, [4, 4, 9, 9, 6, 6], [1] * 300 + [2]])
def test_regular_records_are_not_taken_for_subtotals(read, fares):
    column = read("who,fare|" + "|".join(f"a,{fare}" for fare in fares))
    assert (column.values.tolist(), column.notes) == (fares, [])


def test_rows_that_omit_a_last_cell_are_usual_where_most_do(read):
    assert read("who,fare,memo|a,1,x|b,5|c,6").values.tolist() == [1, 5, 6]


@pytest.mark.parametrize("labels", ["Carried forward,40|Brought forward,40", "Übertrag,40"])
def test_a_sum_that_is_carried_to_the_next_page_is_a_total(read, labels):
    assert read(f"who,fare|a,15|b,25|{labels}|c,7|Total,47").values.tolist() == [15, 25, 7]


def test_rows_below_the_last_total_are_noted(read):
    column = read("who,fare|a,15|b,25|c,7|Total,47|Count,3|Max,25")
    assert (len(column.values), "rows from 6 on" in column.notes[1]) == (5, True)


def test_a_top_fare_that_is_called_a_total_is_never_kept_in_silence(read):
    named = read("who,city,fare|a,x,1|Total Wine,y,70|c,z,3")
    assert (named.values.tolist(), "kept row 3" in named.notes[0]) == ([1, 70, 3], True)
    for body in ("a,x,1|Total sales,,70|c,z,3", "a,x,1|c,z,3|Monthly total,x,70"):
        with pytest.raises(InputError, match=r"row \d is called a total.*--totals"):
            read(f"who,city,fare|{body}")


def test_a_total_is_found_after_thousands_of_records_with_gaps(read):
    fares = [1 + at * at % 997 for at in range(30_000)]
    body = "|".join(f"{at},{'x' * (at % 2 == 0)},{fare}" for at, fare in enumerate(fares))
    assert read(f"id,agent,fare|{body}|,,{sum(fares)}").values.tolist() == fares


def test_slashes_start_a_comment_but_not_an_address(read):
    column = read("page,fare|a,1|// checked,999|//shop/b,2")
    assert (column.values.tolist(), column.skipped) == ([1, 2], {"with a comment": 1})


@pytest.mark.parametrize("cell", ["10²", "12.50¹", "3①"])
def test_a_footnote_mark_is_no_digit(read, cell):
    with pytest.raises(InputError, match=r"row 3: .* is not a number"):
        read(f"who,fare|a,1|b,{cell}")


def test_a_word_after_a_hash_is_a_record_with_a_note(read):
    column = read("tag,fare|sale,15|#promo,25")
    assert (column.values.tolist(), "kept row 3" in column.notes[0]) == ([15, 25], True)


@pytest.mark.parametrize(
    "content",
    [
        ",1015|late,1025|,1040",
        "#A0,1015|# checked||#A1,1025|#A2,1040",
        'who   fare|"Acme, Inc."   1,015.00|Ann   1,025.00|Bob   1,040.00',
        'who   fare|Ann   "1.015,00 €"|Ann   "1.025,00 €"|Bob   "1.040,00 €"',
    ],
)
def test_a_column_by_number_keeps_its_first_row_and_its_thousands(read, content):
    assert read(content, 2).values.tolist() == [1015, 1025, 1040]


@pytest.mark.parametrize(
    ("content", "values", "skipped"),
    [
        ("who,fare|a,15|# void,800|b,25", [15, 25], {"with a comment": 1}),
        ("id,fare,memo|#K7,15|K8,25,x", [15, 25], {}),
        ("id,fare|# 7,15|# 8,25", [15, 25], {}),
        ("who,fare|a,15,|b,25,", [15, 25], {}),
        ("who,fare|a,15|b,#DIV/0!|#REF!,25", [15, 25], {"with an empty cell": 1}),
        ("kind,fare|unit,EUR|a,15", [15], {"above the data, as a title or a heading": 1}),
    ],
)
def test_odd_rows(read, content, values, skipped):
    for column in ("fare", 2):
        found = read(content, column)
        assert (found.values.tolist(), found.skipped) == (values, skipped)


@pytest.mark.parametrize(
    "body", ["a,800.00,x|b,2,500.00,", "b,2,500.00,|c,3,100,", "a,8,x|Lee, 2,500,|c,9,y"]
)
def test_a_row_with_a_cell_too_many_is_refused(read, body):
    with pytest.raises(InputError, match=r"row \d has 4 cells"):
        read(f"who,fare,memo|{body}")


def test_a_split_thousand_that_fills_an_omitted_cell_is_refused_or_noted(read):
    with pytest.raises(InputError, match=r"row 3 has '2,500\.00' in two cells"):
        read("who,fare,memo|a,8.00,x|b,2,500.00|c,9.50")
    assert "row 3 has '2,500'" in read("who,fare,memo|a,8,x|b,2,500|c,9").notes[0]
    assert read("who,fare,miles|a,8,40|b,2,500|c,9,").notes == []


def test_refunds_are_refused_with_the_option_that_skips_them(read):
    content = "who,fare|a,15|b,-4.5|c,(3)|d,2.5-|e,25|Total,30"
    with pytest.raises(InputError, match=r"row 3.*--skip-negative"):
        read(content)
    column = read(content, skip_negative=True)
    assert (column.values.tolist(), column.skipped["with a negative value"]) == ([15, 25], 3)


ROWS = {
    "record": "k{0},{0}.5,x",
    "short": "k{0},{0}.5",
    "hash id": "#A{0},{0}.5,x",
    "empty": "k{0},,x",
    "error": "k{0},#VALUE!,x",
    "refund": "k{0},-{0},x",
    "comment": "# gone,{0},x",
    "blank": "",
    "commas": ",,",
    "header": "id,fare,memo",
}


@given(st.lists(st.sampled_from(list(ROWS)), max_size=30), st.integers(0, 2), st.integers(1, 9))
def test_every_row_is_read_or_counted(read, kinds, titles, chunk):
    kinds = ["record", *kinds, "record"]
    lines = [ROWS[kind].format(1000 + at) for at, kind in enumerate(kinds)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rows, "_CHUNK_ROWS", chunk)
        content = "|".join(["Fares"] * titles + [ROWS["header"], *lines])
        column = read(content, skip_negative=True, totals="keep")
    records = [at for at, kind in enumerate(kinds) if kind in ("record", "short", "hash id")]
    assert column.values.tolist() == [1000.5 + at for at in records]
    assert len(records) + sum(column.skipped.values()) == titles + len(lines)
    assert len(column.notes) == len(column.skipped)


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
    with pytest.raises(InputError, match=r"row \d.*--date-format"):
        order(read, cells)
    assert order(read, cells, **option)


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ("13/01/2024|01/14/2024", {}, "row 3.*--date-format"),
        ("17-Mar_16-19-41|30-Apr_01-38-10", {}, "--date-format"),
        ("3 mars 2024|15 avril 2024", {}, "--date-format"),
        ("okt-23|dez-23|mai-24", {}, "row 2: 'dez-23' may be a date"),
        ("3. Mai|1. Juni", {}, "may be a date"),
        ("Anna|Bob", {}, "'Bob' is no date, number or code"),
        ("2024/01/13 午前 9:00|2024/01/13 午後 1:00", {}, "'2024/01/13 午後 1:00' is no date"),
        ("1.25|1.5|1..75", {}, "'1..75' is not a number"),
        ("2024-01-13 10:00Z|2024-01-13 11:00", {}, "time zone"),
        ("2024-01-13 10:00|2024-01-13 27:00", {}, "row 2"),
        ("01/13/2024|01/14/2024", {"date_order": "dmy"}, "--date-order dmy"),
        ("A1|A2", {"date_order": "dmy"}, "--date-order dmy"),
        ("1|2", {"date_order": "dmy"}, "--date-order dmy"),
        ("2024-01-13|2024-01-14", {"date_format": "%d/%m"}, "row 2: .* does not fit --date-format"),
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
    with pytest.raises(InputError, match="--date-format"):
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


def test_a_binned_value_is_played_as_its_own_bin():
    fares = [20, 10, 20, 10, 20, 10, 20, 10, 1000, 10]
    assert [it.value for it in replay(fares * 2, 5, ["dp", "index"], levels=2).results] == [
        1080
    ] * 2
    problem = Problem(distribution=Finite.from_samples(fares, 2), horizon=1)
    assert booking_table(problem).startswith("time_remaining,20 to 1000,10\n")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_a_sweeps_file_in_any_encoding(encoding, tmp_path):
    text = 'algorithms = ["ppo"]\r\ndistributions = ["uniform5"]\r\nseeds = [0]\r\n'
    (tmp_path / "plan.toml").write_bytes(text.encode(encoding))
    assert len(read_plan(tmp_path / "plan.toml", print)) == 1


def test_the_command_passes_the_options_on(msec):
    Path("s.csv").write_text("day,fare\nw2 23,3\nw1 24,-1\nw1 23,2\nw3 24,4\nw2 24,1\n")
    options = ["--column", "fare", "--order-by", "day", "--date-format", "w%d %y", "--budget", 1]
    _, out, err = msec("replay", "s.csv", "top", *options, "--skip-negative", "--json")
    assert (json.loads(out)["results"][0]["value"], "1 row with a negative" in err) == (4, True)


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
    refusal = "--date-format"
    try:
        assert order(read, cells)
    except InputError as error:
        refusal = str(error)
    assert "--date-format" in refusal
    assert order(read, cells, date_format=day + clock)
