"""Refuses a trace that is past the limits on size, as soon as that is plain."""

import math

from ...errors import InputError
from ...reading.ceilings import MAX_REQUESTS, require_memory, require_shape
from ..description import TraceKeys

LESS = "less of the trace (first, sample, start, end)"
PEAK_BYTES = 64
HELD_BYTES = 24
TELLING = 2**20


def expected_ahead(keys: TraceKeys, seen: int, share_read: float) -> int:
    """Half of what the rest of the file would hold at its start's rate, so as to refuse no less."""
    if seen < TELLING or not share_read or (keys.model_extra or {}).get("where"):
        return 0
    return int(seen * (1 / share_read - 1) / 2)


def require_room(name: str, keys: TraceKeys, seen: int, kept: int, ahead: int) -> None:
    """`kept` of the `seen` requests are held, and at least `ahead` more follow."""
    coming = min(ahead, (keys.first or math.inf) - seen)
    total = kept + int(coming * (keys.sample or 1))
    if max(total, coming / 100) > MAX_REQUESTS:
        raise InputError(
            f"{name} holds at least {kept + coming:,} requests, past the limit of "
            f"{MAX_REQUESTS:,}; use {LESS}"
        )
    if keys.slot_requests and not keys.top:
        require_shape(total // keys.slot_requests, 1)
    require_memory(total * PEAK_BYTES - kept * HELD_BYTES, f"reading {name}", LESS)
