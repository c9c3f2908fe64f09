"""Rows that add up other rows: left out, or kept with a note, or asked about."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from msec_env import InputError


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
    with pytest.raises(InputError, match=r"row 7 equals the sum.*totals='skip'"):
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
    with pytest.raises(InputError, match=r"equals the sum.*totals='skip'"):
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
        with pytest.raises(InputError, match=r"row \d is called a total.*totals='skip'"):
            read(f"who,city,fare|{body}")


def test_a_total_is_found_after_thousands_of_records_with_gaps(read):
    fares = [1 + at * at % 997 for at in range(30_000)]
    body = "|".join(f"{at},{'x' * (at % 2 == 0)},{fare}" for at, fare in enumerate(fares))
    assert read(f"id,agent,fare|{body}|,,{sum(fares)}").values.tolist() == fares
