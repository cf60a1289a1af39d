"""Which solver to name first, of several that cost the same."""

import re

# No cache at all, then what servers have, and then the other classic policies.
SIMPLEST_FIRST = (
    "never", "lru", "ttl", "fifo", "lfu", "sieve", "s3-fifo", "gdsf", "landlord", "arc",
)  # fmt: skip


def simplicity(solver: str) -> tuple[int, int, list[str | float]]:
    """A key that sorts simple solvers first, then those with fewer and smaller parameters."""
    name = solver.partition(":")[0]
    place = SIMPLEST_FIRST.index(name) if name in SIMPLEST_FIRST else len(SIMPLEST_FIRST)
    parts = re.split(r"(\d+(?:\.\d+)?)", solver)
    return place, solver.count("="), [float(p) if i % 2 else p for i, p in enumerate(parts)]
