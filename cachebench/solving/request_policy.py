"""Policies that meet one request at a time."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from .cache import Cache
from .policy import OnlineAlgorithm


@dataclass(slots=True)
class Request:
    """One read or write, as a request policy sees it. Times are in slots.

    Attributes:
        file: The file's number.
        size: Its size.
        hit: Whether the request was served from the cache. A write is never a hit.
        time: When it came.
        storage_price: This file's rent for a whole slot, at the present price.
        fetch_price: What a miss of this file costs now.
        written: Whether it is a write. Its content passes through the cache, and may be stored.
        write_price: What storing a new copy of this file costs now.
        hit_price: What a hit of this file costs now.
        max_age: For how long a copy that is stored now stays fresh. At 0 it may not be cached.
        max_idle: For how long a copy stays fresh after its last use.
        depth: In a prompt, the number of blocks before this one.
        rest: In a prompt, the size that follows this block.
        label: A small number for the value in the trace's `label` column, by first appearance.
    """

    file: int
    size: float
    hit: bool
    time: float
    storage_price: float
    fetch_price: float
    written: bool = False
    write_price: float = 0.0
    hit_price: float = 0.0
    max_age: float = math.inf
    max_idle: float = math.inf
    depth: int = 0
    rest: float = 0.0
    label: int = 0


class RequestPolicy(OnlineAlgorithm):
    """An online algorithm that decides at every request.

    Each run builds one, as `cls(setup, **parameters)`.

    Attributes:
        compiled: Set it to True, and numba compiles the methods into the simulation's loop.
        compile_from: Compiling takes seconds. So on a trace with fewer requests than this, a
            compiled policy runs in Python until machine code for it exists. Set it only if both
            ways make the same decisions.
        needs_distribution: Set it to True to get `setup.distribution`.
    """

    compiled: ClassVar[bool] = False
    compile_from: ClassVar[int] = 0

    @abstractmethod
    def on_request(self, request: Request, cache: Cache) -> None:
        """Admit and evict. Only the state when this returns counts, and it must fit."""

    def on_expire(self, file: int) -> None:
        """Forget a file that has left without being evicted.

        Its time is up, it was written or deleted, it may not be cached, it lies behind a miss in
        its prompt, or the warm start was too full.
        """
        return

    def on_warm_start(self, cache: Cache) -> None:
        """Called once, at the end of the first step, where the cache did not start empty.

        If it is still too full afterwards, the last files by index are dropped, each with a call
        of `on_expire`. Files larger than the cache are never held.
        """
        return
