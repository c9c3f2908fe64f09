"""Feed a saved agent one live request at a time.

First train one, with the last command that make_bookings.py prints. Then:

    python examples/live_requests.py runs/bookings
"""

import sys
from datetime import datetime, timedelta

from msec_agents import load_agent, read_record
from msec_env import LiveEpisode

if len(sys.argv) != 2:
    sys.exit(__doc__)

# The folder holds the agent's clock and capacity, so the file of bookings is not needed again.
folder = sys.argv[1]
night = LiveEpisode(load_agent(folder), read_record(folder).problem)

# Give the times as exactly as the file of bookings did: with the time of day, if it had one.
arrival = datetime(2025, 6, 14)
requests = [
    (datetime(2025, 2, 1), 95.0),
    (datetime(2025, 3, 20), 61.0),
    (datetime(2025, 4, 2), 140.0),
    (datetime(2025, 5, 30), 88.0),
    (datetime(2025, 6, 13), 70.0),
]
for booked, rate in requests:
    offset = (booked - arrival) / timedelta(days=1)  # negative, before the date of arrival
    decision = "accept" if night.offer(offset, rate) else "reject"
    print(f"{booked:%Y-%m-%d}: {rate:6.2f} {decision}, {night.budget} rooms left")
