"""SIEVE (Zhang et al., 2024)."""

import numpy as np

import cachebench as cb

from ..arrays import Floats, Ints, Mask
from .room import steady_room


@cb.register("sieve")
class Sieve(cb.Policy):
    """A queue with a moving hand, which spares once each file that was hit since it last passed."""

    def __init__(self, setup: cb.Setup) -> None:
        self.setup, self.room = setup, steady_room(setup)
        files = len(setup.sizes)
        self.keep = setup.initial & (setup.sizes <= self.room)
        # A ring from the oldest file to the newest, closed by a spare node.
        ring = np.append(np.flatnonzero(self.keep), files)
        self.newer, self.older = np.zeros((2, files + 1), dtype=np.int64)
        self.newer[ring], self.older[ring] = np.roll(ring, -1), np.roll(ring, 1)
        self.visited, self.hand = np.zeros(files + 1, dtype=np.bool_), files

    def decide(self, slot: cb.Slot) -> Mask:
        self.hand = _serve(
            self.keep, self.visited, self.newer, self.older, self.hand,
            slot.requested, self.setup.sizes, self.room,
        )  # fmt: skip
        return self.keep


@cb.kernel()
def _serve(
    keep: Mask, visited: Mask, newer: Ints, older: Ints, hand: int,
    requested: Mask, sizes: Floats, room: float,
) -> int:  # fmt: skip
    spare = len(sizes)
    misses, missed, used = np.empty(spare + 1, dtype=np.int64), 0, 0.0
    for f in range(spare):
        if keep[f]:
            used += sizes[f]
            visited[f] |= requested[f]
        elif requested[f] and sizes[f] <= room:
            misses[missed] = f
            missed += 1
    # One more round than misses, for a warm start that is too large.
    for i in range(missed + 1):
        f = misses[i]
        size = sizes[f] if i < missed else 0.0
        while newer[spare] != spare and used + size > room:
            while hand == spare or visited[hand]:
                visited[hand] = False
                hand = newer[hand]
            keep[hand], used = False, used - sizes[hand]
            newer[older[hand]], older[newer[hand]] = newer[hand], older[hand]
            hand = newer[hand]
        if i < missed:
            keep[f], used = True, used + size
            newer[older[spare]], older[f] = f, older[spare]
            newer[f], older[spare] = spare, f
    return hand
