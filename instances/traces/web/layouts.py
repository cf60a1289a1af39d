"""Tells a log's layout from its first lines."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from . import common, squid, w3c
from .entries import Layout
from .template import known_templates


class Guess(NamedTuple):
    """A layout, and the share of the first lines that have it."""

    share: float
    layout: Callable[[], Layout]


def guess_layout(head: Sequence[str]) -> Guess:
    if any(re.match(w3c.HEADER, line) for line in head):
        return Guess(1, w3c.W3c)
    lines = [line + "\n" for line in head if line.strip() and not line.startswith("#")]
    layouts: dict[str, Callable[[], Layout]] = {
        f".*?{common.ENTRY}": lambda: common.Common(lines),
        squid.ENTRY: squid.Squid,
        **known_templates(),
    }

    def share(start: str) -> float:
        return sum(bool(re.match(start, line[:9999])) for line in lines) / max(1, len(lines))

    best = max(
        (Guess(share(start), make) for start, make in layouts.items()), key=lambda g: g.share
    )
    # This layout takes in the common one and is slower, so a few odd lines must not choose it.
    shuffled = share(common.SHUFFLED)
    if shuffled > 1.25 * best.share:
        return Guess(shuffled, lambda: common.Shuffled(lines))
    return best
