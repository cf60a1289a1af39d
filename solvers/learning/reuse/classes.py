"""Sorts requests into classes, within which files are taken to come back alike."""

import numpy as np

# The features: none (all files), requests so far, last gap, and recent requests.
LEVELS = (1, 7, 10, 13)
FEATURES, MOST_CLASSES = len(LEVELS), int(np.prod(LEVELS))
OCTAVES_A_GAP_LEVEL = 3
# Recent requests fade over this many requests for each file that is held.
MEMORY = 64.0


class Classes:
    """Classes are numbered as they turn up. Class 0 is for files that have had no request."""

    compiled = True

    def __init__(self, files: int) -> None:
        # For each file: its requests, the number of the last one, and its recent requests.
        self.history = np.zeros((files, 3))
        self.numbers = np.zeros(LEVELS[1:], dtype=np.int64)
        self.levels, self.count = np.zeros((MOST_CLASSES, FEATURES), dtype=np.int64), 1

    def classify(self, file: int, number: int, files_held: int) -> int:
        """Note the trace's request of this `number`, and return its class."""
        history = self.history[file]
        count, gap = history[0] + 1, number - history[1]
        recent = 1 + history[2] * np.exp(-gap / (MEMORY * (files_held + 16)))
        history[0], history[1], history[2] = count, number, recent
        levels = (
            1 + int(count > 1) + int(count > 2) + int(count > 4) + int(count > 8) + int(count > 24),
            min(1 + int(np.log2(gap) / OCTAVES_A_GAP_LEVEL), LEVELS[2] - 1) if count > 1 else 0,
            min(int(2 * np.log2(recent)), LEVELS[3] - 1),
        )
        if not self.numbers[levels]:
            self.numbers[levels] = self.count
            for feature in range(1, FEATURES):
                self.levels[self.count, feature] = levels[feature - 1]
            self.count += 1
        return int(self.numbers[levels])
