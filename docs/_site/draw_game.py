"""Draws the front page's animation, docs/game.gif, with the env's own renderer."""

from pathlib import Path

import gymnasium as gym
from PIL import Image

from msec_baselines import BudgetRatio
from msec_env import Problem

problem = Problem(distribution="uniform5", horizon=60, budget=18)
env = gym.make("MultiSecretary-v0", **problem.to_json(), render_mode="rgb_array")
policy = BudgetRatio(problem)

observation, _ = env.reset(seed=0)
frames, terminated = [env.render()], False
while not terminated:
    observation, _, terminated, _, _ = env.step(policy.predict(observation)[0])
    frames.append(env.render())

# It opens on the finished game, for readers who see only the first frame.
frames = [frames[-1], *frames[3:-1]]
palette = Image.fromarray(frames[0]).quantize(64)
first, *others = (
    Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames
)
milliseconds = [2000] + [150] * len(others)
path = Path(__file__).parents[1] / "game.gif"
first.save(path, save_all=True, append_images=others, duration=milliseconds, loop=0)
