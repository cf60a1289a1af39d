"""Sorts requests into classes, within which files are taken to come back alike."""

import math

import numpy as np

import cachebench as cb

# The features of a request, and how many levels each has. ALL has one level, for every request.
ALL, COUNT, KIND, GAP, RECENT, LABEL, TURN, ADDED = range(8)
FEATURES, LEVELS = 8, 16
READ, WRITE, LOOP, LAST_BLOCK = range(4)
# Once the classes are nearly used up, a new one is told apart by COUNT and KIND alone.
MOST_CLASSES, RESERVED, BUCKETS = 2048, 32, 8191
# Recent requests fade over this many requests for each file that is held.
MEMORY = 64.0
# A block that more prompts than this have shared is a common preamble, not one conversation.
MOST_SHARERS = 8


class RequestClasses:
    """Classes are numbered as they turn up. Class 0 is for files that have had no request.

    Attributes:
        levels: By class, the level of each feature.
        varies: By feature, whether any two requests have differed in it.
        blocks_a_prompt: The mean so far, or 1 on other traces. These blocks come back together,
            so they are evidence of only one return.
    """

    compiled = True

    def __init__(self, files: int) -> None:
        # For each file: its requests, the number of the last one, its recent requests, its turn.
        self.history = np.zeros((files, 4))
        self.levels, self.count = np.zeros((MOST_CLASSES, FEATURES), dtype=np.int64), 1
        self.varies, self.current = np.arange(FEATURES) == ALL, np.zeros(FEATURES, dtype=np.int64)
        # A hash table from a class's levels, as the digits of one number, to the class.
        self.keys, self.numbers = np.zeros((2, BUCKETS), dtype=np.int64)
        # Returns in all, and those after another gap than the return before had.
        self.returns, self.independent_returns, self.last_gap = 1, 0, 0.0
        self.previous_gap = 0.0  # Of the request before, or 0 if that was a file's first.
        # Of the prompt in progress: its turn, how much it adds, and its latest block's size.
        self.turn, self.added_level, self.block_size = 1.0, 0, 0.0
        self.prompts, self.blocks_a_prompt = 0, 1.0

    def in_step(self) -> float:
        """The share of returns that came in the same order as last time, as those of a loop do."""
        return 1 - self.independent_returns / self.returns

    def classify(self, request: cb.Request, number: int, files_held: int) -> int:
        """Note the trace's request of this `number`, and return its class."""
        history, levels = self.history[request.file], self.current
        count, gap = history[0] + 1, number - history[1]
        recent = 1 + history[2] * math.exp(-gap / (MEMORY * (files_held + 16)))
        history[0], history[1], history[2] = count, number, recent
        self.prompts += int(request.depth == 0)
        self.blocks_a_prompt = number / max(self.prompts, 1)
        if count > 1 and request.depth == 0:
            self.returns += 1
            self.independent_returns += int(gap != self.last_gap)
            self.last_gap = gap
        levels[COUNT], levels[KIND] = count_level(count), WRITE if request.written else READ
        levels[GAP] = min(1 + int(np.log2(gap) / 3), 9) if count > 1 else 0
        levels[RECENT] = min(int(2 * np.log2(recent)), 12)
        levels[LABEL], levels[TURN], levels[ADDED] = min(request.label, LEVELS - 1), 0, 0
        if request.depth > 0 or request.rest > 0:
            self.describe_block(request, count)
        elif count > 1 and gap == self.previous_gap > files_held / 2 and not request.written:
            # It follows the same file as last time. In a long loop the period matters, and the
            # number of laps does not.
            levels[COUNT], levels[KIND], levels[RECENT] = 3, LOOP, 0
            levels[GAP] = min(int(np.log2(gap) / 1.5), LEVELS - 1)
        self.previous_gap = gap if count > 1 else 0.0
        return self.look_up()

    def describe_block(self, request: cb.Request, count: float) -> None:
        """A block is known by its conversation's turn and, if it is new, by how much is new."""
        history, levels = self.history[request.file], self.current
        if request.depth == 0:
            self.turn, self.added_level, self.block_size = 1.0, 0, 0.0
        if count > 1:
            history[3] += 1
            self.turn = history[3] if count <= MOST_SHARERS else 1.0
        else:
            history[3] = self.turn
            if not self.added_level:
                self.added_level = min(1 + int(np.log2(1 + request.rest / request.size)), 7)
        levels[GAP], levels[TURN], levels[ADDED] = 0, count_level(history[3]), self.added_level
        # A longer prompt does not repeat a block that was cut short.
        if request.rest == 0 or request.size < self.block_size:
            levels[COUNT], levels[KIND] = min(levels[COUNT], 2), LAST_BLOCK
            for feature in range(GAP, FEATURES):
                levels[feature] = 0
        self.block_size = request.size

    def look_up(self) -> int:
        """The class with the `current` levels, which is added if it is new."""
        levels, features = self.current, FEATURES
        while True:
            key = 0
            for feature in range(features):
                key += int(levels[feature]) << (4 * feature)
            at = key % BUCKETS
            while self.numbers[at] and self.keys[at] != key:
                at = (at + 1) % BUCKETS
            if self.numbers[at]:
                return int(self.numbers[at])
            if self.count < MOST_CLASSES - RESERVED or features == GAP:
                break
            features = GAP
        self.keys[at], self.numbers[at] = key, self.count
        for feature in range(features):
            self.levels[self.count, feature] = levels[feature]
            self.varies[feature] |= levels[feature] != self.levels[1, feature]
        self.count += 1
        return self.count - 1


@cb.kernel(inline=True)
def count_level(count: float) -> int:
    return 1 + int(count > 1) + int(count > 2) + int(count > 4) + int(count > 8) + int(count > 24)
