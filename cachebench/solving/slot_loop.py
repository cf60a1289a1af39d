"""Runs a slot policy on an instance that counts every request."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, Mask, frozen
from ..compiling import kernel
from ..errors import Skip
from ..problem.instance import Instance
from ..problem.plan import Plan, toggled
from ..problem.prices import fill_row
from ..problem.referee import checked_decision
from ..reading.ceilings import MAX_CELLS
from .packing import pack
from .policy import Policy, Slot, rooms

NOTE = "a slot policy: it decided at each slot's end, and in between a miss was held if it fitted"


def slot_plan(instance: Instance, policy: Policy) -> Plan:
    """The policy sees the slotted problem: `cached` is its own last decision."""
    timeline, files, sizes = instance.timeline, instance.files, instance.sizes
    assert timeline is not None
    if instance.slots * files > MAX_CELLS:
        raise Skip(f"a slot policy works on slots x files, here past {MAX_CELLS:,}")
    room, steady_room = rooms(instance)
    decided, held = instance.initial.copy(), instance.initial.copy()
    pack(held, np.zeros(files), sizes, room)
    changes = [np.flatnonzero(held)]
    for t, closing in enumerate(timeline.closing.tolist()):
        asked = timeline.file[timeline.offsets[t] : timeline.offsets[t + 1]]
        admitted = _hold_what_fits(held, asked, sizes, steady_room)
        changes.append((closing - len(asked) + admitted) * files + asked[admitted])
        requested, prices = np.zeros(files, dtype=np.bool_), np.empty((2, files))
        requested[asked] = True
        fill_row(prices[0], t, sizes, instance.storage_price.parts)
        fill_row(prices[1], t, sizes, instance.fetch_price.parts)
        slot = Slot(t, frozen(requested), frozen(decided), *frozen(prices))
        decided = checked_decision(policy.decide(slot), t, files)
        changes.append(closing * files + np.flatnonzero(decided != held))
        held[:] = decided
    return toggled(np.concatenate(changes), instance.steps, files)


@kernel()
def _hold_what_fits(held: Mask, asked: NDArray[np.int32], sizes: Floats, room: float) -> Ints:
    """The places in `asked` at which a file was admitted."""
    used = 0.0
    for f in range(len(held)):
        used += held[f] * sizes[f]
    admitted, count = np.empty(len(asked), dtype=np.int64), 0
    for i, f in enumerate(asked):
        if not held[f] and used + sizes[f] <= room:
            held[f], admitted[count] = True, i
            used, count = used + sizes[f], count + 1
    return admitted[:count]
