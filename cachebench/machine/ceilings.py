"""The stated limits on size. Past them, work is refused before it starts."""

from ..errors import InputError, NoMemory
from .memory import address_limit, free_memory

MAX_REQUESTS = 500_000_000
MAX_SLOTS = 10_000_000
MAX_FILES = 200_000_000
MAX_CELLS = 100_000_000_000
MAX_LINE_BYTES = 2**20
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 2**26
EXACT_INTEGERS = 2**53
LEAST_ADDRESS_SPACE = 700_000 * 1024

SHRINK = "longer slots (slot_seconds, slot_requests), or less of the trace (first, top, sample)"


def require_shape(slots: int, files: int, fix: str = SHRINK) -> None:
    for count, ceiling, what in (
        (slots, MAX_SLOTS, "slots"),
        (files, MAX_FILES, "files"),
        (slots * files, MAX_CELLS, "slots x files"),
    ):
        if count > ceiling:
            raise InputError(f"{count:,} {what} is past the limit of {ceiling:,}; use {fix}")


def require_room_for_libraries() -> None:
    """With less, loading them fails obscurely, or OpenBLAS waits for memory for ever."""
    if (most := address_limit()) is not None and most < LEAST_ADDRESS_SPACE:
        raise NoMemory(
            f"ulimit -v is {most // 1024}, too little memory to load the libraries; raise it to "
            f"at least {LEAST_ADDRESS_SPACE // 1024}"
        )


def require_memory(needed: float, what: str, fix: str = SHRINK) -> None:
    """Refuse work that would not fit in memory. Call it before the first large allocation.

    It sees the machine's free memory, a container's limit, `ulimit -v` and `ulimit -d`. A need
    below 64 MiB always passes.

    Args:
        needed: The bytes that the work will allocate, beyond what the process holds now.
        what: The work, as the subject of "would need 3.0 GiB of memory".
        fix: What the user can do instead, as the object of "use".

    Raises:
        InputError: Less than `needed` is free. `run` stores the failure, and tries again the next
            time, since more may be free then.
    """
    if needed < 2**26:
        return
    free = free_memory()
    if needed > free:
        raise NoMemory(
            f"{what} would need {needed / 2**30:,.1f} GiB of memory, and "
            f"{free / 2**30:,.1f} GiB is free; use {fix}"
        )
