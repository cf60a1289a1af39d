"""Orders the evictions of a prompt's blocks, since a block is of no use without those before it."""

import numpy as np

import cachebench as cb

from ...structures.queue import NOWHERE


class Chains:
    """When a block is chosen to go, the blocks behind it go first, the deepest one first.

    A file that is no block of a prompt has nothing behind it, and simply goes.
    """

    compiled = True

    def __init__(self, files: int) -> None:
        self.next_block = np.full(files, NOWHERE, dtype=np.int32)
        self.depth, self.waiting = np.zeros((2, files), dtype=np.int32)
        self.is_waiting = np.zeros(files, dtype=np.bool_)
        self.count, self.previous, self.has_blocks = 0, NOWHERE, False

    def note(self, request: cb.Request) -> None:
        self.has_blocks |= request.depth > 0
        if self.has_blocks:
            self.depth[request.file], self.is_waiting[request.file] = request.depth, False
            if request.depth > 0 and self.previous != NOWHERE:
                self.next_block[self.previous] = request.file
        self.previous = request.file

    def deepest_behind(self, file: int, cache: cb.Cache) -> int:
        """The last held block of the file's chain. Those on the way wait for their turn."""
        self.count = 0
        while self.has_blocks:
            behind = int(self.next_block[file])
            if behind not in cache or self.depth[behind] <= self.depth[file]:
                break
            self.waiting[self.count], self.is_waiting[file] = file, True
            self.count, file = self.count + 1, behind
        return file

    def next_waiting(self, cache: cb.Cache) -> int:
        """The next block to go, or NOWHERE. One that has been requested again is spared."""
        while self.count:
            self.count -= 1
            file = int(self.waiting[self.count])
            if self.is_waiting[file] and file in cache:
                return file
        return NOWHERE
