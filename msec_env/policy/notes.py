"""What the reader of a result should know about the policy behind it."""

from typing import NamedTuple

CHECK_IT = "To check, play it inside RecordDecisions, and pass that to exact_regret as played="


class AssumptionWarning(UserWarning):
    """A score rests on an assumption about how the agent is run, which may well be wrong."""


class Note(NamedTuple):
    """One thing to know, as the end of a sentence that begins with the policy's name."""

    text: str
    warns: bool = False
    """Whether it is also an `AssumptionWarning`, and marks the policy's row in a table."""
    is_a_guess: bool = False
    """A guess warns if the policy gives one answer everywhere, as most do if it is wrong."""


class Adapter:
    """A policy of ours that passes on the answers of a user's function or model."""

    agent: object = None
    """That function or model."""

    def list_notes(self) -> list[Note]:
        """What it assumes of how the agent is run. Recorded play can confirm each."""
        return []
