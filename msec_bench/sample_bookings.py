"""A small synthetic file of bookings, to try things on: python -m msec_bench.sample_bookings"""

import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from msec_env.utils.files import csv_text, write_atomically

_FIRST_ARRIVAL = date(2024, 1, 1)
_DATES = 400


def sample_bookings() -> list[tuple[date, date, float]]:
    """(arrival, booked, rate) for the stays at an imaginary hotel. They are always the same."""
    random = np.random.default_rng(0)
    rows = []
    for day in range(_DATES):
        arrival = _FIRST_ARRIVAL + timedelta(day)
        # Each date has a demand and a price level of its own, and late bookings pay more.
        level = 100 * np.exp(0.3 * np.sin(day / 58) + random.normal(0, 0.15))
        requests = random.integers(20, 80)
        for lead in random.geometric(1 / 40, requests).tolist():
            rate = level * random.lognormal(0.25 * np.exp(-lead / 30), 0.2)
            rows.append((arrival, arrival - timedelta(lead), float(round(rate, 2))))
    return rows


def main() -> Path:
    """Write them to the file that the command line names, or bookings.csv, and return its path."""
    path = Path(sys.argv[1] if len(sys.argv) > 1 else "bookings.csv")
    if path.exists():
        sys.exit(f"{path} exists: name another file")
    bookings = sample_bookings()
    write_atomically(path, csv_text(["arrival", "booked", "rate"], bookings))
    print(f"Wrote {len(bookings):,} bookings to {path}.")
    return path


if __name__ == "__main__":
    main()
