"""Whether a saved agent was trained on the rows that it is about to play.

Its folder holds the values that it was trained on, but not where they came from. So the evidence
is in the values themselves: whole groups, rare values, or the means of bins. A price that is
common, as on a fare ladder, is no evidence.
"""

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from msec_agents import AgentRecord
from msec_env import Finite, as_distribution
from msec_env.utils.arrays import Floats, partial_sums

from .split import Split

_ODDS = 100  # against a match of groups coming about by chance, for it to count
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
    distinct = len(np.unique(rows))
    is_binned = not np.isin(law.values, rows).any() or len(law) < distinct
    has_their_mean = np.isclose(law.mean, rows.mean(), rtol=1e-12, atol=0)
    if law == Finite.from_samples(rows) or (is_binned and has_their_mean):
        return "was trained on all the rows, and so on those that it is playing"
    if np.isclose(law.mean, fitting.mean(), rtol=1e-12, atol=0):
        return None  # the fitting rows, in bins

    trained = Counter(dict(zip(law.values.tolist(), law.weights, strict=True)))
    # Among a few common prices, some stretch has any mix of them by chance.
    stretch = _same_stretch(law, rows) if distinct > _LEAST_SAMPLE else None
    if stretch is not None and stretch.stop <= len(fitting):
        return None
    leak = _same_bins(law, fitting, rows) or _same_values(trained, fitting, played)
    if leak is None and stretch is not None:
        return (
            f"{_POSSIBLE}: its values are those of rows {stretch.start + 1:,} to {stretch.stop:,}"
        )
    return leak


def _same_groups(sequences: list[list[float]], data: Split) -> str | None:
    """Looks for a run of played groups that it was trained on, too long or too rare for chance."""
    if not data.has_groups:
        return None
    places = defaultdict(list)
    for place, sequence in enumerate(sequences):
        places[tuple(sorted(sequence))].append(place)
    rows = Counter(value for sequence in sequences for value in sequence)
    total = rows.total()

    again, strongest = 0, 0.0
    runs: dict[int, float] = {}  # the evidence of the run that ends at each training group
    for group in data.played:
        values = group.tolist()
        matches = places.get(tuple(sorted(values)), [])
        evidence = 0.0
        if matches:
            again += 1
            chances = (min(len(values) * rows[value] / total, 1) for value in set(values))
            evidence = max(-sum(map(math.log, chances)), math.log(len(sequences) / len(matches)))
        runs = {place: runs.get(place - 1, 0.0) + evidence for place in matches[:100]}
        strongest = max([strongest, *runs.values()])
    everything = [group.tolist() for group in data.fitting + data.played]
    if sequences == everything or strongest > math.log(_ODDS * len(sequences) * len(data.played)):
        return f"was trained on {again:,} of the {len(data.played):,} groups that it is playing"
    return None


def _same_values(trained: Counter[float], fitting: Floats, played: Floats) -> str | None:
    """Training rows with a rare value that the played rows have, and the fitting rows lack."""
    of_fitting, of_played = Counter(fitting.tolist()), Counter(played.tolist())
    rows = of_fitting + of_played
    if trained <= rows and (rows - trained).total() <= 1:
        return f"{_POSSIBLE}: its values are those of all the rows, or all but one"

    rare = [value for value, count in trained.items() if count == 1 and value not in of_fitting]
    shared = sum(of_played[value] == 1 for value in rare)
    # Good and Turing: the chance that a value from elsewhere is among ours.
    by_chance = 1 - sum(count == 1 for count in rows.values()) / rows.total()
    if shared and shared == len(rare) and by_chance**shared < 0.1:
        return f"{_SURE}: at least {shared:,} of the {len(played):,}"
    if shared >= max(3, 0.05 * min(len(played), trained.total()), 2 * by_chance * len(rare)):
        return f"{_POSSIBLE}: {shared:,} of the {len(played):,} have values that it was trained on"
    return None


def _starts_of_runs(rows: Floats, length: int, mean: float) -> list[int]:
    """Where `length` consecutive rows have this very mean."""
    sums, errors = partial_sums(rows)
    means = ((sums[length:] - sums[:-length]) + (errors[length:] - errors[:-length])) / length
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
