"""Sizes past which input is refused, before any work or allocation."""

from .checks import InputError

MAX_HORIZON = 10_000_000
MAX_BUDGET = 10**15
MAX_LEVELS = 1_000_000
MAX_SCHEDULE_CELLS = 5_000_000
MAX_COUNTED_LEVELS = 1_000
MAX_ABILITY = 1e30
MAX_ENVS = 1_000_000
MAX_EPISODES = 100_000_000
MAX_WORK = 2e11
MAX_BYTES = 2**31

FEWER_LEVELS = "Lower the horizon, or bin the values into fewer levels"


def check_work(task: str, steps: float, remedy: str = "Lower the horizon") -> None:
    """Refuse a task of more than MAX_WORK compiled steps, each about a nanosecond."""
    if steps > MAX_WORK:
        shown = max(steps, 1.05 * MAX_WORK)  # or it would be rounded to the limit itself
        raise InputError(
            f"{task} would need about {shown:.1e} steps of work, above the limit of "
            f"{MAX_WORK:.0e}. {remedy}."
        )


def check_memory(task: str, size: float, remedy: str = "Lower the horizon") -> None:
    """Refuse a task whose arrays take more than MAX_BYTES."""
    if size > MAX_BYTES:
        shown = max(size, 1.05 * MAX_BYTES)
        raise InputError(
            f"{task} would need about {shown / 2**30:,.1f} GiB, above the limit of "
            f"{MAX_BYTES / 2**30:g} GiB. {remedy}."
        )
