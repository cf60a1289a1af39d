"""A time to live for the files that a cache starts with."""

import cachebench as cb

from .arrays import Ints


@cb.kernel()
def expire_warm_start(files: Ints, ttl: float, cache: cb.Cache) -> None:
    """No request has shown their prices, so policies pass on the first request's time to live."""
    for file in files:
        if file in cache:
            cache.renew(file, ttl)
