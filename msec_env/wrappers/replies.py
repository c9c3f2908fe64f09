"""Read a decision out of a reply, as language models write them.

What is no answer is dropped first. Each mention of a choice in the rest is then judged by the
words around it. Wherever there is doubt the reply is unclear, which is better than a wrong reading.
"""

import re
from enum import IntEnum
from typing import NamedTuple

HOW_TO_REPLY = "Reply [accept] or [reject]."


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE | re.DOTALL)


_READ_AT_EACH_END, _CONTEXT = 5000, 300  # characters
_REASONING = r"think|thinking|thoughts?|reasoning|reflection|scratchpad|analysis"
_REASONING_BEGINS = _pattern(rf"[<\[◁](?:{_REASONING})[>\]▷]|begin_of_thought|channel\|>analysis")
_REASONING_ENDS = _pattern(
    rf"[<\[◁]/(?:{_REASONING})[>\]▷]|end_of_thought\|>|channel\|>final<\|message\|>|assistantfinal"
)
_ANY_QUESTION = _pattern(
    r"Candidates left, this one included:.{0,1000}?"
    r"Reply\s*\[\s*accept\s*\]\s*or\s*\[\s*reject\s*\]\.?"
)
_ANSWER_TAG = _pattern(r"<(?:answer|decision|action|choice|final|output)>")
_BOXED = _pattern(r"\\boxed\s*\{(?:\s*\\\w+\s*\{)?")
# A chat template's tags and the name of its role, or any other tag.
_TAG = _pattern(r"</?[\w|▁]{1,30}>(?:assistant|model)?|\[/?INST\]|^\s*assistant\b:?")
_MARKS = _pattern(r"[*_`\"“”$#]|(?<!\w)'|'(?!\w)")
_MENTION = _pattern(r"(?P<open>\[ *)?\b(?P<choice>accept|reject)\b(?(open)[ .!]*\])")

# What may stand before a choice.
_LABEL = _pattern(
    r"\b(?:answer|decision|action|choice|verdict|reply|response|move)"
    r"(?: (?:here |now )?(?:is|will be|would be|should be)(?: to)?\s*:?|\s*[:=\-–—>]+)"
    r"[\s(]*(?:i (?:will )?)?$"
)
_PLAIN_LEAD = _pattern(
    r"[\W\d]*(?:(?:ok|okay|yes|then|finally|actually) )*"
    r"(?:(?:i|we|you)(?:'ll|'d| will| shall| should| must| would| am going to| have to)? "
    r"(?:(?:have )?(?:choose|chose|pick|select|decided?|say|go with|recommend) (?:to )?)?"
    r"|let's |it(?: is|'s) (?:best|better|optimal) to )?"
)
_TURNS = r"but|so|therefore|thus|hence|however"
_CLAUSE_ENDS = _pattern(rf"[,;:.!?\n(—–]| - |\b(?:{_TURNS})\b")
_SENTENCE_ENDS = _pattern(rf"[;.!?](?!\d)|\n|\b(?:{_TURNS})\b")
_NEGATION = _pattern(r"n't\b|\b(?:not|never|cannot|no|than|instead of|over|against|avoid)\b")
_HEDGE = _pattern(
    r"\b(?:could|might|may|can|only|options?|tempt\w+|why|maybe|perhaps)\b"
    r"|(?:\bor|/|(?:accept|reject)\W* and) *$"
)
_CONDITION = _pattern(
    r"\b(?:if|unless|whether|when|suppose|either|otherwise|previous\w*|earlier|later|next|last"
    r"|example|format|options?)\b"
)

# What may follow it.
_OBJECT = r"(?: (?:it|this one|(?:the|this)(?: current)? (?:candidate|offer)|this|now))*"
_PLAIN_TAIL = _pattern(
    rf"{_OBJECT} *(?:$|\n|[.!;)}}(—–]|- |,(?! *(?:or|if|unless|\[?accept|\[?reject)\b)"
    r"|(?:because|since|as|given|rather than|instead of)\b"
    r"|is (?:the|my) (?:best|better|right|optimal|answer|choice|decision)\b)"
)
_NEW_SENTENCE = re.compile(r" *:? +(?!I[Ff]\b|O[Rr]\b)[A-Z]")
_ONLY_MARKS_FOLLOW = _pattern(rf"{_OBJECT}\W*$")
_CORRECTION = _pattern(
    r"\b(?:but|however|no|wait|actually|then|so|therefore|final(?:ly)?|correction|reflection)\b"
)
_SECOND_THOUGHTS = _pattern(r"\b(?:wait[,.!]|actually\b|on second thought|scratch that|reconsider)")


class _Form(IntEnum):
    BARE = 0
    BRACKETED = 1
    LABELLED = 2


class _Mention(NamedTuple):
    action: int
    form: _Form
    is_asserted: bool
    is_denied: bool
    start: int
    end: int


def action_in(reply: str, question: str | None = None) -> int | None:
    """1 to accept and 0 to reject; or None if the reply is unclear.

    A labelled choice counts before one in brackets, and that before a bare word. `question` is what
    the reply answers, and may echo.

    >>> [action_in(reply) for reply in ("Accept.", "[accept]? No: [REJECT]", "I do not accept")]
    [1, 0, None]
    """
    text = _the_answer_in(reply, question)
    mentions = [_judged(text, found) for found in _MENTION.finditer(text)]
    asserted = [mention for mention in mentions if mention.is_asserted]
    if not asserted:
        return None
    clearest = max(mention.form for mention in asserted)
    *earlier, last = (mention for mention in asserted if mention.form is clearest)

    later = [mention for mention in mentions if mention.start > last.start]
    is_taken_back = any(
        mention.is_denied if mention.action == last.action else mention.is_asserted
        for mention in later
    )
    if is_taken_back or _SECOND_THOUGHTS.search(text, last.end):
        return None
    rivals = [mention for mention in earlier if mention.action != last.action]
    if rivals and not _is_the_last_word(text, last, rivals[-1]):
        return None
    if clearest is _Form.BARE and not any(_opens_or_closes(text, it) for it in (*earlier, last)):
        return None
    return last.action


def _the_answer_in(reply: str, question: str | None) -> str:
    """Without any echo of ours, any reasoning, and any marks of style."""
    echo = _ANY_QUESTION
    if question is not None:  # a tokenizer may have changed its spaces
        echo = _pattern(r"\s*".join(map(re.escape, re.findall(r"\w+|\S", question))))
    text = echo.split(reply)[-1]
    text = _REASONING_ENDS.split(text)[-1]
    text = _REASONING_BEGINS.split(text)[0]
    text = _ANY_QUESTION.split(text)[0]  # a model may go on to make up the next turn
    if len(text) > 2 * _READ_AT_EACH_END:
        text = f"{text[:_READ_AT_EACH_END]} … {text[-_READ_AT_EACH_END:]}"
    text = _ANSWER_TAG.sub("\nanswer: ", text.replace("’", "'").replace("\r", ""))
    text = _BOXED.sub(" answer: ", text)
    text = _MARKS.sub("", _TAG.sub("\n", text))
    return re.sub(r"[^\S\n]+", " ", text).strip()


def _judged(text: str, found: re.Match[str]) -> _Mention:
    before = text[max(found.start() - _CONTEXT, 0) : found.start()]
    after = text[found.end() : found.end() + _CONTEXT]
    label = _LABEL.search(before)
    form = _Form.LABELLED if label else _Form.BRACKETED if found["open"] else _Form.BARE
    if label:
        before = before[: label.start()]

    clause, sentence = _CLAUSE_ENDS.split(before)[-1], _SENTENCE_ENDS.split(before)[-1]
    is_denied = bool(_NEGATION.search(clause))
    is_in_doubt = is_denied or _HEDGE.search(clause) or _CONDITION.search(sentence)
    goes_on_plainly = _PLAIN_TAIL.match(after) or (found["open"] and _NEW_SENTENCE.match(after))
    begins_plainly = form is not _Form.BARE or _PLAIN_LEAD.fullmatch(clause)
    is_asserted = bool(begins_plainly and goes_on_plainly and not is_in_doubt)
    action = int(found["choice"].lower() == "accept")
    return _Mention(action, form, is_asserted, is_denied, found.start(), found.end())


def _is_the_last_word(text: str, last: _Mention, rival: _Mention) -> bool:
    """Whether it ends the reply, and is said to replace the other choice."""
    is_a_correction = _CORRECTION.search(text, rival.end, last.start)
    return bool(is_a_correction and _ONLY_MARKS_FOLLOW.match(text, last.end))


def _opens_or_closes(text: str, mention: _Mention) -> bool:
    """Whether it is in the first sentence or the last. In between, it may be a step of thought."""
    sentence_ends = re.compile(r"\w.*?(?:[.!?]\s|\n)\W*\w", re.DOTALL)
    is_first = not sentence_ends.search(text, 0, mention.start + 1)
    return is_first or not sentence_ends.search(text, mention.start)
