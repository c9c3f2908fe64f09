"""Wrappers that several tests share."""

import gymnasium as gym


class RepeatAction(gym.Wrapper):
    """Carries out each action twice. Gymnasium has its own, but not in every version we serve."""

    def step(self, action):
        observation, first_reward, terminated, truncated, info = self.env.step(action)
        if terminated or truncated:
            return observation, first_reward, terminated, truncated, info
        observation, second_reward, *rest = self.env.step(action)
        return observation, first_reward + second_reward, *rest
