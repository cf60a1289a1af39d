"""What reading an input had to drop, fill in or decide."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Notes:
    """`warnings` changed the data, `choices` stand in for absent keys, `facts` only describe."""

    warnings: list[str] = field(default_factory=list)
    choices: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)

    def absorb(self, other: "Notes") -> None:
        self.warnings += other.warnings
        self.choices += other.choices
        self.facts |= other.facts

    def beyond(self, said: "Notes") -> "Notes":
        """What has not been said yet; `said` then holds it too."""
        choices = [] if set(self.choices) <= set(said.choices) else self.choices
        fresh = Notes([text for text in self.warnings if text not in said.warnings], choices)
        said.absorb(fresh)
        return fresh


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
