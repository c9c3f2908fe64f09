"""What the `msec` command does, from Python. Figures are in `plots` and `paper`."""

from .booking import booking_table
from .comparison import Comparison, compare
from .reading import read_column
from .replaying import Replay, replay
from .suite import SUITE, TRACKS, BenchResults, bench, load_results, loss_map
from .sweeps import sweep
from .trained import Trained

__all__ = [
    "SUITE",
    "TRACKS",
    "BenchResults",
    "Comparison",
    "Replay",
    "Trained",
    "bench",
    "booking_table",
    "compare",
    "load_results",
    "loss_map",
    "read_column",
    "replay",
    "sweep",
]
