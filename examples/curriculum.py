"""Train PPO on growing horizons, and score it exactly after each stage.

    python examples/curriculum.py

Options of `reset` hold for one episode, so a small wrapper gives them to each.
"""

from typing import Any

import gymnasium as gym
from stable_baselines3 import PPO

from msec_env import Problem, exact_regret

TARGET = Problem(horizon=200, budget=70)
STAGES = 10, 40, 200
STEPS_A_STAGE = 8192


class Curriculum(gym.Wrapper[Any, Any, Any, Any]):
    """Each episode has the current `horizon`, and a budget of 10% to 90% of it."""

    horizon = STAGES[0]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        budget = round(self.horizon * self.np_random.uniform(0.1, 0.9))
        stage = {"horizon": self.horizon, "budget": budget}
        return self.env.reset(seed=seed, options=stage | (options or {}))


if __name__ == "__main__":
    env = Curriculum(gym.make("MultiSecretary-v0", observation="quantile", reward="regret"))
    model = PPO("MlpPolicy", env, gamma=1.0, learning_rate=0.003, batch_size=512, seed=0)
    for horizon in STAGES:
        env.horizon = horizon
        model.learn(STEPS_A_STAGE)
        regret = exact_regret(model, TARGET).regret
        print(f"after horizon {horizon:3}: regret {regret:.3f} at (200, 70)")
