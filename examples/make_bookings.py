"""Write a small synthetic booking file, on which to try a backtest and all that follows it."""

import csv
import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np

path = Path(sys.argv[1] if len(sys.argv) > 1 else "bookings.csv")
if path.exists():
    sys.exit(f"{path} exists: name another file")

random = np.random.default_rng(0)
rows = []
for day in range(400):
    arrival = date(2024, 1, 1) + timedelta(day)
    # Each date has a demand and a price level of its own, and late bookings pay more.
    level = 100 * np.exp(0.3 * np.sin(day / 58) + random.normal(0, 0.15))
    requests = random.integers(20, 80)
    for lead in random.geometric(1 / 40, requests).tolist():
        rate = level * random.lognormal(0.25 * np.exp(-lead / 30), 0.2)
        rows.append((arrival, arrival - timedelta(lead), round(rate, 2)))

with path.open("w", newline="") as file:
    csv.writer(file).writerows([("arrival", "booked", "rate"), *rows])

options = "--column rate --group-by arrival --order-by booked --clock --budget 25"
print(f"""Wrote {len(rows):,} bookings to {path}.
See each policy's regret on the last 200 dates, export DP's prices, and save an agent:
  msec replay {path} {options} --plot replay.png --decisions decisions.csv
  msec table --data {path} {options} --out prices.csv --plot prices.png
  msec train --data {path} {options} --algo learned-dp --out runs/bookings""")
