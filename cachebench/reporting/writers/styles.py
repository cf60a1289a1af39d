"""Okabe and Ito's colours, which colour-blind readers can tell apart, with dashes and markers."""

from typing import NamedTuple

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = (("-", "solid"), ("--", "dash"), (":", "dot"), ("-.", "dashdot"))
MARKERS = (
    ("o", "circle"),
    ("s", "square"),
    ("^", "triangle-up"),
    ("D", "diamond"),
    ("v", "triangle-down"),
)
# For the parts of a stack. Neighbours differ in lightness too, for printing in grey.
PARTS = (COLOURS[0], COLOURS[4], COLOURS[2], COLOURS[3], "#bbbbbb", "#444444")
GREY = "#888888"
BRACKET = "the bracket's range for the true regret"


class Style(NamedTuple):
    """Each pair is matplotlib's name and plotly's."""

    colour: str
    dash: tuple[str, str]
    marker: tuple[str, str]


def styles_for(solvers: list[str]) -> dict[str, Style]:
    return {
        solver: Style(
            COLOURS[i % len(COLOURS)],
            DASHES[i // len(COLOURS) % len(DASHES)],
            MARKERS[i % len(MARKERS)],
        )
        for i, solver in enumerate(solvers)
    }
