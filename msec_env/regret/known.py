"""The shortest route of all: the optimal policy knows its value without playing."""

from ..policy import RulePolicy
from ..problem import Problem
from ..utils.arrays import Floats


class KnownValues:
    """Asks a baseline whose `knows_values` is true for this problem."""

    may_refuse = False

    def __init__(self, rule: RulePolicy, problem: Problem) -> None:
        self._rule = rule
        self._problem = problem

    def check_limits(self) -> None:
        """Refuse now what would be too much work."""
        self._rule.check_limits(self._problem, deciding=False)

    check_limits_by_budget = check_limits  # one recursion gives every budget's value

    def try_the_start(self) -> None:
        """There is no foreign code to try."""

    def values_by_budget(self) -> tuple[Floats, float]:
        """The value from each budget 0, …, min(k, n), and a bound on their errors."""
        known = self._rule.known_values(self._problem)
        assert known is not None
        return known

    def value(self) -> tuple[float, float]:
        """The expected sum accepted, and a bound on its error."""
        values, error = self.values_by_budget()
        return float(values[-1]), error
