"""The usual rivals. Within a slot they take the hits first, then the misses, each by file index."""

from . import never, ranked, sieve, ttl

__all__ = ["never", "ranked", "sieve", "ttl"]
