"""Refuses a trace that is past the limits on size, as soon as that is plain."""

import math

from ...errors import InputError
from ...machine.ceilings import MAX_REQUESTS, require_memory, require_shape
from ..description import TraceKeys

LESS = "less of the trace (first, sample, start, end)"
# For each request. More columns are held where files are joined or each key is followed.
PEAK_BYTES = 64
JOINING_BYTES = 16
FOLLOWING_BYTES = 48
HELD_BYTES = 24
TELLING = 2**20


def expected_ahead(keys: TraceKeys, seen: int, share_read: float) -> int:
    """Half of what the rest of the file would hold at its start's rate, so as to refuse no less."""
    if seen < TELLING or not share_read or (keys.model_extra or {}).get("where"):
        return 0
    return int(seen * (1 / share_read - 1) / 2)


def require_room(
    name: str, keys: TraceKeys, seen: int, kept: int, ahead: int, several: bool
) -> None:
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
    peak = PEAK_BYTES + JOINING_BYTES * several + FOLLOWING_BYTES * keys.follows_keys
    require_memory(total * peak - kept * HELD_BYTES, f"reading {name}", LESS)
