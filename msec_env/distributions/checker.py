"""Test a kind of distribution from elsewhere against what it deals.

`require_true_claims` runs before any result is called exact, and `check_distribution` is the
user's own fuller test. The tests are statistical, on a fixed sample of episodes.
"""

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..draws import branch, candidate_bits
from ..utils.arrays import Array, Floats
from ..utils.checks import InputError, NotExactError, brief
from .base import Distribution, is_as_tested
from .dealer import Dealer, check_attributes
from .forms import DistributionLike, as_distribution
from .parts import checked_marginal
from .sampler import Sampler

_CANDIDATES, _FEWEST_EPISODES, _MOST_EPISODES = 400_000, 2, 2000
_MOST_CUTS, _WINDOWS = 12, 8
_LOG_ODDS = 26  # against any one comparison failing by chance
_DEVIATIONS = 6.5


class Sample:
    """Some seeded episodes, as a row of abilities each. A shorter one is padded with 0."""

    def __init__(self, law: Distribution, horizon: int) -> None:
        self.law, self.horizon, self.dealer = law, horizon, Dealer(law)
        count = min(max(_CANDIDATES // horizon, _FEWEST_EPISODES), _MOST_EPISODES)
        self.keys = [branch(0, number) for number in range(count)]
        episodes = [self.ask("deal", self.dealer.candidates, key, horizon) for key in self.keys]
        self.times_shown = [episode.times for episode in episodes]
        self.lengths = np.array([len(episode.levels) for episode in episodes])
        self.came = np.arange(max(self.lengths.max(), horizon)) < self.lengths[:, None]
        self.abilities = np.zeros(self.came.shape)
        self.abilities[self.came] = np.concatenate([it.values[it.levels] for it in episodes])

    def ask(self, member: str, method: Callable[..., Any], *arguments: Any) -> Any:
        """What a method gives; None if it refuses, as one does that is not defined."""
        try:
            return method(*arguments)
        except NotExactError:
            return None
        except InputError:
            raise
        except Exception as error:  # the code is the user's, and can fail in any way
            raise self.dealer.fault(member, f"raised {type(error).__name__}: {error}") from error

    def numbers(self, member: str, shape: tuple[int, ...], *arguments: Any) -> Floats | None:
        """What the distribution's method of this name gives, as finite numbers of this shape."""
        given = self.ask(member, getattr(self.law, member), *arguments)
        if given is None:
            return None
        try:
            numbers = np.broadcast_to(np.asarray(given, dtype=np.float64), shape)
        except (TypeError, ValueError):
            raise self.dealer.fault(member, f"must give numbers of shape {shape}") from None
        if not np.isfinite(numbers).all():
            raise self.dealer.fault(member, "gave a number that is not finite")
        return numbers

    def require_mean(self, member: str, dealt: Floats, claimed: float, reach: float) -> None:
        """One number for each episode must average `claimed`. A rare one can be `reach` away."""
        if is_far_from(dealt, claimed, reach):
            what = f"implies {claimed:.6g} where the episodes dealt give {dealt.mean():.6g}"
            raise self.dealer.fault(member, what)

    def reach_of(self, candidates: int) -> float:
        """How far a sum of this many abilities can stray in an episode too rare to be seen."""
        is_heavy = self.law.rare_variance(100 / self.came.sum()) > 0.2
        largest = self.law.highest if is_heavy else min(self.law.highest, 3 * self.abilities.max())
        # Variance that is claimed but was not dealt may lie in a jackpot that is too rare to see.
        dealt = self.abilities[self.came]
        unseen = self.law.std**2 - float(dealt.var())
        if unseen > 0.2 * self.law.std**2:
            draws = len(dealt) if self.law.independent else len(self.keys)
            largest = max(largest, min(self.law.highest, math.sqrt(unseen * draws / 8)))
        return largest * (min(candidates, 3) if self.law.independent else candidates)


def is_far_from(dealt: Floats, claimed: float, reach: float) -> bool:
    """Whether the mean of independent numbers is further from `claimed` than chance explains."""
    count = len(dealt)
    allowed = _DEVIATIONS * dealt.std() / math.sqrt(count) + 12 * reach / count
    return count >= 30 and bool(abs(dealt.mean() - claimed) > allowed + 1e-9 * abs(claimed))


def require_true_claims(law: Distribution, horizon: int) -> None:
    """Before an exact result: an untested kind must deal what it says, at this horizon."""
    checked = vars(law).get("_checked_horizons", frozenset())
    if horizon in checked or is_as_tested(law):
        return
    try:
        check_claims(Sample(law, horizon))
    except InputError as fault:
        raise NotExactError(f"nothing under {law} is exact, since {fault}: use simulate") from None
    vars(law)["_checked_horizons"] = checked | {horizon}


def require_the_true_time(law: Distribution) -> None:
    """Exact results follow a time that counts down, to 0 or to a random end."""
    if Dealer(law).has_its_own_timing:
        raise NotExactError(
            f"exact results need the time shown to count the periods left, but {law} has an "
            "own_horizon or shown_times of its own: use simulate"
        )


def check_claims(sample: Sample) -> None:
    """Raise an `InputError` that names the first flag or method which the sample contradicts."""
    law = sample.law
    if (law.independent or law.hidden) and not sample.dealer.has_its_own_timing:
        expected = [law.own_horizon(key, sample.horizon) for key in sample.keys]
        if (sample.lengths != expected).any():
            raise sample.dealer.fault("deal", "must give as many candidates as its horizon says")
        if law.hidden:
            _check_posterior(sample)
        else:
            _check_independence(sample)
            _check_periods(sample)
        if law.finite:
            _check_counts(sample)
    _check_offline(sample)


def _cuts(sample: Sample) -> Floats:
    """Abilities at which to compare the share of candidates that reach them."""
    if sample.law.finite:
        values = checked_marginal(sample.law).values
        levels = np.unique(np.linspace(0, len(values) - 1, _MOST_CUTS).astype(int))
        return np.asarray(values[levels])
    shares = np.linspace(0.98, 0.02, _MOST_CUTS)
    return np.asarray(np.quantile(sample.abilities[sample.came], shares, method="nearest"))


def _check_independence(sample: Sample) -> None:
    ranks = np.searchsorted(_cuts(sample)[::-1], sample.abilities, side="right") / _MOST_CUTS
    by_period = (ranks * sample.came).sum(axis=0) / np.maximum(sample.came.sum(axis=0), 1)
    centred = (ranks - by_period) * sample.came
    of_all_pairs = centred.sum(axis=1) ** 2 - (centred**2).sum(axis=1)
    of_neighbours = [(centred[:, lag:] * centred[:, :-lag]).sum(axis=1) for lag in (1, 2)]
    for products in (of_all_pairs, *of_neighbours):
        if is_far_from(products, 0.0, reach=1 + 2 * products.std()):
            what = "is True, but the candidates of an episode depend on each other"
            raise sample.dealer.fault("independent", what)


def _check_periods(sample: Sample) -> None:
    law, cuts = sample.law, _cuts(sample)
    times = np.arange(sample.horizon, 0, -1)
    thresholds = np.tile(cuts, (len(times), 1))
    claims: dict[str, Floats] = {}
    if law.finite:
        marginal = checked_marginal(law)
        reaches = marginal.values[:, None] >= cuts
        masses = sample.numbers("period_masses", (len(times), len(marginal)), times)
        if masses is not None:
            claims["period_masses"] = masses @ reaches
        if law.steady:
            member = "marginal" if masses is None else "steady or marginal"
            claims[member] = np.broadcast_to(marginal.probabilities @ reaches, thresholds.shape)
    tail = sample.numbers("period_tail", (2, *thresholds.shape), times, thresholds)
    if tail is not None:
        claims["period_tail"] = tail[0]

    for member, shares in claims.items():
        _check_shares(sample, member, cuts, shares)
        first_member, of_the_first = next(iter(claims.items()))
        if not np.allclose(shares, of_the_first, rtol=0, atol=1e-9):
            raise sample.dealer.fault(member, f"does not agree with {first_member}")
    if tail is not None:
        _check_gains(sample, cuts, tail)
        if law.steady and np.ptp(tail[0], axis=0).max() > 1e-9:
            raise sample.dealer.fault("steady", "is True, but period_tail changes with the time")


def _check_shares(sample: Sample, member: str, cuts: Floats, shares: Floats) -> None:
    """By Bernstein's inequality: in each period, in runs of periods, and over them all."""
    came = sample.came.sum(axis=0)
    for cut, share in zip(cuts, shares.T, strict=True):
        reached = ((sample.abilities >= cut) & sample.came).sum(axis=0)
        by_period = np.array([came, reached, came * share, came * np.abs(share * (1 - share))])
        for run in (1, math.ceil(sample.horizon / _WINDOWS), sample.horizon):
            firsts = np.arange(0, sample.horizon, run)
            total, seen, expected, variance = np.add.reduceat(by_period, firsts, axis=1)
            allowed = np.sqrt(2 * _LOG_ODDS * variance) + _LOG_ODDS * (variance > 0) + 1e-6 * total
            at = int(np.argmax(np.abs(seen - expected) - allowed))
            if abs(seen[at] - expected[at]) > allowed[at]:
                raise sample.dealer.fault(
                    member,
                    f"gives a chance of {expected[at] / total[at]:.4g} to an ability of {cut:g} "
                    f"or more, from time remaining {sample.horizon - firsts[at]:,} on, but "
                    f"{seen[at] / total[at]:.4g} of those dealt are",
                )


def _check_gains(sample: Sample, cuts: Floats, tail: Floats) -> None:
    lasting = sample.law.chance_to_last(sample.horizon, np.arange(sample.horizon, 0, -1))
    for cut, gain in zip(cuts, tail[1].T, strict=True):
        gained = (sample.abilities * (sample.abilities >= cut)).sum(axis=1)
        sample.require_mean("period_tail", gained, lasting @ gain, sample.reach_of(sample.horizon))


def _is_of_each_level(sample: Sample, episodes: slice) -> Array:
    values = checked_marginal(sample.law).values
    return np.asarray(
        (sample.abilities[episodes, :, None] == values) & sample.came[episodes, :, None]
    )


def _check_posterior(sample: Sample) -> None:
    levels = len(checked_marginal(sample.law))
    episodes = slice(max(10 * _CANDIDATES // (levels * sample.horizon), 1))
    is_of_level = _is_of_each_level(sample, episodes)
    counts = (is_of_level.cumsum(axis=1) - is_of_level).reshape(-1, levels)
    masses = sample.numbers("next_masses", counts.shape, counts)
    if masses is None:
        return
    masses = masses.reshape(is_of_level.shape)
    surprises = (is_of_level - masses) * sample.came[episodes, :, None]
    # A surprise has mean 0, whatever is known before it: here nothing, and then the counts.
    frequencies = (counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)).reshape(masses.shape)
    sums = [*surprises.sum(axis=1).T, (surprises * (frequencies - masses)).sum(axis=(1, 2))]
    if any(is_far_from(each, 0.0, reach=1 + each.std()) for each in sums):
        raise sample.dealer.fault("next_masses", "is not the law of the next candidate dealt")


def _check_counts(sample: Sample) -> None:
    marginal, horizon = checked_marginal(sample.law), sample.horizon
    levels = marginal.level_of(_cuts(sample))
    counts = [((sample.abilities >= cut) & sample.came).sum(axis=1) for cut in _cuts(sample)]
    reach = 3 if sample.law.independent else horizon
    shape, budget = (len(marginal),), max(horizon // 3, 1)
    for member, claimed, most in (
        ("expected_counts", sample.numbers("expected_counts", shape, horizon), horizon),
        ("taken_from_best", sample.numbers("taken_from_best", shape, horizon, budget), budget),
    ):
        if claimed is None:
            continue
        for level, count in zip(levels, counts, strict=True):
            sample.require_mean(member, np.minimum(count, most), claimed[level], reach)


def _check_offline(sample: Sample) -> None:
    horizon = sample.horizon
    best_first = -np.sort(-sample.abilities, axis=1)
    budgets = sorted({1, max(horizon // 3, 1), horizon})
    for budget in budgets:
        offline = sample.numbers("offline", (2,), horizon, budget)
        if offline is not None:
            totals = best_first[:, :budget].sum(axis=1)
            sample.require_mean("offline", totals, offline[0], sample.reach_of(budget) + offline[1])
    are_quick = horizon <= 200
    means = sample.numbers("order_statistics", (horizon,), horizon) if are_quick else None
    if means is not None:
        for rank in budgets:
            dealt = best_first[:, rank - 1]
            sample.require_mean("order_statistics", dealt, means[rank - 1], sample.reach_of(1))


_USUAL_HORIZON, _LONGEST_HORIZON = 60, 5000
_LOOKED_AT_CLOSELY = 50


def check_distribution(distribution: DistributionLike) -> None:
    """Check a distribution of your own, as Gymnasium's `check_env` checks an env.

    It deals up to 2,000 seeded episodes, in about a second. A key must always deal the same
    episode, and other keys others, with values best first and within `highest`. And all that the
    distribution claims must agree with what it deals: its mean and deviation, its flags, its masses
    in each period and its offline value. Those are statistical tests, which find slips but not
    small errors.

    Args:
        distribution: anything that `distribution=` takes.

    Returns:
        Nothing, if it finds no fault.

    Raises:
        InputError: naming the method or the attribute at fault.

    >>> check_distribution("rising5")
    """
    law = as_distribution(distribution)
    horizon = law.length or _USUAL_HORIZON
    if law.clock is None:
        horizon = min(horizon, _LONGEST_HORIZON)
    law.checked_horizon(horizon)
    check_attributes(law)
    sample = Sample(law, horizon)
    _check_its_forms(sample)
    _check_deals(sample)
    _check_shortcuts(sample)
    _check_continuity(sample)
    check_claims(sample)
    # A sampler's are estimates, and a schedule's are over its whole length.
    if not isinstance(law, Sampler) and horizon == (law.length or horizon):
        _check_moments(sample)


def _check_its_forms(sample: Sample) -> None:
    law = sample.law
    if not isinstance(sample.ask("describe", law.describe), str):
        raise sample.dealer.fault("describe", "must give a few words")
    sample.ask("to_json", lambda: json.dumps(law.to_json()))
    sample.ask("__hash__", hash, law)


def _check_deals(sample: Sample) -> None:
    law, fault = sample.law, sample.dealer.fault
    for number, key in enumerate(sample.keys[:_LOOKED_AT_CLOSELY]):
        count = law.own_horizon(key, sample.horizon)
        if count != law.own_horizon(key, sample.horizon):
            raise fault("own_horizon", "gave two numbers for one key")
        dealt = law.deal(key, count)
        abilities = sample.dealer.abilities_in(dealt)
        if len(abilities) != count:
            raise fault("deal", f"gave {len(abilities):,} candidates for horizon {count:,}")
        earlier = sample.abilities[number, : sample.lengths[number]]
        if len(earlier) != count or not np.allclose(abilities, earlier, rtol=1e-12, atol=0):
            raise fault("deal", "gave two episodes for one key: seed all its randomness by the key")
        if (np.diff(dealt[0]) > 0).any():
            raise fault("deal", f"must list its values best first, got {brief(list(dealt[0]))}")
        again = sample.dealer.candidates(key, sample.horizon).times
        if not np.array_equal(np.asarray(again), np.asarray(sample.times_shown[number])):
            raise fault("shown_times", "gave two answers for one key")
        if again is not None and not 1 <= again[:-1].min() <= again.max() <= sample.horizon:
            raise fault("shown_times", "must stay between 1 and the horizon, but for the last")
    _check_keys_matter(sample)
    if sample.abilities.max() > law.highest:
        raise fault("highest", f"is {law.highest:g}, but deal gave {sample.abilities.max():g}")
    if sample.lengths.max() > law.most_candidates(sample.horizon):
        raise fault("most_candidates", f"is below the {sample.lengths.max():,} of own_horizon")


def _check_keys_matter(sample: Sample) -> None:
    """Unless it is one of ours, or its probabilities say that only one episode can come."""
    law, first = sample.law, sample.abilities[0, : sample.lengths[0]]
    if (sample.abilities != sample.abilities[0]).any() or np.ptp(first) == 0:
        return
    if is_as_tested(law) and not isinstance(law, Sampler):
        return
    if law.finite and law.independent:
        times, levels = np.arange(sample.horizon, 0, -1), len(checked_marginal(law))
        masses = sample.numbers("period_masses", (len(times), levels), times)
        if masses is not None and (1 - masses.max(axis=1)).sum() * len(sample.keys) < _LOG_ODDS:
            return
    what = "gave the same episode for every key: seed its randomness by the key"
    raise sample.dealer.fault("deal", what)


def _check_shortcuts(sample: Sample) -> None:
    """`deal_many` and `stages` must give the very episodes that `deal` does."""
    law, fault = sample.law, sample.dealer.fault
    few = slice(5)
    lengths, expected = sample.lengths[few], sample.abilities[few][sample.came[few]]
    if sample.dealer.deals_in_bulk or not is_as_tested(law, ["deal_many"]):
        keys = np.array(sample.keys[few], dtype=np.uint64)
        values, widths, levels, *_ = sample.ask("deal_many", law.deal_many, keys, lengths)
        firsts = np.repeat(np.cumsum(widths) - widths, lengths)
        if len(levels) != len(firsts) or not np.allclose(values[firsts + levels], expected, 1e-12):
            raise fault("deal_many", "gives other candidates than deal")
    if law.stages is not None and (sample.dealer.stages or not is_as_tested(law, ["stages"])):
        stages, count = law.stages, lengths[0]
        rows = stages.by_time[sample.horizon : 0 : -1][:count] if len(stages.by_time) else 0
        levels = (candidate_bits(sample.keys[0], count)[:, None] >= stages.edges[rows]).sum(axis=1)
        if not np.array_equal(checked_marginal(law).values[levels], expected[:count]):
            raise fault("stages", "gives other candidates than deal")


def _check_continuity(sample: Sample) -> None:
    dealt = sample.abilities[sample.came]
    if sample.law.continuous and len(np.unique(dealt)) < len(dealt) / 2:
        raise sample.dealer.fault("continuous", "is True, but most values dealt are repeats")


def _check_moments(sample: Sample) -> None:
    law, dealt = sample.law, sample.abilities[sample.came]
    deviations = (sample.abilities - law.mean) * sample.came
    reach = sample.reach_of(sample.horizon)
    if is_far_from(deviations.sum(axis=1), 0.0, reach):
        what = f"is {law.mean:.6g}, but the candidates dealt average {dealt.mean():.6g}"
        raise sample.dealer.fault("mean", what)
    # The deviation only scales the views, so a rough one will do.
    excess_squares = (deviations**2).sum(axis=1) - sample.lengths * law.std**2
    is_rough = math.isclose(law.std, dealt.std(), rel_tol=0.05)
    if not is_rough and is_far_from(excess_squares, 0.0, reach * sample.reach_of(1)):
        what = f"is {law.std:.6g}, but that of the candidates dealt is {dealt.std():.6g}"
        raise sample.dealer.fault("std", what)
