"""Comments, refunds and odd rows: each is read, counted or refused."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from msec_bench.reading import rows
from msec_env import InputError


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
    with pytest.raises(InputError, match=r"row 3.*skip_negative"):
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
