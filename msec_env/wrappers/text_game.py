"""`TextGame`: the env with strings for observations and actions."""

import string
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import create_shared_memory

from ..envs import MultiSecretaryEnv
from ..utils.checks import InputError, brief
from .prompts import number, rules, what_is_known
from .replies import HOW_TO_REPLY, action_in

_LONGEST_TEXT = 100_000


class _Prompts(gym.spaces.Text):
    """Gymnasium reads a text out of shared memory only once, and would show zeros ever after."""


@create_shared_memory.register(_Prompts)
def _refuse_shared_memory(*args: Any, **kwargs: Any) -> None:
    raise InputError(
        "text cannot pass through an AsyncVectorEnv's shared memory: pass shared_memory=False "
        '(to gym.make_vec, vector_kwargs={"shared_memory": False})'
    )


class TextGame(gym.Wrapper[str, str, Any, Any], gym.utils.RecordConstructorArgs):
    """The same game in words, for a language model.

    An episode's first observation gives the rules and what may be known of the distribution. Each
    gives the state. A reply may be "Accept.", or reasoning with a choice that is labelled or in
    brackets. An echo of the prompt and a block of thought are no answer. An unclear reply rejects,
    and `info["invalid_replies"]` counts those of the episode. Rewards are the env's.

    Args:
        env: one of our envs, of any view.
        parse: your own function from a reply to 1 (accept), 0 (reject) or None (unclear).

    Attributes:
        briefing: the rules of the current episode, for an agent that is shown no earlier text.

    Raises:
        InputError: for any other env, a reply that is no text, or another answer from `parse`.

    >>> game = TextGame(gym.make("MultiSecretary-v0", horizon=3, budget=1))
    >>> text, info = game.reset(options={"abilities": [1.1, 2, 0.2]})
    >>> text, reward, terminated, truncated, info = game.step("Too low, so [reject].")
    >>> print(text)
    Candidates left, this one included: 2. You may still accept: 1. This candidate's value: 2.
    Reply [accept] or [reject].
    """

    def __init__(
        self, env: gym.Env[Any, Any], parse: Callable[[str], int | None] | None = None
    ) -> None:
        core = getattr(env, "unwrapped", None)
        if not isinstance(core, MultiSecretaryEnv):
            raise InputError(f"TextGame needs one multi-secretary env, got {brief(env)}")
        if not (parse is None or callable(parse)):
            raise InputError(f"parse must be a function of a reply, got {brief(parse)}")
        gym.utils.RecordConstructorArgs.__init__(self, parse=parse, _disable_deepcopy=True)
        gym.Wrapper.__init__(self, env)
        self._inner: gym.Env[Any, Any] = env
        self._core = core
        self._parse = parse
        self.observation_space = _Prompts(_LONGEST_TEXT, charset=string.printable)
        self.action_space = gym.spaces.Text(_LONGEST_TEXT, min_length=0, charset=string.printable)
        self.briefing = ""
        self._invalid_replies = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[str, dict[str, Any]]:
        """Start an episode. The text gives the rules, and then the first candidate."""
        _, info = self.env.reset(seed=seed, options=options)
        self._invalid_replies = 0
        time, budget = map(int, self._core.state[:2])
        law = self._core.episode_distribution
        known = what_is_known(law, time, self._core._setup.hides_probabilities)
        self.briefing = f"{rules(law, time, budget)}\n{known}"
        return f"{self.briefing}\n\n{self._question()}", info | {"invalid_replies": 0}

    def step(self, action: str) -> tuple[str, Any, bool, bool, dict[str, Any]]:
        """Decide on the current candidate by a reply in words."""
        if not isinstance(action, str | None):
            raise InputError(f"a reply must be text, such as 'accept', got {brief(action)}")
        decision = self._decision_in(action or "")
        _, reward, terminated, truncated, info = self._inner.step(decision or 0)

        lines = []
        if decision is None:
            self._invalid_replies += 1
            lines.append("That reply was unclear, so the candidate was rejected.")
        lines.append(_ending(info) if terminated or truncated else self._question())
        info = info | {"invalid_replies": self._invalid_replies}
        return "\n".join(lines), reward, terminated, truncated, info

    def _decision_in(self, reply: str) -> int | None:
        if self._parse is None:
            return action_in(reply, self._question())
        decision: Any = self._parse(reply)
        if decision is not None and not (np.ndim(decision) == 0 and decision in (0, 1)):
            raise InputError(f"parse must return 1, 0 or None, got {brief(decision)}")
        return None if decision is None else int(decision)

    def _question(self) -> str:
        time, budget, ability = self._core.state[:3]
        law = self._core.episode_distribution
        left = f"{time:.0f}"
        if law.ending is not None or law.clock is not None:
            left = f"{'at most' if law.clock is None else 'about'} {left}"
        lines = [
            f"Candidates left, this one included: {left}. You may still accept: {budget:.0f}. "
            f"This candidate's value: {number(ability)}."
        ]
        counts = zip(self._core.view.counted, self._core.state[3:], strict=False)
        seen = [f"{number(value)} x {count:.0f}" for value, count in counts if count]
        if seen:
            lines.append(f"Seen so far, this one included: {', '.join(seen)}.")
        return "\n".join([*lines, HOW_TO_REPLY])


def _ending(info: dict[str, Any]) -> str:
    if not info.get("offline_value"):  # it was cut short, or there was nothing to earn
        return "The game is over."
    return (
        f"The game is over. You earned {number(info['online_value'])}. With hindsight you could "
        f"have earned {number(info['offline_value'])}."
    )
