"""Score a chat model, a batch of games at a time.

    python examples/language_model.py                                      # a rule as a stand-in
    python examples/language_model.py HuggingFaceTB/SmolLM2-135M-Instruct  # needs transformers

For your own model or API, pass `play` a function from a list of chats to a list of replies.
"""

import argparse
import re
from collections.abc import Callable

import gymnasium as gym

from msec_bench import DecisionCosts, review
from msec_env import Problem, RecordDecisions, TextGame

PROBLEM = Problem(distribution="uniform5", horizon=20, budget=6)

Chat = list[dict[str, str]]
Model = Callable[[list[Chat]], list[str]]


def play(model: Model, episodes: int) -> tuple[list[Chat], list[list[float]]]:
    """Print the review. Returns each game's chat, and the reward of each reply, to train on."""
    envs = [gym.make("MultiSecretary-v0", **PROBLEM.to_json()) for _ in range(episodes)]
    games = [TextGame(DecisionCosts(RecordDecisions(env))) for env in envs]
    chats = [
        [{"role": "user", "content": game.reset(seed=seed)[0]}] for seed, game in enumerate(games)
    ]
    rewards: list[list[float]] = [[] for _ in games]
    invalid = 0

    running = list(range(episodes))
    while running:
        replies = model([chats[number] for number in running])
        for number, reply in list(zip(running, replies, strict=True)):
            text, reward, terminated, _, info = games[number].step(reply)
            chats[number].append({"role": "assistant", "content": reply})
            chats[number].append({"role": "user", "content": text})
            rewards[number].append(reward)
            if terminated:
                running.remove(number)
                invalid += info["invalid_replies"]

    result = review(games)
    count = sum(map(len, rewards))
    result.notes.append(f"{invalid / count:.1%} of {count:,} replies were invalid, and so rejected")
    result.print()
    return chats, rewards


def above_the_mean(chats: list[Chat]) -> list[str]:
    """A stand-in for a model."""
    values = [float(re.findall(r"value: ([\d.]+)\.", chat[-1]["content"])[-1]) for chat in chats]
    return ["That is a good one: [accept]" if value > 1.1 else "Reject." for value in values]


def from_hugging_face(name: str) -> Model:
    """A chat model, which takes its likeliest word each time."""
    from transformers import pipeline  # type: ignore

    generate = pipeline("text-generation", name, dtype="float32")  # half precision is slow on a CPU
    generate.tokenizer.padding_side = "left"

    def model(chats: list[Chat]) -> list[str]:
        outputs = generate(chats, batch_size=8, max_new_tokens=24, do_sample=False)
        return [output[0]["generated_text"][-1]["content"] for output in outputs]

    return model


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Score a chat model.")
    parser.add_argument("model", nargs="?", help="a name on Hugging Face, or a folder")
    parser.add_argument("--episodes", type=int, default=50)
    options = parser.parse_args()
    play(from_hugging_face(options.model) if options.model else above_the_mean, options.episodes)
