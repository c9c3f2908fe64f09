"""The optimal policy in the form that a revenue manager uses."""

from msec_baselines import DynamicProgram
from msec_env import Problem
from msec_env.distributions import finite_part
from msec_env.utils.files import csv_text
from msec_env.utils.limits import FEWER_LEVELS, check_memory
from msec_env.utils.progress import tracked


def booking_table(problem: Problem) -> str:
    """`msec table`, from Python: the optimal policy as a table that serves every budget.

    Args:
        problem: gives the distribution and the horizon.

    Returns:
        CSV text with a row for each time remaining and a column for each value. A cell holds the
        least budget at which to accept.

    Raises:
        InputError: for a distribution without finitely many values, or sizes past the limits.
    """
    law = finite_part(problem.distribution, "a table of least budgets")
    check_memory("the table", 20 * problem.horizon * len(law), FEWER_LEVELS)
    least = DynamicProgram(problem).least_budgets()
    ranges = law.values[:, None] if law.ranges is None else law.ranges
    header = ["time_remaining", *map(_heading, ranges.tolist())]
    times = tracked(range(1, len(least)), "The table", len(least))
    return csv_text(header, ([time, *least[time].tolist()] for time in times))


def _heading(ends: list[float]) -> str:
    """A value, or the range of a bin."""
    return " to ".join(dict.fromkeys(repr(end).removesuffix(".0") for end in ends))
