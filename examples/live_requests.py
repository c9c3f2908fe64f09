"""Feed a saved agent one live request at a time.

First train one, with the last command that make_bookings.py prints. Then:

    python examples/live_requests.py runs/bookings
"""

import sys
from datetime import date

from msec_agents import load_agent, read_record
from msec_env import LiveEpisode

if len(sys.argv) != 2:
    sys.exit(__doc__)

# The folder holds the agent's clock and capacity, so the file of bookings is not needed again.
folder = sys.argv[1]
night = LiveEpisode(load_agent(folder), read_record(folder).problem)

arrival = date(2025, 6, 14)
requests = [
    (date(2025, 2, 1), 95.0),
    (date(2025, 3, 20), 61.0),
    (date(2025, 4, 2), 140.0),
    (date(2025, 5, 30), 88.0),
    (date(2025, 6, 13), 70.0),
]
for booked, rate in requests:
    offset = (booked - arrival).days  # negative, before the date of arrival
    decision = "accept" if night.offer(offset, rate) else "reject"
    print(f"{booked}: {rate:6.2f} {decision}, {night.budget} rooms left")
