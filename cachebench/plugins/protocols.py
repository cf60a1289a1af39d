"""The three kinds of plugin that instances are made with."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..arrays import Floats, Ints, Lines

if TYPE_CHECKING:
    from ..reading.source import Source


@dataclass(frozen=True, eq=False, kw_only=True)
class Batch:
    """Consecutive requests of a trace, as NumPy or Arrow arrays with one entry a request.

    Ids are text or integers. Times and sizes may still be text. `lines` places each request in
    the file, for messages. `time_unit` is set where the format states it, and is "date" where
    digits such as 20250130 are one. A size of 0 is unknown. `skipped` counts what was not a
    request, by reason, and `ahead` the requests known to follow, for an early refusal.

    The other fields are for formats that have more to say, and are NumPy arrays:

    - `operation`: one of `READ`, `WRITE`, `DELETE`, `FILL` and `SIZE_ONLY` a row. A `FILL` is a
      write that is known to answer its key's last read, which missed. A `SIZE_ONLY` row is no
      request, and only gives its key a size. Without this array, every row is a read.
    - `ttl`: the time to live in seconds; 0 for none, and NaN where the row does not say.
    - `hit`: 1 where the real cache hit, 0 where it missed, and -1 where the row does not say.
      With `zero_size_is_miss`, a read of size 0 missed too, as in key-value traces.
    - `partial`: True where the size is that of a part, such as an HTTP range.
    - `label`: any text or whole number, which policies see as a small number.
    - `depth`: for prompts, the number of blocks before this one in its prompt.
    - `uncacheable`: True for a file that no cache may hold.

    `size_unit` is "B" for bytes, or "tok" for tokens.
    """

    READ: ClassVar[int] = 0
    WRITE: ClassVar[int] = 1
    DELETE: ClassVar[int] = 2
    FILL: ClassVar[int] = 3
    SIZE_ONLY: ClassVar[int] = 4

    id: Any
    lines: Lines
    time: Any = None
    size: Any = None
    time_unit: str | None = None
    skipped: dict[str, int] | None = None
    ahead: int = 0
    operation: Any = None
    ttl: Any = None
    hit: Any = None
    zero_size_is_miss: bool = False
    partial: Any = None
    label: Any = None
    depth: Any = None
    uncacheable: Any = None
    size_unit: str = "B"


class TraceReader(ABC):
    """One trace format. The keys of [requests] that the framework does not know are its own."""

    place: ClassVar[str] = "line"

    @classmethod
    def confidence(cls, source: "Source") -> int:
        """0 if the content is not in this format. The highest wins, and a tie is refused."""
        return 0

    @abstractmethod
    def read(self, source: "Source") -> Iterator[Batch]:
        """Stream the requests in file order."""


class RequestModel(ABC):
    """Popularity over time. The framework draws independent requests from it."""

    @abstractmethod
    def popularity(self, slots: int, files: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """The first slot of each block, and a (blocks, files) array of probabilities."""


class PriceModel(ABC):
    """One price a slot, common to all files.

    It is `random` if the seed changes it. Policies that need the distribution are told every
    value if it is `known_in_advance`, and otherwise only a law fitted to the values.
    """

    random: ClassVar[bool] = False
    known_in_advance: ClassVar[bool] = True

    @abstractmethod
    def values(self, context: "PriceContext") -> Floats:
        """An array of `context.slots` prices."""


@dataclass(frozen=True, eq=False)
class PriceContext:
    """`start_time` is the trace's earliest time, in seconds since 1970, if its times are dates.

    `open` gives the `Source` at a path relative to the description.
    """

    slots: int
    slot_seconds: float | None
    start_time: float | None
    rng: np.random.Generator
    open: Callable[[str], "Source"]
