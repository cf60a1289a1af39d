"""What it is worth that a copy is still there after its next hit."""

import numpy as np

from .classes import MOST_CLASSES

# The mean is over about this many of a class's latest returns, or prompts.
MEMORY = 64.0


class Renewals:
    """By class, that worth as a share of the write price.

    It is 1 if the next read would store the file anyway, and 0 if the file is then of no more use.
    """

    compiled = True

    def __init__(self, files: int) -> None:
        self.class_of, self.previous = np.zeros(files, dtype=np.int16), 0
        self.spared, self.returns = np.ones((2, MOST_CLASSES))

    def of(self, file: int) -> float:
        return float(self.spared[self.class_of[file]])

    def note(self, file: int, new_class: int) -> None:
        self.previous, self.class_of[file] = int(self.class_of[file]), new_class

    def learn(self, payback: float, blocks_a_prompt: float) -> None:
        """The latest request was a read, at which a new copy would have had this `payback`."""
        c = self.previous
        self.returns[c] = min(self.returns[c] + 1, MEMORY * blocks_a_prompt)
        self.spared[c] += (min(payback, 1.0) - self.spared[c]) / self.returns[c]
