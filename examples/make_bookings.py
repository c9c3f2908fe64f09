"""Write a small synthetic booking file, to try `msec train` and `msec replay` on groups."""

import csv
import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np

path, random = Path(sys.argv[1] if len(sys.argv) > 1 else "bookings.csv"), np.random.default_rng(0)
if path.exists():
    sys.exit(f"{path} exists: name another file")

rows = []
for day in range(400):
    arrival = date(2024, 1, 1) + timedelta(day)
    # Each date has a price level of its own, and late bookings pay more.
    level = 100 * np.exp(0.3 * np.sin(day / 58) + random.normal(0, 0.15))
    for lead in random.geometric(1 / 40, random.integers(20, 80)).tolist():
        rate = level * random.lognormal(0.25 * np.exp(-lead / 30), 0.2)
        rows.append((arrival, arrival - timedelta(lead), round(rate, 2)))
with path.open("w", newline="") as file:
    csv.writer(file).writerows([("arrival", "booked", "rate"), *rows])

columns = "--column rate --group-by arrival --order-by booked"
print(f"""Wrote {len(rows):,} bookings to {path}. To see each policy's regret on the last 200 dates:
  msec train --algo hindsight-net --data {path} {columns} --out runs/bookings
  msec replay {path} first dp rank generalist runs/bookings {columns} --budget-share 0.5""")
