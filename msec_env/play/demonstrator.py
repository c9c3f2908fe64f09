"""Any policy, acting in an env of any view."""

from typing import Any

import numpy as np

from ..adapt.as_policy import PolicyLike, adapt
from ..policy.base import MemoryPolicy
from ..utils.arrays import Array, Bools, Floats, Ints
from ..utils.checks import InputError, brief
from ..views import View


class Demonstrator:
    """Lets a policy act in an env of any view, as when recording demonstrations.

    It reads the true state from the env, whatever wrappers the observations pass through. Call it,
    or its SB3-style `predict`, once for each step. It tells a policy with memory when episodes
    begin.

    Args:
        policy: any policy.
        env: one of our envs, a vector env of them, or an SB3 `VecEnv`.

    Raises:
        InputError: for any other env.

    >>> from msec_env import MultiSecretaryEnv
    >>> env = MultiSecretaryEnv(observation="ratio", horizon=5, budget=5)
    >>> teacher = Demonstrator(lambda time, budget, ability: budget >= time, env)
    >>> observation, info = env.reset(seed=0)
    >>> int(teacher(observation))
    1
    """

    def __init__(self, policy: PolicyLike, env: Any) -> None:
        self._env = getattr(env, "unwrapped", None)
        try:
            problem = np.ravel(np.array(self._attribute("problem"), dtype=object))[0]
        except AttributeError:
            raise InputError(f"env must be a multi-secretary env, got {brief(env)}") from None
        adapted = adapt(policy, problem)
        self.policy, self._reset = adapted.policy, adapted.reset
        self._memory: Any = None

    def _attribute(self, name: str) -> Any:
        """Our own envs have it; other vector envs ask their sub-environments."""
        env: Any = self._env
        return getattr(env, name) if hasattr(env, name) else env.get_attr(name)

    def __call__(self, observation: Any = None) -> Ints:
        states = np.array(self._attribute("state"), dtype=np.float64)
        starts = np.atleast_1d(self._attribute("candidates_decided")) == 0
        if self._reset is not None and starts.all():
            self._reset()
        if not isinstance(self.policy, MemoryPolicy):
            return self.policy.predict(states[..., :3])[0]
        rows, view = np.atleast_2d(states), self.policy.view
        if view is not None and view.remembers and rows.shape[1] != view.state_width:
            raise InputError(
                f"policy needs an env that keeps what its {view.name!r} view remembers"
            )
        seen = rows if view is None else self._observations(view, rows)
        actions, self._memory = self.policy.predict(seen, self._memory, starts, True)
        return np.asarray(actions).reshape(states.shape[:-1])

    def _observations(self, view: View, states: Floats) -> Array:
        if not view.follows_each_episode:
            return view.observe(states[:, : view.state_width])
        laws = self._attribute("episode_distribution")
        pairs = zip(laws if isinstance(laws, list | tuple) else [laws], states, strict=True)
        return np.array(
            [view.reading(law, view.horizon).observe(state[:3]) for law, state in pairs]
        )

    def predict(
        self,
        observation: Any = None,
        state: Any = None,
        episode_start: Bools | None = None,
        deterministic: bool = False,
    ) -> tuple[Ints, None]:
        """(actions, None), as in SB3. The arguments are ignored, since the env has the state."""
        return self(), None
