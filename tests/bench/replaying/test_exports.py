"""Real exports: dates still on sale, lead times, time zones, and the way back to the file."""

import csv
import json
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import gymnasium as gym
import numpy as np
import pyarrow
import pytest
from pyarrow import parquet

from msec_baselines import LeeHersh
from msec_bench import bid_price_table, read_column
from msec_bench.intervals import interval_of_total, why_too_narrow
from msec_bench.replaying.leaks import leak_in
from msec_bench.replaying.split import split
from msec_env import Finite, InputError, LiveEpisode, Problem, Recorded

KEYS = "--column", "rate", "--group-by", "arrival", "--order-by", "booked"
NIGHTS = [date(2025, 5, 12) + timedelta(night) for night in range(4)]
LEADS_AND_RATES = (30, 50), (10, 80), (1, 200)


def write(rows):
    with Path("stays.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("arrival", "booked", "rate"), *rows])


def four_nights(
    arrival=lambda night, lead: night, booked=lambda night, lead: night - timedelta(lead)
):
    write(
        (arrival(night, lead), booked(night, lead), rate + number)
        for number, night in enumerate(NIGHTS)
        for lead, rate in LEADS_AND_RATES
    )


@pytest.fixture
def earned(msec):
    """What each policy earned, and the notes; or None and the refusal."""

    def run(*options, keys=(*KEYS, "--clock")):
        command = "replay", "stays.csv", "first", "dp", "--budget", 1, "--json"
        status, out, notes = msec(*command, *keys, *options)
        if status:
            return None, notes
        return {row["policy"]: row["value"] for row in json.loads(out)["results"]}, notes

    return run


def exported_on(last_day):
    nights = [date(2025, 5, 1) + timedelta(night) for night in range(12)]
    requests = [
        (night, lead, rate) for night in nights for lead, rate in ((30, 50), (20, 60), (0, 200))
    ]
    return [request for request in requests if request[0] - timedelta(request[1]) <= last_day]


@pytest.mark.parametrize("as_lead_times", [False, True])
def test_dates_still_on_sale_are_left_out(as_lead_times, earned, msec):
    requests = exported_on(date(2025, 5, 6))
    write(
        (night, lead if as_lead_times else night - timedelta(lead), rate)
        for night, lead, rate in requests
    )
    options = ["--lead-time"] * as_lead_times
    values, notes = earned(*options)
    assert values == {"first": 150, "dp": 600}
    assert "left out 6 unfinished groups, from '2025-05-07'" in notes
    assert earned(*options, "--keep-unfinished")[0] == {"first": 300, "dp": 0}
    assert "kept 6 unfinished" in earned(*options, keys=KEYS)[1]
    assert "left out 6" in msec("table", "--data", "stays.csv", *KEYS, "--clock", *options)[2]
    column = read_column(
        "stays.csv", "rate", "booked", group_by="arrival", clock=True, lead_time=as_lead_times
    )
    assert (len(column.groups), len(column.values), column.skipped) == (
        6,
        18,
        {"in unfinished groups": 12},
    )


def test_too_few_finished_dates_are_refused_and_sales_that_close_early_are_whole(earned):
    write(
        (night, night - timedelta(lead), rate)
        for night, lead, rate in exported_on(date(2025, 5, 1))
    )
    assert "too few groups are left" in earned()[1]
    four_nights(booked=lambda night, lead: night - timedelta(lead + 20))
    values, notes = earned()
    assert (values["dp"], "unfinished" in notes) == (405, False)


def test_lead_times_run_down(earned):
    four_nights(booked=lambda night, lead: lead)
    assert earned("--lead-time")[0] == {"first": 105, "dp": 405}
    values, notes = earned()
    assert values["first"] == 405
    assert "from the least to the greatest" in notes
    assert "--lead-time" in notes
    four_nights()
    assert "is no number of days" in earned("--lead-time")[1]


@pytest.mark.parametrize(
    "as_number", [lambda day: day - 693_594, lambda day: (day - 719_163) * 86_400]
)
def test_dates_as_numbers_are_refused_with_the_remedy(as_number, earned):
    four_nights(booked=lambda night, lead: as_number(night.toordinal() - lead))
    values, refusal = earned()
    assert values is None
    assert "as dates" in refusal


@pytest.mark.parametrize("option", ["--group-by", "--order-by"])
def test_a_second_key_is_refused_and_other_options_repeat(option, earned):
    four_nights()
    assert "--where" in earned(f"{option}=rate")[1]
    assert earned("--budget", 3)[0]["first"] == 675


def test_check_in_times_get_a_note(earned):
    four_nights(arrival=lambda night, lead: f"{night} {'15:00' if lead > 1 else '11:20'}")
    assert "--per day" in earned()[1]
    assert earned("--per", "day")[0]["dp"] == 405


def test_local_midnights_in_utc_need_their_zone():
    london = ZoneInfo("Europe/London")
    nights = [datetime(2025, 3, 28, tzinfo=london) + timedelta(night) for night in range(6)]
    write(
        (night.astimezone(UTC).isoformat(), (night - timedelta(2)).astimezone(UTC).isoformat(), 9)
        for night in nights
    )
    options = {"group_by": "arrival", "per": "day", "clock": True, "keep_unfinished": True}
    in_utc = read_column("stays.csv", "rate", "booked", **options)
    assert (len(in_utc.groups), "--time-zone" in "".join(in_utc.notes)) == (5, True)
    local = read_column("stays.csv", "rate", "booked", time_zone="Europe/London", **options)
    assert list(local.groups) == [str(night.date()) for night in nights]
    assert np.concatenate(list(local.offsets.values())).tolist() == [-2] * 6
    assert not any("--time-zone" in note for note in local.notes)
    with pytest.raises(InputError, match="must name a zone"):
        read_column("stays.csv", "rate", "booked", time_zone="Londres", **options)


def test_each_buyers_own_offset_is_put_in_one_zone():
    clocks = {30: "18:00+09:00", 10: "08:00-05:00", 1: "15:00+01:00"}
    four_nights(booked=lambda night, lead: f"{night - timedelta(2)}T{clocks[lead]}")
    options = {"group_by": "arrival", "clock": True}
    column = read_column("stays.csv", "rate", "booked", **options)
    assert 24 * np.diff(column.offsets["2025-05-12"]) == pytest.approx([4, 1])
    assert "--time-zone" in column.notes[0]
    in_utc = read_column("stays.csv", "rate", "booked", time_zone="UTC", **options)
    assert 24 * in_utc.offsets["2025-05-12"] == pytest.approx([-39, -35, -34])


def test_where_filters_narrow_floats_and_binary_text():
    columns = {
        "rate": [1, 2, 3],
        "w": pyarrow.array([0.1, 0.2, 0.1], pyarrow.float32()),
        "s": [b"paid", b"paid", b"cancelled"],
    }
    parquet.write_table(pyarrow.table(columns), "stays.parquet")
    assert read_column("stays.parquet", "rate", where="w=0.1").values.tolist() == [1, 3]
    assert read_column("stays.parquet", "rate", where="s!=cancelled").values.tolist() == [1, 2]


@pytest.mark.parametrize("placeholder", ["1970-01-01", "2099-12-31"])
def test_a_placeholder_date_is_named_by_its_row(placeholder, earned):
    four_nights(
        booked=lambda night, lead: (
            placeholder if (night, lead) == (NIGHTS[1], 1) else night - timedelta(lead)
        )
    )
    assert f"row 7: '{placeholder}'" in earned()[1]


def test_an_option_that_served_one_column_had_an_effect(earned):
    four_nights(arrival=lambda night, lead: f"{night:%d/%m/%Y}")
    assert "no effect" not in earned("--date-order", "dmy")[1]


def test_decisions_lead_back_to_the_export(earned):
    rows = [
        (night, night - timedelta(lead), rate + night.day)
        for lead, rate in LEADS_AND_RATES
        for night in NIGHTS
    ]
    write([*rows[:5], (), *rows[5:]])
    earned("--decisions", "decisions.csv")
    export = list(csv.reader(Path("stays.csv").read_text().splitlines()))
    header, *decisions = csv.reader(Path("decisions.csv").read_text().splitlines())
    assert (header[-1], len(decisions)) == ("row", 12)
    for _, night, _, value, _, row in decisions:
        assert (export[int(row) - 1][0], float(export[int(row) - 1][2])) == (night, float(value))


@pytest.mark.parametrize("step", [1, 1 / 24, 1 / 86_400])
def test_by_the_last_row_before_it_the_table_gives_dps_price(step):
    random = np.random.default_rng(0)

    def offsets(count):
        return np.sort(-step * random.integers(2 / step, 12 / step, count))

    groups = [offsets(6) for _ in range(3)]
    past = Recorded([random.uniform(50, 150, 6) for _ in groups], offsets=groups, unit="days")
    problem = Problem(distribution=past, budget=2)
    table = np.loadtxt(bid_price_table(problem).to_csv().splitlines()[1:], delimiter=",")
    for offset in np.concatenate([*groups, offsets(40), [-13, -1]]):
        row = max(np.count_nonzero(table[:, 0] >= -offset) - 1, 0)
        for ability in (table[row, 1] + 1e-6, max(table[row, 1] - 1e-6, 0)):
            accepts = LiveEpisode(LeeHersh(problem), Problem(distribution=past, budget=1)).offer(
                offset, ability
            )
            assert accepts == (ability >= table[row, 1])


def test_a_live_offset_without_its_sign_is_warned_of():
    past = Recorded([[100, 300]], offsets=[[-200, 0]], unit="days")
    with pytest.warns(UserWarning, match="sign"):
        LiveEpisode(lambda t, b, x: 1, Problem(distribution=past, budget=1)).offer(90, 20.0)


@pytest.mark.parametrize("seed", range(20))
def test_another_year_of_a_fare_ladder_is_no_leak(seed):
    random = np.random.default_rng(seed)
    ladder = [80, 100, 120, 150]
    years = [[random.choice(ladder, random.integers(3, 9)) for _ in range(60)] for _ in "ab"]
    for law in (Recorded(years[0]), Finite.from_samples(np.concatenate(years[0]))):
        record = SimpleNamespace(settings={"distribution": law.to_json()})
        assert "that it is playing" in leak_in(record, split(years[0], 0.5))
        assert leak_in(record, split(years[1], 0.5)) is None


@pytest.mark.filterwarnings("default")
def test_labels_that_the_font_lacks_get_one_note(earned):
    four_nights(
        arrival=lambda night, lead: "東京大阪"[night.day % 4], booked=lambda night, lead: -lead
    )
    notes = earned("--plot", "regret.png")[1]
    assert (notes.count("font lacks"), "Glyph" in notes) == (1, False)


def test_the_last_observation_tells_of_no_later_row():
    past = Recorded([[1, 2, 3]] * 2, offsets=[[-9, -5, -1]] * 2)
    for make, action in ((gym.make, 1), (gym.make_vec, np.ones(1, int))):
        for offsets in ([-9], [-9, -5], [-9, -1]):
            env = make("MultiSecretary-v0", distribution=past, budget=1)
            env.reset(options={"abilities": [1] * len(offsets), "offsets": offsets})
            assert not env.step(action)[0].any()


@pytest.mark.parametrize("groups", [10, 20, 100, 1000])
def test_an_interval_on_few_differing_groups_covers_or_has_a_note(groups):
    random = np.random.default_rng(0)
    samples = (random.random((500, groups)) < 0.05) * random.normal(1, 2, (500, groups))
    unnoted = [interval_of_total(sample) for sample in samples if why_too_narrow(sample) is None]
    assert sum(not low <= 0.05 * groups <= high for low, high in unnoted) <= 0.07 * len(samples)
    assert "few groups differ" in why_too_narrow(np.zeros(groups))
