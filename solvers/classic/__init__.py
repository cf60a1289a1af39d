"""Other people's policies, each written from its paper."""

from . import frequency, never, recency, sieve, ttl

__all__ = ["frequency", "never", "recency", "sieve", "ttl"]
