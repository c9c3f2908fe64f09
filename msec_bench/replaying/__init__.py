"""Backtests: fit on the earlier part of real data, then play the rest in its real order."""

from .backtest import replay
from .earnings import Earnings, Replay
from .split import fitted_count

__all__ = ["Earnings", "Replay", "fitted_count", "replay"]
