"""Write a small synthetic booking file, on which to try a backtest and all that follows it."""

from msec_bench import sample_bookings

path = sample_bookings.main()

options = "--column rate --group-by arrival --order-by booked --clock --budget 25"
print(f"""\
See each policy's regret on the last 200 dates, export DP's prices, and save an agent:
  msec replay {path} {options} --plot replay.png --decisions decisions.csv
  msec table --data {path} {options} --out prices.csv --plot prices.png
  msec train --data {path} {options} --algo learned-dp --out runs/bookings""")
