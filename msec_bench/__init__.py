"""What the `msec` command does, from Python. Figures are in `plots` and `paper`."""

from .comparing.comparison import Comparison, compare
from .data_sets import collect
from .reading import read_column
from .replaying import Replay, replay
from .replaying.policy_table import booking_table
from .replaying.price_table import BidPriceTable, bid_price_table
from .resolve.trained import Trained
from .reviewing.decision_costs import DecisionCosts
from .reviewing.result import Review
from .reviewing.reviewer import review
from .suite import SUITE, TRACKS, BenchResults, bench, load_results, loss_map, published_results
from .sweeps import Task, bench_algorithm, sweep

__all__ = [
    "SUITE",
    "TRACKS",
    "BenchResults",
    "BidPriceTable",
    "Comparison",
    "DecisionCosts",
    "Replay",
    "Review",
    "Task",
    "Trained",
    "bench",
    "bench_algorithm",
    "bid_price_table",
    "booking_table",
    "collect",
    "compare",
    "load_results",
    "loss_map",
    "published_results",
    "read_column",
    "replay",
    "review",
    "sweep",
]
