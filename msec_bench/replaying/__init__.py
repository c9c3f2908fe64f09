"""Backtests: fit on the earlier part of real data, then play the rest in its real order."""

from .backtest import fitted_count, replay
from .earnings import Earnings, Replay

__all__ = ["Earnings", "Replay", "fitted_count", "replay"]
