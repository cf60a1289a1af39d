"""Other people's policies, each written from its paper."""

from . import arc, belady, frequency, ftpl, landlord, never, recency, s3_fifo, sieve, ttl

__all__ = [
    "arc", "belady", "frequency", "ftpl", "landlord", "never", "recency", "s3_fifo", "sieve", "ttl",
]  # fmt: skip
