"""Amounts that are written with their currency."""

import io

import pandas as pd
import pytest
from columns import said

from msec_bench import read_column
from msec_env import InputError


@pytest.mark.parametrize("heading", ["currency", "unit"])
def test_mixed_currencies_get_a_note_wherever_they_change(read, heading):
    content = f"{heading},fare|" + "EUR,100|" * 300 + "JPY,15000|eur,7"
    frame = pd.read_csv(io.StringIO(content.replace("|", "\n")))
    for column in (read(content), read_column(frame, "fare")):
        assert f"column '{heading}' has 2 currencies" in said(column)
        assert f"--where {heading}=" in said(column)
    assert "currencies" not in said(read(content, where=[f"{heading}=eur"]))
    assert read(content.replace("fare", "fare_usd"), "fare_usd").notes == []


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
