"""`collect`: a policy's transitions as flat arrays, for offline RL and off-policy evaluation."""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from msec_env import InputError, NotExactError, Problem, View
from msec_env.adapt.as_policy import adapt, policy_for
from msec_env.adapt.assumptions import notes_on, report
from msec_env.adapt.traits import AdaptedPolicy
from msec_env.distributions.dealer import Dealer
from msec_env.envs.setup import Setup
from msec_env.play.episodes import Episodes, Played, episodes_at_once, runs
from msec_env.play.loops import with_a_fair_coin
from msec_env.play.probe import require_steady
from msec_env.play.rollout import Rollout
from msec_env.problem import checked_problem
from msec_env.utils.arrays import Array, Floats, Ints
from msec_env.utils.checks import real_number
from msec_env.utils.limits import check_memory

from .reviewing.prices import Optimum, check_passes
from .reviewing.pricing import costs_of_decisions, cut_at_the_end

_CANDIDATES_AT_ONCE = 2**15  # so that their states stay in the cache
_CANDIDATES_REPLAYED_AT_ONCE = 2**19
_BYTES_BESIDE_OBSERVATIONS = 33


def collect(
    policy: Any,
    problem: Problem,
    episodes: int,
    seed: int = 0,
    observation: str = "raw",
    epsilon: float = 0.0,
) -> dict[str, Array]:
    """Play a policy, and return its transitions, episode after episode.

    Args:
        policy: any policy that `simulate` takes.
        problem: the instance.
        episodes, seed: it plays the first episodes of an env with this seed.
        observation: the view to give. The policy still sees its own.
        epsilon: the chance that an action is a fair coin's, and not the policy's.

    Returns:
        Arrays with a row for each decision: `observations`, `actions`, `rewards` (the ability, if
        it was accepted), `next_observations` and `terminals`.

        `propensities` has the chance of the action taken. It is left out where we cannot know
        that: for a policy that tosses coins of its own, or remembers more than the counts seen.
        `costs` has each decision's cost, as in `review`. It is left out where the optimum is not
        known.

    Raises:
        InputError: for a budget of 0, or sizes past the limits.

    >>> from msec_baselines import BudgetRatio
    >>> data = collect(BudgetRatio, Problem(horizon=20, budget=6), 100, epsilon=0.1)
    >>> int(data["terminals"].sum()), sorted(set(data["propensities"].round(6).tolist()))
    (100, [0.05, 0.95])
    """
    if not checked_problem(problem).budget:
        raise InputError("collect needs a budget of at least 1: with 0 nothing is decided")
    setup = Setup(problem.distribution, problem.horizon, problem.budget, observation)
    wanted = Episodes.seeded(problem, episodes, seed)
    wanted = replace(wanted, epsilon=real_number("epsilon", epsilon, 0, 1))
    _check_size(wanted, setup.view)
    adapted = adapt(policy_for(policy, problem), problem)
    rollout = Rollout(adapted, wanted, keeps_decisions=True)
    asked = adapted if _gives_true_chances(adapted) else None
    is_priced = _can_be_priced(wanted)

    pieces = []
    for played in rollout:
        own = replace(wanted, numbers=played.numbers)
        cut_at_the_end(played, problem.budget)
        piece = _transitions(played, own, setup, asked)
        if is_priced:
            piece["costs"] = _costs(played, own)
        pieces.append(piece)
    report(rollout.notes + notes_on(adapted))
    return _joined(pieces)


def _check_size(episodes: Episodes, view: View) -> None:
    row_bytes = 2 * view.width * np.dtype(view.dtype).itemsize + _BYTES_BESIDE_OBSERVATIONS
    most_rows = len(episodes) * episodes.longest
    remedy = "Lower episodes, and collect again with other seeds"
    check_memory(f"up to {most_rows:,} transitions", most_rows * row_bytes, remedy)


def _gives_true_chances(adapted: AdaptedPolicy) -> bool:
    """Whether its answers in a state are its chances there, as an exact regret needs too."""
    if not adapted.gives_chances:
        return False
    try:
        require_steady(adapted)
    except NotExactError:
        return False
    return True


def _joined(pieces: list[dict[str, Array]]) -> dict[str, Array]:
    """The arrays that all have. One is joined at a time, so that few are ever held twice."""
    if len(pieces) == 1:
        return pieces[0]
    names = [name for name in pieces[0] if all(name in piece for piece in pieces)]
    return {name: np.concatenate([piece.pop(name) for piece in pieces]) for name in names}


def _transitions(
    played: Played, episodes: Episodes, setup: Setup, asked: AdaptedPolicy | None
) -> dict[str, Array]:
    """All but the costs. The propensities are those of the policy that is `asked`, if any."""
    ends, view = np.cumsum(played.lengths), setup.view
    count = int(ends[-1])
    observations, following = (np.empty((count, view.width), view.dtype) for _ in range(2))
    actions, rewards = np.empty(count, dtype=np.int64), np.empty(count)
    terminals, propensities = np.zeros(count, dtype=bool), np.empty(count)
    terminals[ends - 1] = True

    # Most views show no more than the state, which follows from the decisions without an env.
    needs_an_env = view.remembers or Dealer(setup.problem.distribution).has_its_own_timing
    needs_an_env |= setup.problem.distribution.clock is not None
    at_once = _CANDIDATES_REPLAYED_AT_ONCE if needs_an_env else _CANDIDATES_AT_ONCE
    is_sure = asked is not None and not episodes.epsilon and _tosses_no_coin(asked)
    for some in runs(len(episodes), max(at_once // episodes.longest, 1)):
        own = played.rows(some)
        rows = slice(ends[some.start] - own.lengths[0], ends[some.stop - 1])
        if needs_an_env:
            states, observations[rows], last = _replayed(own, episodes.only(some), setup)
        else:
            states, last_states = _states(own, setup.problem)
            observations[rows], last = view.observe(states), view.observe(last_states)
        following[rows][:-1] = observations[rows][1:]
        following[ends[some] - 1] = last
        actions[rows] = own.accepted[_came(own)]
        np.multiply(states[:, 2], actions[rows], out=rewards[rows])
        if is_sure:
            propensities[rows] = 1.0
        elif asked is not None:
            propensities[rows] = _chances(
                asked, states, own.lengths, actions[rows], episodes.epsilon
            )

    data = {"observations": observations, "actions": actions, "rewards": rewards}
    data |= {"next_observations": following, "terminals": terminals}
    # An action that had no chance shows a coin or a memory that the probe missed.
    if asked is not None and propensities.min() > 0:
        data["propensities"] = propensities
    return data


def _came(played: Played) -> Array:
    return np.asarray(np.arange(played.accepted.shape[1]) < played.lengths[:, None])


def _states(played: Played, problem: Problem) -> tuple[Floats, Floats]:
    """Rows of (time, budget, ability): at each decision, and after each episode's last."""
    law, came = problem.distribution, _came(played)
    accepted = played.accepted & came
    left = problem.budget - np.cumsum(accepted, axis=1)
    candidates = played.candidates[came]
    states = np.empty((len(candidates), 3))
    states[:, 0] = np.broadcast_to(problem.horizon - np.arange(came.shape[1]), came.shape)[came]
    states[:, 1] = (left + accepted)[came]
    states[:, 2] = law.marginal.values.take(candidates) if law.finite else candidates
    last = np.column_stack([problem.horizon - played.lengths, left[:, -1], np.zeros(len(came))])
    return states, last


def _replayed(played: Played, episodes: Episodes, setup: Setup) -> tuple[Floats, Array, Array]:
    """The state and the observation at each decision, and each episode's last observation."""
    batch = episodes.batch_in(setup)
    states, observations = [], []
    for actions in played.accepted.T[: played.lengths.max()]:
        states.append(batch.states[:, :3])
        observations.append(batch.observe())
        batch.step(batch.checked_actions(actions))
    came = _came(played)[:, : len(states)]
    return np.stack(states, axis=1)[came], np.stack(observations, axis=1)[came], batch.observe()


def _tosses_no_coin(adapted: AdaptedPolicy) -> bool:
    """Whether it is a baseline whose ramps are all steps, which need not be asked again."""
    rule, horizon = adapted.ramps, adapted.problem.horizon
    if (
        rule is None
        or not adapted.is_ours
        or horizon * len(rule.levels) > _CANDIDATES_REPLAYED_AT_ONCE
    ):
        return False
    times, levels = np.arange(1, horizon + 1)[:, None], np.arange(len(rule.levels))
    start, end, height = rule.valid_ramps(times, levels)
    return bool(np.all((np.floor(start) + 1 >= end) & (height % 1 == 0)))


def _chances(
    adapted: AdaptedPolicy, states: Floats, lengths: Ints, actions: Ints, epsilon: float
) -> Floats:
    """Of the actions that were taken."""
    time, budget = states[:, :2].T.astype(np.int64)
    columns = [states[:, 2]]
    if adapted.counted is not None:
        by_episode = map(adapted.columns_for, np.split(states[:, 2], np.cumsum(lengths)[:-1]))
        columns = list(map(np.concatenate, zip(*by_episode, strict=True)))
    with adapted.asking():
        accepting = with_a_fair_coin(adapted.chances(time, budget, *columns), epsilon)
    return np.asarray(np.where(actions == 1, accepting, 1 - accepting))


def _can_be_priced(episodes: Episodes) -> bool:
    problem = episodes.problem
    passes = math.ceil(len(episodes) / episodes_at_once(problem))
    if problem.distribution.varies:
        problem, passes = _own_problem(problem, key=0), len(episodes)
    try:
        Optimum(problem)
        check_passes({problem: passes})
    except NotExactError:
        return False
    except InputError as limit:
        warnings.warn(f"collect gives no costs, since {limit}", stacklevel=3)
        return False
    return True


def _own_problem(problem: Problem, key: int) -> Problem:
    return replace(problem, distribution=problem.distribution.of_episode(key))


def _costs(played: Played, episodes: Episodes) -> Floats:
    if not episodes.problem.distribution.varies:
        return costs_of_decisions(played, Optimum(episodes.problem))
    costs = []
    for row, key in enumerate(episodes.keys().tolist()):
        problem, one = _own_problem(episodes.problem, key), played.rows(slice(row, row + 1))
        levels = problem.distribution.marginal.level_of(one.candidates).astype(np.uint16)
        costs.append(costs_of_decisions(one._replace(candidates=levels), Optimum(problem)))
    return np.concatenate(costs)
