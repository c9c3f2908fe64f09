"""Policies with memory that can play whole episodes in compiled code."""

from abc import ABC, abstractmethod

from ..arrays import Floats, Ints


class PlaysWholeEpisodes(ABC):
    """`simulate` uses this in place of `predict`, for an unchanged baseline on finite values."""

    @abstractmethod
    def earnings_on(self, values: Floats, levels: Ints, budget: int) -> Floats:
        """What `predict` would earn in each episode. It is called from several threads.

        Args:
            values: the abilities, best first.
            levels: a row for each episode, whose candidate i has ability values[row[i]].
            budget: that of every episode.
        """
