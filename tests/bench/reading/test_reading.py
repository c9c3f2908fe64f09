import gzip
from datetime import datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msec_bench import read_column
from msec_bench.reading import sources
from msec_env import InputError

CLEAN = "name,price\nA,12.5\nB,1234.75\nC,8\n"
PRICES = [12.5, 1234.75, 8]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "data"

    def read(content, *arguments, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_column(path, *arguments, **options)

    return read


@pytest.mark.parametrize("column", ["price", " PRICE ", 2])
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        gzip.compress(CLEAN.encode(), mtime=0),
        "name;Price\nZoë;12,5 €\nB;1.234,75 €\nC;8 €\n".encode("cp1252"),
        "sep=;\nname;price\nA;12,5\nB;1\u202f234,75\nC;8\n",
        'name,price\n"A, Inc.",$12.50\n"two\nlines","$1,234.75"\nC, $8.00 \n',
        "name|price\nA|CHF 12.50\nB|CHF 1'234.75\nC|CHF 8.–\n",
        "Sales, all regions\n\nprice\n\nname, price \n\nA,12.5\n,\nB,1234.75\n# note\nC,8\n\n",
        "name    price\nA       12.5\nB    1234.75\nC          8\n",
        "full name   price\nAnn Lee     12,5\nBo          1234,75\nCy Young    8\n",
        CLEAN + "Total,1255.25\n",
        "name,price\nA,12.5\nname,price\nB,1.23475E3\nC,+8\n",
    ],
)
def test_every_form_gives_the_clean_files_values(read, content, column):
    assert read(content, column).values.tolist() == PRICES


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("A,12.5\nB,1234.75\nC,8\n", 2),
        (" 01  19970101  12.5\r\n 02  19970102 1234.75\r\n 03  19970103   8\r\n", "3"),
        ("01 12,5\n02 1234,75\n03 8\n", 2),
        ("12.5\n1234.75\n8", None),
        ("order,price\n#1001,12.5\n#1002,1234.75\n#1003,8\n", 2),
        ("price\n12,5\n1 234,75\n8\n", None),
        ("price\n12.5\n1,234.75\n8\n", "price"),
        ("id,2024\n1,12.5\n2,1234.75\n3,8\n", 2),
        ("id,2024\n1,12.5\n2,1234.75\n3,8\n", "2024"),
        ("имя;Цена\nА;12,5\nБ;1234,75\nВ;8\n".encode("cp1251"), "цена"),
    ],
)
def test_no_header_one_column_and_odd_names(read, content, column):
    assert read(content, column).values.tolist() == PRICES


@given(
    st.lists(st.integers(0, 10**9), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ",")]),
    st.sampled_from(["{}", "${}", "{} €", "EUR {}"]),
    st.sampled_from(";\t,"),
)
def test_amounts_read_back_in_any_convention(read, cents, marks, dress, separator):
    spelled = (f"{it / 100:,.2f}".translate({44: marks[0], 46: marks[1]}) for it in cents)
    content = f"id{separator}price\n" + "".join(
        f'7{separator}"{dress.format(it)}"\n' for it in spelled
    )
    assert read(content, "price").values.tolist() == [it / 100 for it in cents]


def test_empty_cells_are_counted_and_never_zero(read):
    column = read("name,price\nA,\nB,0\nC,NA\nD\nE,5\n", 2)
    assert (column.values.tolist(), column.empty) == ([0, 5], 3)
    assert "skipped 3 rows with an empty cell, first at row 2" in column.notes[0]
    assert read("price\n1\n\n2\n\n").empty == 1


@pytest.mark.parametrize(
    ("content", "column", "message", "option", "values"),
    [
        ("a;b\n1;7\n2;1.234\n", "b", "row 3.*decimal", {"decimal": ","}, [7, 1234]),
        ('a,b\n1,"1,234"\n', "b", "row 2.*decimal", {"decimal": "."}, [1234]),
        ("12,5\n13,25\n", 1, "row 1.*separator", {"separator": "none"}, [12.5, 13.25]),
        ("12,5\n13,25\n", 1, "row 1.*separator", {"separator": ","}, [12, 13]),
        ("Room 1,95\nRoom 2,80\n", 2, "row 1.*separator", {"separator": ","}, [95, 80]),
    ],
)
def test_real_ambiguity_names_the_row_and_the_option(
    read, content, column, message, option, values
):
    with pytest.raises(InputError, match=message):
        read(content, column)
    assert read(content, column, **option).values.tolist() == values


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        (CLEAN, "prise", "Did you mean 'price'"),
        (CLEAN, 0, "count from 1 to 2"),
        (CLEAN, 3, "count from 1 to 2"),
        (CLEAN, None, "choose one with column"),
        (CLEAN + "D,ask\n", 2, "row 5: 'ask' is not a number"),
        (CLEAN + "D,inf\n", 2, "row 5"),
        (CLEAN + "D,(4.00)\n", 2, "row 5: -4 is negative"),
        (CLEAN + "D,1,234.5\n", "price", "row 5 has 3 cells"),
        (CLEAN + 'D,"2,5"\n', 2, "row 5.*decimal mark"),
        (CLEAN + "Total,99\n", 2, "row 5.*total"),
        ('a,b\n"x,1\ny,2\nz,3\n', "b", "row 2.*quotation"),
        ("a,b\nx,$1\ny,€2\n", "b", "row 3.*currency"),
        ("a,b,b\n1,2,3\n", "b", "columns 2 and 3"),
        ("1 2 3\n4 5 6\n7   9\n1 2 3\n", 2, "row 3 has 2 cells"),
        ("a,b\n", "b", "no values"),
        ("", 1, "no rows"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], 2, "damaged gzip"),
        (b"PK\x03\x04 nothing", 1, "xlsx"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(read, content, column, message):
    with pytest.raises(InputError, match=message):
        read(content, column)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y%m%d",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y",
        "%m/%d/%y %I:%M %p",
        "%d.%m.%Y",
        "%d %b %Y",
        "%d-%b-%y",
        "%A, %B %d, %Y",
        "%Y-%m-%dT%H:%M:%S.%f+02:00",
    ],
)
def test_rows_sort_by_dates_in_any_usual_spelling(read, spelling):
    days = [
        datetime(2024, 2, 1),
        datetime(1999, 12, 25),
        datetime(2024, 1, 2),
        datetime(2024, 1, 2),
    ]
    content = "day;price\n" + "".join(f"{day:{spelling}};{i}\n" for i, day in enumerate(days))
    assert read(content, "price", "day").values.tolist() == [1, 2, 3, 0]


def test_times_zones_and_ambiguous_dates(read):
    def order(*cells, **options):
        content = "when;price\n" + "".join(f"{cell};{i}\n" for i, cell in enumerate(cells))
        return read(content, "price", 1, **options).values.tolist()

    assert order("1/13/24 1:05 PM", "1/13/24 12:30 AM", "1/13/24 12:30 PM") == [1, 2, 0]
    assert order("2024-01-01T09:00Z", "2024-01-01T10:00+02:00") == [1, 0]
    assert order("10", "9", "100") == [1, 0, 2]
    assert order("01/02/2024", "02/01/2024", date_order="dmy") == [1, 0]
    with pytest.raises(InputError, match=r"row 2.*date_order"):
        order("01/02/2024", "02/01/2024")
    with pytest.raises(InputError, match="row 3: 'soon'"):
        order("2024-01-01", "soon")


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Bids")
    late, early = datetime(2024, 3, 1), datetime(2024, 1, 5, 9, 30)
    for row in (
        ["Spring bids"],
        [],
        ["day", "price"],
        [late, 1.234],
        [late, None],
        [early, "$2.5"],
    ):
        sheet.append(row)
    book.save(path)
    column = read_column(path, "price", "day")
    assert (column.values.tolist(), column.empty) == ([2.5, 1.234], 1)
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="set sheet"):
        read_column(path, "price")
    assert read_column(path, 2, sheet="bids").values.tolist() == [1.234, 2.5]
    sheet["XFD1000000"] = 1
    book.save(path)
    with pytest.raises(InputError, match="limit"):
        read_column(path, "price", sheet="Bids")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_counts_unpacked_bytes(read, pack, monkeypatch):
    monkeypatch.setattr(sources, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        read(pack(b"1\n" * 5000))
