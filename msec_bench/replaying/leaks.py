"""Whether a saved agent was trained on the rows that it is about to play.

Its folder holds the values that it was trained on, but not where they came from. So the evidence
is in the values themselves: whole groups, counts of each value, or the means of bins.
"""

from collections import Counter
from typing import Any

import numpy as np

from msec_agents import AgentRecord
from msec_env import Finite, as_distribution
from msec_env.arrays import Floats

from .split import Split

_ALIKE_BY_CHANCE = 2  # the rows of a group that another may well equal
_LEAST_SAMPLE = 20  # any fewer weights may be probabilities that someone wrote down
_SURE = "was trained on rows that it is playing"
_POSSIBLE = "may have been trained on rows that it is playing"


def leak_in(record: AgentRecord, data: Split) -> str | None:
    """The end of a sentence about the agent, if its training rows overlap those played."""
    form: Any = record.settings["distribution"]
    if not isinstance(form, dict):
        return None
    fitting, played = np.concatenate(data.fitting), np.concatenate(data.played)
    if "sequences" in form:
        trained = Counter(value for sequence in form["sequences"] for value in sequence)
        return _same_groups(form["sequences"], data) or _same_values(trained, fitting, played)
    law = as_distribution(form) if form.keys() == {"values", "probabilities"} else None
    return _leak_in_a_column(law, fitting, played) if isinstance(law, Finite) else None


def _leak_in_a_column(law: Finite, fitting: Floats, played: Floats) -> str | None:
    """For an agent that was trained on a column's values, perhaps in bins, and keeps no order."""
    if law == Finite.from_samples(fitting):
        return None
    rows = np.concatenate([fitting, played])
    if np.isclose(law.mean, rows.mean(), rtol=1e-12, atol=0):
        return "was trained on all the rows, and so on those that it is playing"
    if np.isclose(law.mean, fitting.mean(), rtol=1e-12, atol=0):
        return None  # the fitting rows, in bins

    trained = Counter(dict(zip(law.values.tolist(), law.weights, strict=True)))
    stretch = _same_stretch(law, rows)
    if stretch is not None and stretch.stop <= len(fitting):
        return None
    leak = _same_bins(law, fitting, rows) or _same_values(trained, fitting, played)
    if leak is None and stretch is not None:
        return (
            f"{_POSSIBLE}: its values are those of rows {stretch.start + 1:,} to {stretch.stop:,}"
        )
    return leak


def _same_groups(sequences: list[list[float]], data: Split) -> str | None:
    if not data.has_groups:
        return None
    known = {tuple(sorted(sequence)) for sequence in sequences}
    again = [group for group in data.played if tuple(sorted(group.tolist())) in known]
    if len(again) == len(data.played) or any(len(group) > _ALIKE_BY_CHANCE for group in again):
        return (
            f"was trained on {len(again):,} of the {len(data.played):,} groups that it is playing"
        )
    return None


def _same_values(trained: Counter[float], fitting: Floats, played: Floats) -> str | None:
    """Training rows that the fitting rows cannot account for, and the played rows can."""
    unexplained = trained - Counter(fitting.tolist())
    shared = (unexplained & Counter(played.tolist())).total()
    if not shared:
        return None
    if shared == unexplained.total():
        return f"{_SURE}: at least {shared:,} of the {len(played):,}"
    # It has rows from elsewhere too, and a few of those will equal some of ours by chance.
    if shared >= max(3, 0.05 * min(len(played), trained.total())):
        return f"{_POSSIBLE}: {shared:,} of the {len(played):,} have values that it was trained on"
    return None


def _starts_of_runs(rows: Floats, length: int, mean: float) -> list[int]:
    """Where `length` consecutive rows have this very mean."""
    sums = np.append(0.0, np.cumsum(rows, dtype=np.longdouble))
    means = (sums[length:] - sums[:-length]) / length
    return list(np.flatnonzero(np.isclose(means, mean, rtol=1e-12, atol=0)).tolist())


def _same_stretch(law: Finite, rows: Floats) -> range | None:
    """Consecutive rows of the data that give the agent's law, perhaps in bins."""
    size = sum(law.weights)
    # The weights have lost any common factor, such as the size of equal bins.
    for length in range(size, len(rows) + 1, size)[:200]:
        if length < _LEAST_SAMPLE:
            continue
        for start in _starts_of_runs(rows, length, law.mean)[:20]:
            found = Finite.from_samples(rows[start : start + length], len(law))
            if found.weights == law.weights and np.allclose(found.values, law.values, 1e-12, 0):
                return range(start, start + length)
    return None


def _same_bins(law: Finite, fitting: Floats, rows: Floats) -> str | None:
    """A bin stands at the mean of its rows, which are neighbours once the rows are sorted."""
    all_sorted, fitting_sorted = np.sort(rows), np.sort(fitting)
    is_a_mean = ~np.isin(law.values, rows)
    for level in np.flatnonzero(is_a_mean)[:50].tolist():
        size, mean = law.weights[level], law.values[level]
        if not _LEAST_SAMPLE // 4 <= size <= len(rows) or mean == round(mean, 4):
            continue  # so round a mean could come about by chance
        in_fitting = size <= len(fitting) and _starts_of_runs(fitting_sorted, size, mean)
        if _starts_of_runs(all_sorted, size, mean) and not in_fitting:
            return f"{_SURE}, in bins"
    return None
