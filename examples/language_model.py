"""Score any function from text to text, such as a language model.

    python examples/language_model.py                      # a rule that reads the text
    python examples/language_model.py google/flan-t5-base  # needs: pip install transformers

To score your own model or API, pass your function to `score`.
"""

import re
import sys
from collections.abc import Callable

import gymnasium as gym

from msec_bench import review
from msec_env import Problem, RecordDecisions, TextGame

PROBLEM = Problem(distribution="uniform5", horizon=20, budget=6)


def score(reply_to: Callable[[str], str], episodes: int = 50) -> None:
    """Play some games in words, and print their review."""
    recorder = RecordDecisions(gym.make("MultiSecretary-v0", **PROBLEM.to_json()))
    game = TextGame(recorder)
    replies = invalid = 0
    for episode in range(episodes):
        prompt, info = game.reset(seed=episode)
        terminated = False
        while not terminated:
            text, _, terminated, _, info = game.step(reply_to(prompt))
            prompt = f"{game.briefing}\n\n{text}"  # the function is shown no earlier turn
            replies += 1
        invalid += info["invalid_replies"]

    review(recorder).print()
    print(f"{invalid / replies:.1%} of {replies:,} replies were invalid")


def above_the_mean(prompt: str) -> str:
    """A stand-in for a model."""
    value = float(re.findall(r"value: ([\d.]+)\.", prompt)[-1])
    return "That is a good one: [accept]" if value > 1.1 else "Reject."


def from_hugging_face(name: str) -> Callable[[str], str]:
    """A text-to-text model, which takes its likeliest word each time."""
    from transformers import AutoModelForSeq2SeqLM, AutoTokenizer  # type: ignore

    tokenizer = AutoTokenizer.from_pretrained(name)
    model = AutoModelForSeq2SeqLM.from_pretrained(name)

    def reply_to(prompt: str) -> str:
        tokens = model.generate(**tokenizer(prompt, return_tensors="pt"), max_new_tokens=12)
        return str(tokenizer.decode(tokens[0], skip_special_tokens=True))

    return reply_to


if __name__ == "__main__":
    score(from_hugging_face(sys.argv[1]) if len(sys.argv) > 1 else above_the_mean)
