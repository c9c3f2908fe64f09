"""Read a decision out of a reply, as language models write them."""

import re

_CHOICE = r"(accept|reject)"
_MARKS = r"[\s*_`'\"]*"
_BRACKETED = re.compile(
    rf"\[{_MARKS}{_CHOICE}{_MARKS}\]|\\boxed\s*\{{(?:\s*\\\w+\s*\{{)?{_MARKS}{_CHOICE}[\s.]*\}}"
)
_LABEL = r"(?:my |final )*(?:answer|decision|action|choice)(?: is)?"
_PLAIN = re.compile(
    rf"\W*(?:{_LABEL}\W+)?(?:i (?:will )?)?{_CHOICE}(?: it| (?:the|this) candidate)?[^\w?]*"
)
_LABELLED = re.compile(rf"\W*{_LABEL}\W")


def action_in(reply: str) -> int | None:
    """1 to accept and 0 to reject; or None if the reply is unclear.

    The last choice in brackets or in \\boxed counts. Without one, the reply must be the choice and
    little else, or end in a line such as "Answer: accept".

    >>> [action_in(reply) for reply in ("Accept.", "[accept]? No: [REJECT]", "I do not accept")]
    [1, 0, None]
    """
    text = reply.lower().rpartition("</think>")[2].strip()
    bracketed = _BRACKETED.findall(text)
    if bracketed:
        return int("accept" in bracketed[-1])
    last_line = text.rpartition("\n")[2]
    plain = _PLAIN.fullmatch(last_line if _LABELLED.match(last_line) else text)
    return None if plain is None else int(plain[1] == "accept")
