"""Policies that meet one request at a time."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from .cache import Cache
from .policy import Setup


@dataclass(slots=True)
class Request:
    """`time` is in slots. The prices are this file's, now; storage is for a whole slot."""

    file: int
    size: float
    hit: bool
    time: float
    storage_price: float
    fetch_price: float


class RequestPolicy(ABC):
    """An online algorithm. Each run builds one, as `cls(setup, **parameters)`.

    With `compiled = True`, numba compiles its methods into the simulation's loop.
    """

    needs_distribution: ClassVar[bool] = False
    compiled: ClassVar[bool] = False

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @abstractmethod
    def on_request(self, request: Request, cache: Cache) -> None:
        """Admit and evict. The capacity is checked when this returns."""

    def on_expire(self, file: int) -> None:
        """The file has gone unasked: its time to live is up, or the warm start was too full."""
        return

    def on_warm_start(self, cache: Cache) -> None:
        """Called once, at the end of the first step, where the cache did not start empty.

        If it is still too full afterwards, the last files by index are dropped, each with a call
        of `on_expire`. Files larger than the cache are never held.
        """
        return
