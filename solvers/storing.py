"""What several request policies need to know about storing a file."""

import numpy as np

import cachebench as cb

from .arrays import Ints
from .choosing import coarse


@cb.kernel(inline=True)
def storable(request: cb.Request, cache: cb.Cache) -> bool:
    """Whether the cache can hold the requested file. If it cannot, no room should be made."""
    return request.hit or (request.size <= cache.capacity and request.max_age > 0)


@cb.kernel(inline=True)
def saving(request: cb.Request) -> float:
    """How much less a hit costs than a miss. It is negative where the cache is the dearer."""
    return request.fetch_price - request.hit_price


@cb.kernel(inline=True)
def break_even(request: cb.Request) -> float:
    """The slots after which a file's rent has cost what one hit saves."""
    if saving(request) < 0:
        return 0.0
    if request.storage_price <= 1e-200 * saving(request):
        return np.inf
    return coarse(saving(request) / request.storage_price)


@cb.kernel()
def expire_warm_start(files: Ints, ttl: float, cache: cb.Cache) -> None:
    """Give the files that the cache started with a time to live.

    No request has shown their prices, so policies pass on that of the first request.
    """
    for file in files:
        if file in cache:
            cache.renew(file, ttl)
