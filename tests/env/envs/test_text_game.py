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
        ("Reply [accept] or [reject].", None),
        ("One option is [accept], but it is low.\nFinal answer: reject", 0),
        ("<thinking>I could [accept].</thinking>\nReject.", 0),
        ("[THINK]I could [accept].[/THINK]Reject.", 0),
        ("So [accept].\n</think>\n\nReject", 0),
        ("<think>If I [accept] now", None),
        ("<think>It is high: [accept]", None),
        ("[reject]\n\nI'll only [accept] values of 1.55 or more.", 0),
        ("I choose [accept] rather than [reject].", 1),
        ("I will not [accept] this one.", None),
        ("I won’t [accept] it. [reject]", 0),
        ("<answer>accept</answer>", 1),
        ("<answer>\nReject\n</answer>", 0),
        ('{"decision": "accept"}', 1),
        ('```json\n{"action": "reject", "why": "I can accept a better one"}\n```', 0),
        ("It is high. So the answer is accept.", 1),
        ("The answer is not accept.", None),
        ("I don't think the answer is accept.", None),
        ("Accept, since 2 is the best.", 1),
        ("**Decision:** Reject\n\nTo accept would waste a place.", 0),
        ("The value 0.2 is not good enough, so I [reject] it.", 0),
        ("With 19 left and 6 places my move would be [accept]", 1),
        ("[accept] The value is high.", 1),
        ("If it were higher, I would [accept].", None),
        ("I would [accept] if it were higher.", None),
        ("Options:\n[accept]\n[reject]", None),
        ("- [accept]: take it\n- [reject]: pass", None),
        ("Should I [accept]?", None),
        ("[accept]\n\nWait, that may be wrong because", None),
        ("Answer: accept. No, I will not accept.", None),
        ("Let me see. Accept. Then five are left, and", None),
        ("Accept.<|im_end|>", 1),
        ("[reject]\n\nNext time I will [accept].", 0),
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


@pytest.mark.parametrize(
    ("ending", "action"),
    [
        (" Accept.", 1),
        ("\n[reject]", 0),
        ("", None),
        ("<|im_end|>\n<|im_start|>assistant\nAccept", 1),
        (
            " Accept.\nCandidates left, this one included: 3. You may still accept: 1. This "
            "candidate's value: 2.\nReply [accept] or [reject]. [reject]",
            1,
        ),
    ],
)
@pytest.mark.parametrize("spaces", [str, lambda text: " ".join(text.split())])
def test_an_echo_of_the_chat_is_no_answer(ending, action, spaces):
    game = game_of()
    chat = game.reset(seed=0)[0] + " [reject]\n"
    chat += game.step("reject")[0]
    _, reward, _, _, info = game.step(spaces(chat) + ending)
    assert (reward > 0, info["invalid_replies"]) == (action == 1, action is None)


def test_a_parser_of_ones_own():
    answers = {"ja": 1, "nein": False, "zwei": 2}
    game = TextGame(game_of().env, parse=answers.get)
    game.reset(seed=0)
    steps = [game.step(reply) for reply in ("ja", "nein", "[accept]")]
    assert [(step[1] > 0, step[4]["invalid_replies"]) for step in steps] == [(1, 0), (0, 0), (0, 1)]
    with pytest.raises(InputError, match="parse must return 1, 0 or None, got 2"):
        game.step("zwei")


def test_other_processes_give_the_text_or_say_how():
    with pytest.raises(InputError, match="shared_memory=False"):
        gym.vector.AsyncVectorEnv([game_of])
    games = gym.vector.AsyncVectorEnv([game_of], shared_memory=False)
    assert games.reset(seed=0)[0] == (game_of().reset(seed=0)[0],)
    games.close()
