"""What a baseline with memory can offer, to be scored more quickly than by asking it."""

from abc import ABC, abstractmethod
from typing import Any

from ..utils.arrays import Bools, Floats, Ints


class HasLeastBudgets(ABC):
    """Under a prior, `exact_regret` asks it once for all budgets."""

    @abstractmethod
    def least_budget_given(self, time_remaining: Any, level: Any, counts: Ints) -> Ints:
        """For each row of counts. The time and the level are one number, or one for each row."""


class PlaysWholeEpisodes(ABC):
    """`simulate` and `review` use this in place of `predict`, on finite values."""

    @property
    def takes_the_time_for_the_truth(self) -> bool:
        """False if it was made for a random horizon, and so reads the time in its own way."""
        return True

    @abstractmethod
    def earnings_on(self, values: Floats, levels: Ints, budget: int, accepted: Bools) -> Floats:
        """What `predict` would earn in each episode. It is called from several threads.

        Args:
            values: the abilities, best first.
            levels: a row for each episode, whose candidate i has ability values[row[i]].
            budget: that of every episode.
            accepted: all False, in the shape of `levels`. It receives the decisions.
        """
