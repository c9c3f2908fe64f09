"""The game in words is the same game, and gives away nothing that is hidden."""

import gymnasium as gym
import pytest
from gymnasium.utils.env_checker import check_env

from msec_env import InputError, TextGame
from msec_env.distributions import DISTRIBUTIONS


def game_of(env_id="MultiSecretary-v0", **arguments):
    return TextGame(gym.make(env_id, **{"horizon": 9, "budget": 3} | arguments))


@pytest.mark.parametrize(
    ("reply", "action"),
    [
        ("Accept.", 1),
        (" reject\n", 0),
        (r"\boxed{accept}", 1),
        (r"So $\boxed{\text{Accept}}$", 1),
        ("I could [accept], but on reflection: [REJECT]", 0),
        (r"[reject] at first, then \boxed{accept}", 1),
        ("**Accept**", 1),
        ("I will accept this candidate!", 1),
        ("I should reject little.\nFinal answer: accept", 1),
        ("<think>[reject]?</think> accept", 1),
        ("I do not accept", None),
        ("accept or reject", None),
        ("Accept?", None),
        ("unacceptable", None),
        ("", None),
        (None, None),
    ],
)
def test_a_reply_is_read_as_models_write_them(reply, action):
    game = game_of()
    game.reset(seed=0)
    _, reward, _, _, info = game.step(reply)
    assert (reward > 0, info["invalid_replies"]) == (action == 1, action is None)


def test_invalid_replies_add_up_within_an_episode():
    game = game_of()
    for _ in range(2):
        assert game.reset()[1]["invalid_replies"] == 0
        assert [game.step(reply)[4]["invalid_replies"] for reply in ("?", "reject", "")] == [
            1,
            1,
            2,
        ]
    with pytest.raises(InputError, match="must be text"):
        game.step(1)


@pytest.mark.parametrize("law", DISTRIBUTIONS)
def test_it_is_the_same_game_on_every_distribution(law):
    game, plain = game_of(distribution=law), game_of(distribution=law).env
    (text, _), (seen, _), terminated = game.reset(seed=1), plain.reset(seed=1), False
    assert "at most 3 of them" in text
    while not terminated:
        assert text in game.observation_space
        assert f"value: {seen[2]:.10g}." in text
        text, reward, terminated, _, info = game.step("accept" if seen[0] % 2 else "reject")
        seen, expected, _, _, plain_info = plain.step(seen[0] % 2)
        assert (reward, info.get("regret")) == (expected, plain_info.get("regret"))


@pytest.mark.parametrize("view", ["raw", "history"])
def test_hidden_probabilities_leave_no_trace(view):
    laws = [{"values": [2, 1], "probabilities": [share, 1 - share]} for share in (0.123, 0.8)]
    games = [
        game_of("MultiSecretaryUnknown-v0", distribution=law, prior=None, observation=view)
        for law in laws
    ]
    one, other = (game.reset(options={"abilities": [2] * 9})[0] for game in games)
    assert one == other
    assert "0.123" in game_of(distribution=laws[0]).reset()[0]


def test_a_hidden_horizon_leaves_no_trace():
    game = game_of(distribution="boom5", horizon=None)
    short, long = (game.reset(options={"abilities": [2] * length})[0] for length in (400, 1200))
    assert short == long


@pytest.mark.filterwarnings("ignore:.*unwrapped")
def test_it_is_a_sound_env():
    check_env(game_of(), skip_render_check=True)
