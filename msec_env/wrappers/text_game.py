"""`TextGame`: the env with strings for observations and actions."""

import string
from typing import Any

import gymnasium as gym

from ..envs import MultiSecretaryEnv
from ..utils.checks import InputError, brief
from .prompts import number, rules, what_is_known
from .replies import action_in

_LONGEST_TEXT = 100_000
_HOW_TO_REPLY = "Reply [accept] or [reject]."


class TextGame(gym.Wrapper[str, str, Any, Any], gym.utils.RecordConstructorArgs):
    """The same game in words, for a language model.

    An episode's first observation gives the rules and what may be known of the distribution. Each
    gives the state. A reply may be "Accept.", or reasoning with a choice in brackets or in
    \\boxed, of which the last counts. An unclear reply rejects, and `info["invalid_replies"]`
    counts those of the episode. Rewards are the env's.

    Args:
        env: one of our envs, of any view.

    Attributes:
        briefing: the rules of the current episode, for an agent that is shown no earlier text.

    Raises:
        InputError: for any other env, or a reply that is no text.

    >>> game = TextGame(gym.make("MultiSecretary-v0", horizon=3, budget=1))
    >>> text, info = game.reset(options={"abilities": [1.1, 2, 0.2]})
    >>> text, reward, terminated, truncated, info = game.step("Too low, so [reject].")
    >>> print(text)
    Candidates left, this one included: 2. You may still accept: 1. This candidate's value: 2.
    Reply [accept] or [reject].
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        core = getattr(env, "unwrapped", None)
        if not isinstance(core, MultiSecretaryEnv):
            raise InputError(f"TextGame needs one multi-secretary env, got {brief(env)}")
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        self._inner: gym.Env[Any, Any] = env
        self._core = core
        self.observation_space = gym.spaces.Text(_LONGEST_TEXT, charset=string.printable)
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
        decision = action_in(action or "")
        _, reward, terminated, truncated, info = self._inner.step(decision or 0)

        lines = []
        if decision is None:
            self._invalid_replies += 1
            lines.append("That reply was unclear, so the candidate was rejected.")
        lines.append(_ending(info) if terminated or truncated else self._question())
        info = info | {"invalid_replies": self._invalid_replies}
        return "\n".join(lines), reward, terminated, truncated, info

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
        return "\n".join([*lines, _HOW_TO_REPLY])


def _ending(info: dict[str, Any]) -> str:
    if not info.get("offline_value"):  # it was cut short, or there was nothing to earn
        return "The game is over."
    return (
        f"The game is over. You earned {number(info['online_value'])}. With hindsight you could "
        f"have earned {number(info['offline_value'])}."
    )
