"""What a unit of budget was worth in hindsight, for the regret reward of one env."""

from ..dynamics import hindsight_price


class Hindsight:
    """Follows one episode, and knows the candidates that are still to come.

    Args:
        values, levels: the episode: candidate i has ability values[levels[i]], best first.
        counts: how many candidates it has of each level. They are counted down in place.
    """

    def __init__(self, values: list[float], levels: list[int], counts: list[int]) -> None:
        self._values = values
        self._levels = levels
        self._to_come = counts
        # Where the last search ended: a level, and how many still to come are above it.
        self._cut = 0
        self._above = 0

    def price_after(self, position: int, budget: int) -> float:
        """The budget-th largest ability after this candidate, or 0. Call it for each in turn."""
        level = self._levels[position]
        self._to_come[level] -= 1
        if level < self._cut:
            self._above -= 1
        price, self._cut, self._above = hindsight_price(
            self._values, self._to_come, budget, self._cut, self._above
        )
        return price
